//! The chip's side of `mbal_sim::Chip`, which meters and tunes a controller in QEMU.
//!
//! The desktop flies a simulation, and writes down what the controller was given at each step. An
//! image whose `main` calls `replay` takes the same steps, and the cycle meter counts them.
//!
//! ```ignore
//! #[cortex_m_rt::entry]
//! fn main() -> ! {
//!     mbal_meter::replay(CONTROLLER.take())
//! }
//! ```
#![no_std]

// These serve `mbal-sim` and the project's own images, and may change in any release.
#[cfg(target_os = "none")]
#[doc(hidden)]
pub mod probe;
#[doc(hidden)]
pub mod tape;

#[cfg(target_os = "none")]
mod replay;

#[cfg(target_os = "none")]
pub use replay::replay;
