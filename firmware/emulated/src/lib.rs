//! What the images for QEMU's STM32F405 share. They log through defmt and exit through semihosting.
//!
//! Each line of the log is a word and then `name=value` pairs, which `mbal-sim` reads.
#![no_std]

pub mod filtering;
pub mod flight;
pub mod growth;
pub mod probe;
#[cfg(feature = "tinympc")]
pub mod tinympc;

use defmt_semihosting as _;
use mbal_control::log_once;

/// Ends the emulation with an exit code.
pub fn exit(code: i32) -> ! {
    semihosting::process::exit(code)
}

/// The value, or else the end of the emulation with the solver's complaint in the log.
pub fn or_exit<V>(result: Result<V, mbal::Error>) -> V {
    result.unwrap_or_else(|error| {
        defmt::println!("error {}", error);
        exit(1)
    })
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    let (file, line) = info.location().map_or(("?", 0), |place| (place.file(), place.line()));
    log_once(|| defmt::println!("error panicked at {=str}:{=u32}", file, line));
    exit(1)
}

#[cortex_m_rt::exception]
unsafe fn HardFault(frame: &cortex_m_rt::ExceptionFrame) -> ! {
    log_once(|| defmt::println!("error hard fault at {=u32:#x}", frame.pc()));
    exit(1)
}
