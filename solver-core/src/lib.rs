//! Constrained optimisation and model predictive control for microcontrollers.
//!
//! Everything here is `no_std`, fixed in size and free of panics, and runs in `f32` or `f64`.
//! Write a model once over the generic [`Scalar`], and its derivatives are automatic.
//!
//! - [`mpc`] controls a robot over a horizon.
//! - [`estimate`] finds its state from its sensors.
//! - [`dense`] solves small programs with no horizon, such as inverse kinematics.
//!
//! The solvers minimise a barrier function whose parameter stays fixed while its multipliers converge.
//! That keeps the Hessian bounded, which is what lets Newton's method work in `f32`.
#![no_std]

#[cfg(test)]
extern crate std;

#[macro_use]
mod unroll;
#[macro_use]
mod model;

mod barrier;
pub mod dense;
mod error;
pub mod estimate;
// This serves mbal's other crates and its Python package, and may change in any release.
#[doc(hidden)]
pub mod internal;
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
