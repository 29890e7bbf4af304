//! Processor in the loop: the controller runs on a board, and `mbal-sim` simulates the plant.
//!
//! Firmware hands its controller, a UART and a cycle counter to a [`Server`]:
//!
//! ```
//! use embedded_hal_nb::serial::{Read, Write};
//! use mbal::mpc::{Controller, Model};
//! use mbal_link::Server;
//!
//! fn serve(
//!     controller: &mut Controller<impl Model<2, 1>, f32, 2, 1, 20>,
//!     uart: impl Read + Write,
//!     cycles: fn() -> u32,
//! ) -> ! {
//!     Server::new("arm", "my board", 168_000_000, cycles).serve(controller, uart)
//! }
//! ```
#![no_std]

mod fingerprint;
mod server;
// The format is stable within a version. These types serve `mbal-sim`, and are not.
#[doc(hidden)]
pub mod wire;

pub use server::Server;

/// The rate that `mbal-sim` uses unless told otherwise, with 8 data bits, no parity and 1 stop bit.
pub const BAUD_RATE: u32 = 115_200;
