//! Exports an [`mbal`] controller to C and C++, as a static library that uses no heap.
//!
//! Call [`export!`] and [`panic_handler!`] in a `no_std` crate whose `crate-type` is `staticlib`.
//! `mbal-sim header LIBRARY` then writes the C header from the built library. For a controller with
//! an estimator, call [`export_loop!`].
#![no_std]
// Every call from C comes with raw pointers.
#![allow(unsafe_code)]

mod calls;
mod instance;
mod macros;
mod structs;

pub use instance::Instance;

// These serve the macros, `mbal-sim` and the Python package, and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::calls::{Exportable, Layout, Stop, VERSION, change, get_estimate};
    pub use crate::structs::Estimating;

    /// The header's first part, which all controllers share.
    pub const SHARED_HEADER: &str = include_str!("header/shared.h");
    /// The part for one controller, with words between `@` signs to fill in.
    pub const CONTROLLER_HEADER: &str = include_str!("header/controller.h");
    /// What goes before that part and after it, for a controller with an estimator.
    pub const LOOP_HEADER: [&str; 2] =
        [include_str!("header/readings.h"), include_str!("header/estimate.h")];
}
