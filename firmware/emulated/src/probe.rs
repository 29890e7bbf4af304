//! Measures the time and the stack that a piece of work takes.

use core::arch::asm;
use core::hint::black_box;

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::register::msp;

/// SysTick counts down through 24 bits.
const TICK_MASK: u32 = 0x00ff_ffff;
/// Fills the unused stack, so that use shows.
const PAINT: u32 = 0xc5c5_c5c5;

/// Keeps the deepest stack of all the work that it has watched.
pub struct Probe {
    stack: usize,
}

impl Probe {
    /// Starts SysTick, and logs how far it moves in a known number of instructions.
    ///
    /// Under QEMU's `-icount`, that turns ticks into instructions with no need for a plugin.
    pub fn start() -> Self {
        const TURNS: u32 = 500_000;
        if let Some(mut core) = cortex_m::Peripherals::take() {
            core.SYST.set_clock_source(SystClkSource::Core);
            core.SYST.set_reload(TICK_MASK);
            core.SYST.clear_current();
            core.SYST.enable_counter();
        }
        let before = SYST::get_current();
        // SAFETY: this only counts a register down.
        unsafe { asm!("2: subs {0}, #1", "bne 2b", inout(reg) TURNS => _, options(nostack)) };
        defmt::println!("clock instructions={=u32} ticks={=u32}", 2 * TURNS, ticks_since(before));
        Self { stack: 0 }
    }

    /// Runs set-up work, whose stack counts and whose time does not.
    #[inline(always)]
    pub fn set_up<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let top = msp::read() as usize;
        paint_stack();
        let result = in_own_frame(work);
        self.stack = self.stack.max(top - lowest_used());
        result
    }

    /// Runs work between the markers `dbg #1` and `dbg #2`, and gives its SysTick ticks too.
    ///
    /// The markers do nothing on a chip. The compiler must assume that they read and write all
    /// memory that `black_box` has seen, so no work moves across them.
    #[inline(always)]
    pub fn measure<R>(&mut self, work: impl FnOnce() -> R) -> (R, u32) {
        self.set_up(|| {
            let before = SYST::get_current();
            // SAFETY: a hint, which changes no state.
            // They are aligned because QEMU misreports an instruction that ends near a page's edge.
            unsafe { asm!(".p2align 2", "dbg #1", options(nostack, preserves_flags)) };
            let result = work();
            black_box(&result);
            // SAFETY: as above.
            unsafe { asm!(".p2align 2", "dbg #2", options(nostack, preserves_flags)) };
            (result, ticks_since(before))
        })
    }

    /// Logs a solver's size and its deepest stack, in bytes, and starts afresh for the next.
    pub fn report(&mut self, name: &str, size: usize) {
        let stack = core::mem::take(&mut self.stack);
        defmt::println!("memory of={=str} solver={=usize} stack={=usize}", name, size, stack);
    }
}

fn ticks_since(before: u32) -> u32 {
    before.wrapping_sub(SYST::get_current()) & TICK_MASK
}

/// Keeps the work's own variables out of the caller's frame, where they would not be counted.
#[inline(never)]
fn in_own_frame<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[inline(always)]
fn free_stack() -> impl Iterator<Item = *mut u32> {
    // The compiler may read the stack pointer before it has pushed the caller's own frame.
    const OWN_FRAME: usize = 64;
    let bottom = cortex_m_rt::heap_start();
    (0..(msp::read() as usize - OWN_FRAME - bottom as usize) / 4)
        .map(move |i| bottom.wrapping_add(i))
}

#[inline(never)]
fn paint_stack() {
    for word in free_stack() {
        // SAFETY: nothing lives between the statics and the stack pointer, and no interrupt is on.
        unsafe { word.write_volatile(PAINT) };
    }
}

#[inline(never)]
fn lowest_used() -> usize {
    // SAFETY: as in `paint_stack`.
    let used = free_stack().find(|word| unsafe { word.read_volatile() } != PAINT);
    used.map_or(msp::read() as usize, |word| word as usize)
}
