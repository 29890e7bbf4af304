//! From a model to a board: the board images, the other cores, the C export and a new project.
//!
//! All of these need a compiler for a chip and QEMU, so plain `cargo test` skips them.
#![cfg(unix)]

mod c_export;
mod cores;
mod halt;
mod new_project;
mod rp2350;
mod stm32f405;
mod tools;
mod watch;
