//! Exports an [`mbal`] controller to C and C++, as a static library that uses no heap.
//!
//! Call [`export!`] and [`panic_handler!`] in a `no_std` crate whose `crate-type` is `staticlib`.
//! `mbal-sim header LIBRARY` then writes the C header from the built library.
#![no_std]
// Every call from C comes with raw pointers.
#![allow(unsafe_code)]

mod calls;
mod instance;
mod macros;

pub use instance::Instance;

// These serve the macros, `mbal-sim` and the Python package, and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::calls::{Exportable, Layout, Stop, VERSION, change};

    /// The header's first part, which all controllers share.
    pub const SHARED_HEADER: &str = include_str!("header/shared.h");
    /// The part for one controller, with words between `@` signs to fill in.
    pub const CONTROLLER_HEADER: &str = include_str!("header/controller.h");
}
