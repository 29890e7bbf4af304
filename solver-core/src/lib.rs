//! Constrained optimisation and model predictive control for microcontrollers.
#![no_std]

#[cfg(test)]
extern crate std;

#[macro_use]
mod unroll;

mod barrier;
pub mod dense;
mod error;
mod kernels;
pub mod mpc;
mod numbers;
mod settings;
mod status;

pub use error::{Error, Fault};
pub use nalgebra;
pub use numbers::{Real, Scalar, Value};
pub use settings::{Barrier, Settings};
pub use status::Status;
