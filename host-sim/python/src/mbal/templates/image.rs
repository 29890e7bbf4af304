//! Takes Python's steps on the emulated chip.
#![no_std]
#![no_main]

mod model;

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut CONTROLLER: model::Controller = model::controller();
    mbal_meter::replay(CONTROLLER)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    semihosting::process::exit(1)
}
