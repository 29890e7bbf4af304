//! Builds firmware, and runs it on an emulated chip.

mod image;
mod toolchain;

pub use image::Image;
pub use toolchain::{CORTEX_M4F, Toolchain, checkout};
