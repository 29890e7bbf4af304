//! The clock tree and the cycle counter.

use cortex_m::peripheral::{DCB, DWT};
use stm32f4xx_hal::pac::{RCC, TIM5};
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::rcc::{Config, Rcc};

pub(crate) const CORE_HERTZ: u32 = 168_000_000;
/// QEMU's timers count nanoseconds.
const EMULATED_HERTZ: u32 = 1_000_000_000;

/// Runs the core at 168 MHz, APB1 at 42 MHz and APB2 at 84 MHz.
///
/// `source` is `Config::hsi()`, which works on every board and is good to 1% at room temperature,
/// or `Config::hse(…)` with the frequency of the board's crystal.
pub fn start_clocks(rcc: RCC, source: Config, dcb: &mut DCB, dwt: &mut DWT) -> (Rcc, CycleCounter) {
    // A real chip runs from some oscillator. QEMU 7.2 has no clock controller: its registers read
    // zero, and waiting for the PLL would never end.
    let emulated = rcc.cr().read().bits() == 0;
    if emulated {
        return (rcc.constrain(), CycleCounter { emulated });
    }
    dcb.enable_trace();
    dwt.enable_cycle_counter();
    let rcc = rcc.freeze(source.sysclk(CORE_HERTZ.Hz()).pclk1(42.MHz()).pclk2(84.MHz()));
    (rcc, CycleCounter { emulated })
}

/// The DWT's count of core cycles. QEMU has none, so there it is the emulator's own clock.
#[derive(Clone, Copy, Debug)]
pub struct CycleCounter {
    emulated: bool,
}

impl CycleCounter {
    /// The count, which wraps at 2³².
    #[allow(unsafe_code)]
    pub fn now(self) -> u32 {
        if self.emulated {
            // SAFETY: reading a timer's count changes nothing.
            unsafe { TIM5::steal() }.cnt().read().bits()
        } else {
            // A probe that detaches turns tracing off, and the counter with it.
            // SAFETY: this only sets again the bit that `start_clocks` set.
            unsafe { cortex_m::Peripherals::steal() }.DCB.enable_trace();
            DWT::cycle_count()
        }
    }

    /// Its rate.
    pub fn hertz(self) -> u32 {
        if self.emulated { EMULATED_HERTZ } else { CORE_HERTZ }
    }

    /// What is counting, so that emulated times are never taken for a chip's.
    pub fn chip(self) -> &'static str {
        if self.emulated { "emulated STM32F405" } else { "STM32F405" }
    }
}
