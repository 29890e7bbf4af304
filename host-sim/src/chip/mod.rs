//! Builds firmware, and runs it on an emulated chip.

mod emulator;
mod image;
mod log;
mod meter;
mod toolchain;

pub use emulator::Emulation;
pub use image::Image;
pub use log::{Line, decode as decode_log};
pub use toolchain::{CORTEX_M4F, Toolchain, checkout};

pub use crate::board::EmulatedBoard;
