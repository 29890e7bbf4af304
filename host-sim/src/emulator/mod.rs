//! The emulated chip: it runs any image, reads its log and meters its cycles.

mod emulation;
mod image;
mod log;
mod meter;
mod qemu;
mod toolchain;

pub use emulation::Emulation;
pub use image::Image;
pub use log::{Line, decode as decode_log};
pub(crate) use meter::Reading;
pub use toolchain::{CORTEX_M4F, Toolchain};
