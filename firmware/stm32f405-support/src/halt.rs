//! Stops the robot after panics, hard faults and stack overflows.
#![allow(unsafe_code)]

use core::arch::{asm, naked_asm};
use core::panic::PanicInfo;

use cortex_m::peripheral::SCB;
use stm32f4xx_hal::pac::{IWDG, RCC};
use stm32f4xx_hal::watchdog::IndependentWatchdog;

/// Ports A to I in `RCC_AHB1RSTR`.
const ALL_PORTS: u32 = 0x1ff;
/// Where the core saves the program counter, in words above the stack pointer.
const SAVED_PC: usize = 6;

unsafe extern "C" {
    /// The stack's lowest address, from `memory.x`.
    static _stack_end: u32;
}

/// Stops interrupts and puts the pins as they are at power-up, which is what a robot must be safe in.
fn release_pins() {
    cortex_m::interrupt::disable();
    // SAFETY: the code that owned these never runs again, and any port may be reset.
    unsafe {
        let rcc = RCC::steal();
        rcc.ahb1rstr().write(|bits| bits.bits(ALL_PORTS));
        rcc.ahb1rstr().write(|bits| bits.bits(0));
    }
}

fn halt(log: impl FnOnce()) -> ! {
    release_pins();
    mbal_control::log_once(log);
    hold()
}

/// Keeps the watchdog fed, since a reset would drive the robot again.
#[inline(never)]
fn hold() -> ! {
    // SAFETY: as in `release_pins`.
    let mut watchdog = IndependentWatchdog::new(unsafe { IWDG::steal() });
    // SAFETY: a hint that does nothing on a chip. It tells the cycle meter not to wait for more.
    unsafe { asm!(".p2align 2", "dbg #3", options(nomem, nostack, preserves_flags)) };
    loop {
        watchdog.feed();
    }
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    halt(|| {
        let (file, line) = info.location().map_or(("?", 0), |place| (place.file(), place.line()));
        let message = info.message().as_str().unwrap_or("a panic");
        defmt::println!("halted: {=str} at {=str}:{=u32}", message, file, line);
    })
}

/// The cause is in the log already.
#[defmt::panic_handler]
fn defmt_panic() -> ! {
    halt(|| {})
}

/// Takes the stack back to its top before any Rust runs, if an overflow has left too little.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn HardFault() -> ! {
    naked_asm!(
        "mov r0, sp",
        "ldr r1, =_stack_end + {reserve}",
        "cmp r0, r1",
        "itt lo",
        "ldrlo r1, =_stack_start",
        "movlo sp, r1",
        "b {report}",
        reserve = const 512,
        report = sym hard_fault,
    )
}

extern "C" fn hard_fault(stack_pointer: *const u32) -> ! {
    halt(|| {
        if stack_pointer < &raw const _stack_end {
            defmt::println!("halted: the stack overflowed");
        } else {
            // SAFETY: the core saved its registers there, and reading the fault's status changes nothing.
            let (address, cause) =
                unsafe { (*stack_pointer.add(SAVED_PC), (*SCB::PTR).cfsr.read()) };
            defmt::println!("halted: a hard fault at {=u32:#x}, CFSR {=u32:#x}", address, cause);
        }
    })
}
