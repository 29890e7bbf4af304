//! The control loop's tick.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use stm32f4xx_hal::pac::IWDG;
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::watchdog::IndependentWatchdog;

use crate::CycleCounter;
use crate::clocks::CORE_HERTZ;

/// SysTick's external clock is an eighth of the core's.
const TICK_HERTZ: u32 = CORE_HERTZ / 8;

/// Ticks from SysTick, at periods of up to 0.79 s.
///
/// If the loop stops for about four periods and 50 ms, as when an I²C bus hangs, the watchdog resets
/// the chip. It does so while a debugger halts the core too, since the PWM would keep running.
pub struct LoopTimer {
    systick: SYST,
    watchdog: IndependentWatchdog,
    counter: CycleCounter,
}

impl LoopTimer {
    /// A timer that has not yet started.
    pub fn new(systick: SYST, watchdog: IWDG, counter: CycleCounter) -> Self {
        Self { systick, watchdog: IndependentWatchdog::new(watchdog), counter }
    }
}

impl mbal_control::Timer for LoopTimer {
    fn start(&mut self, period: f32) -> Result<(), &'static str> {
        let ticks = (period * TICK_HERTZ as f32 + 0.5) as u32;
        if !(2..=1 << 24).contains(&ticks) {
            return Err("SysTick's period is at most 0.79 s");
        }
        self.systick.set_clock_source(SystClkSource::External);
        self.systick.set_reload(ticks - 1);
        self.systick.clear_current();
        self.systick.enable_counter();
        self.watchdog.start((50 + (period * 4000.0) as u32).millis());
        Ok(())
    }

    fn wait(&mut self) {
        self.watchdog.feed();
        // Sleeping would stop the cycle counter, and cut the probe off from the log.
        while !self.systick.has_wrapped() {}
    }

    fn cycles(&self) -> u32 {
        self.counter.now()
    }

    fn hertz(&self) -> u32 {
        self.counter.hertz()
    }
}
