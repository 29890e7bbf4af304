//! Example robots, written with `mbal`'s public API alone. The chip and the desktop share them.
#![no_std]

pub mod programs;
pub mod quad_wind;
pub mod scenarios;
