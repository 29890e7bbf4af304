//! From a model to a board: the scenarios' images, the board images and the C export.
//!
//! All of these need a compiler for a chip and QEMU, so plain `cargo test` skips them.
#![cfg(unix)]

mod c_export;
mod scenarios;
mod slow;
mod stm32f405;
mod tools;
mod watch;
