//! Takes the desktop's steps in QEMU, for `cargo run -- cost` and `tune`. It is not for a board.
#![no_std]
#![no_main]

use mbal_stm32f405 as _;
use static_cell::ConstStaticCell;

use project_name::model;

static CONTROLLER: ConstStaticCell<model::Controller> = ConstStaticCell::new(model::controller());

#[cortex_m_rt::entry]
fn main() -> ! {
    mbal_meter::replay(CONTROLLER.take())
}
