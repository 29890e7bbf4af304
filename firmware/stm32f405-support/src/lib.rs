//! What every `mbal` image for an STM32F405 needs, on `stm32f4xx-hal`. Pins are left to the image.
//!
//! - [`start_clocks`] runs the core at 168 MHz, and gives a [`CycleCounter`].
//! - [`LoopTimer`] paces a [`mbal_control::ControlLoop`], with a watchdog behind it.
//! - Linking this crate sends defmt's log over RTT, and supplies the memory map. After a panic, a
//!   hard fault or a stack overflow, it releases every pin, logs the cause and halts.
//!
//! The same image also starts on QEMU's `netduinoplus2`.
#![no_std]
#![cfg(target_os = "none")]

mod clocks;
mod halt;
mod loop_timer;

use defmt_rtt as _;
pub use stm32f4xx_hal as hal;

pub use clocks::{CycleCounter, start_clocks};
pub use loop_timer::LoopTimer;
