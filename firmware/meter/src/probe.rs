//! Marks work for the cycle meter, and measures its stack.
#![allow(unsafe_code)]

use core::arch::asm;
use core::hint::black_box;

/// Fills the unused stack, so that use shows.
const PAINT: u32 = 0xc5c5_c5c5;

unsafe extern "C" {
    /// The stack's lowest address, from cortex-m-rt's linker script.
    static mut _stack_end: u32;
}

/// Runs work between the markers `dbg #1` and `dbg #2`.
///
/// The markers do nothing on a chip. The compiler must assume that they read and write all
/// memory that `black_box` has seen, so no work moves across them.
#[inline(always)]
pub fn marked<R>(work: impl FnOnce() -> R) -> R {
    // SAFETY: a hint, which changes no state.
    // They are aligned because QEMU misreports an instruction that ends near a page's edge.
    unsafe { asm!(".p2align 2", "dbg #1", options(nostack, preserves_flags)) };
    let result = work();
    black_box(&result);
    // SAFETY: as above.
    unsafe { asm!(".p2align 2", "dbg #2", options(nostack, preserves_flags)) };
    result
}

/// Keeps the work's own variables out of the caller's frame, where they would not be counted.
#[inline(never)]
pub fn in_own_frame<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// The stack below one function's frame.
pub struct Stack {
    top: usize,
}

impl Stack {
    /// Starts to watch what the caller's calls use.
    #[inline(always)]
    pub fn watch() -> Self {
        paint();
        Self { top: stack_pointer() }
    }

    /// The most bytes that they have used.
    #[inline(never)]
    pub fn depth(&self) -> usize {
        // SAFETY: as in `paint`.
        let used = free_stack().find(|word| unsafe { word.read_volatile() } != PAINT);
        self.top - used.map_or(stack_pointer(), |word| word as usize)
    }
}

#[inline(always)]
fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: this only reads a register.
    unsafe { asm!("mov {}, sp", out(reg) pointer, options(nostack, preserves_flags)) };
    pointer
}

#[inline(always)]
fn free_stack() -> impl Iterator<Item = *mut u32> {
    // The compiler may read the stack pointer before it has pushed the caller's own frame.
    const OWN_FRAME: usize = 64;
    let bottom = &raw mut _stack_end;
    (0..(stack_pointer() - OWN_FRAME - bottom as usize) / 4).map(move |i| bottom.wrapping_add(i))
}

#[inline(never)]
fn paint() {
    for word in free_stack() {
        // SAFETY: nothing lives below the stack pointer, and no interrupt is on.
        unsafe { word.write_volatile(PAINT) };
    }
}
