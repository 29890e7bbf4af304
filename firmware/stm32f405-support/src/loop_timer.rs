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
/// An update takes up to five ticks of the prescaled clock: 75 ms with the slowest oscillator.
const UPDATE_MILLISECONDS: u32 = 100;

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

    /// The HAL's `start` feeds before the new reload value has reached the watchdog's slow clock.
    /// The first timeout would be the old count at the new prescaler, which is 32 s.
    fn start_watchdog(&mut self, milliseconds: u32) -> Result<(), &'static str> {
        self.watchdog.start(milliseconds.millis());
        let is_taken = (0..UPDATE_MILLISECONDS).any(|_| {
            cortex_m::asm::delay(CORE_HERTZ / 1000);
            !is_updating()
        });
        self.watchdog.feed();
        if is_taken { Ok(()) } else { Err("the watchdog did not take its timeout") }
    }
}

#[allow(unsafe_code)]
fn is_updating() -> bool {
    // SAFETY: reading the watchdog's status changes nothing.
    let status = unsafe { IWDG::steal() }.sr().read();
    status.pvu().bit() || status.rvu().bit()
}

impl mbal_control::Timer for LoopTimer {
    fn start(&mut self, period: f32) -> Result<(), &'static str> {
        let ticks = (period * TICK_HERTZ as f32 + 0.5) as u32;
        if !(2..=1 << 24).contains(&ticks) {
            return Err("SysTick's period is at most 0.79 s");
        }
        self.start_watchdog(50 + (period * 4000.0) as u32)?;
        self.systick.set_clock_source(SystClkSource::External);
        self.systick.set_reload(ticks - 1);
        self.systick.clear_current();
        self.systick.enable_counter();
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
