//! Stops the robot after panics, hard faults and stack overflows.
//!
//! This names only the core, so that QEMU's Cortex-M33 can run it too.

use cortex_m::peripheral::SCB;

use crate::release::release_robot;

/// `STKOF` in the core's fault status: the stack pointer passed its limit.
const STACK_OVERFLOW: u32 = 1 << 20;

fn halt(log: impl FnOnce()) -> ! {
    cortex_m::interrupt::disable();
    release_robot();
    mbal_control::log_once(log);
    hold()
}

#[inline(never)]
fn hold() -> ! {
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
