//! Measures the time and the stack that a piece of work takes.

use core::arch::asm;

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use mbal_meter::probe::{Stack, in_own_frame, marked};

/// SysTick counts down through 24 bits.
const TICK_MASK: u32 = 0x00ff_ffff;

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
        let stack = Stack::watch();
        let result = in_own_frame(work);
        self.stack = self.stack.max(stack.depth());
        result
    }

    /// Runs work between the markers `dbg #1` and `dbg #2`, and gives its SysTick ticks too.
    #[inline(always)]
    pub fn measure<R>(&mut self, work: impl FnOnce() -> R) -> (R, u32) {
        self.set_up(|| {
            let before = SYST::get_current();
            (marked(work), ticks_since(before))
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
