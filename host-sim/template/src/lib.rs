//! The controller, which the desktop and the firmware share.
#![cfg_attr(target_os = "none", no_std)]

pub mod model;
#[cfg(not(target_os = "none"))]
pub mod simulation;

/// The desktop checks that a board's firmware has this name.
pub const NAME: &str = env!("CARGO_PKG_NAME");
