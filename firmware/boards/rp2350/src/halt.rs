//! Stops the robot after panics, hard faults and stack overflows.

use cortex_m::peripheral::SCB;
use rp235x_hal::{Watchdog, pac};

/// `STKOF` in the core's fault status: the stack pointer passed its limit.
const STACK_OVERFLOW: u32 = 1 << 20;

/// Takes every pin from its peripheral, which leaves it pulled low. Then logs, and stays there.
fn halt(log: impl FnOnce()) -> ! {
    cortex_m::interrupt::disable();
    // SAFETY: the code that owned these never runs again.
    let chip = unsafe { pac::Peripherals::steal() };
    for pin in chip.IO_BANK0.gpio_iter() {
        pin.gpio_ctrl().reset();
    }
    // With its input on, a pad can leak more than its pull-down sinks (erratum RP2350-E9).
    for pad in chip.PADS_BANK0.gpio_iter() {
        pad.modify(|_, w| w.ie().clear_bit());
    }
    Watchdog::new(chip.WATCHDOG).disable();
    log();
    loop {
        core::hint::spin_loop();
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    halt(|| defmt::println!("halted: {}", defmt::Display2Format(info)))
}

/// An overflow leaves no stack, so this takes it back to its top before any Rust runs.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn HardFault() -> ! {
    core::arch::naked_asm!("ldr r0, =_stack_start", "mov sp, r0", "b {}", sym hard_fault)
}

extern "C" fn hard_fault() -> ! {
    // SAFETY: reading the fault's status changes nothing.
    let cause = unsafe { (*SCB::PTR).cfsr.read() };
    halt(|| match cause & STACK_OVERFLOW {
        0 => defmt::println!("halted: a hard fault, CFSR {=u32:#x}", cause),
        _ => defmt::println!("halted: the stack overflowed"),
    })
}
