//! The control loop's tick.

use cortex_m::peripheral::DWT;
use rp235x_hal::clocks::{Clock, ClocksManager};
use rp235x_hal::fugit::ExtU32;
use rp235x_hal::timer::CopyableTimer0;
use rp235x_hal::{Timer, Watchdog, pac};

/// Every bit of `PSM_WDSEL`.
const ALL_PARTS: u32 = 0x01ff_ffff;

/// Ticks from the microsecond timer. The watchdog resets the chip if the loop stops for four periods
/// and 50 ms.
pub struct LoopTimer {
    microseconds: Timer<CopyableTimer0>,
    watchdog: Watchdog,
    hertz: u32,
    period: u64,
    next_tick: u64,
}

impl LoopTimer {
    pub(crate) fn new(
        timer: Timer<CopyableTimer0>,
        watchdog: Watchdog,
        clocks: &ClocksManager,
    ) -> Self {
        let hertz = clocks.system_clock.freq().to_Hz();
        Self { microseconds: timer, watchdog, hertz, period: 1, next_tick: 0 }
    }

    fn now(&self) -> u64 {
        self.microseconds.get_counter().ticks()
    }
}

impl mbal_control::Timer for LoopTimer {
    fn start(&mut self, period: f32) -> Result<(), &'static str> {
        let period = (period * 1e6 + 0.5) as u32;
        if !(1..=2_000_000).contains(&period) {
            return Err("the watchdog allows a period of at most 2 s");
        }
        self.period = period.into();
        self.next_tick = self.now() + self.period;
        self.watchdog.start((4 * period + 50_000).micros());
        // The PWM keeps running while a debugger halts the core, so the watchdog must too. The HAL's
        // `start` and `pause_on_debug` each undo the other.
        // SAFETY: this owns the watchdog, and nothing else says what that resets.
        let (control, power) = unsafe { (pac::WATCHDOG::steal(), pac::PSM::steal()) };
        control.ctrl().modify(|_, w| {
            w.pause_dbg0().clear_bit().pause_dbg1().clear_bit().pause_jtag().clear_bit()
        });
        // The HAL chooses what to reset by the RP2040's shorter list, which here leaves out the cores.
        // SAFETY: each of these bits names a part of the chip.
        power.wdsel().write(|w| unsafe { w.bits(ALL_PARTS) }.rosc().clear_bit().xosc().clear_bit());
        Ok(())
    }

    fn wait(&mut self) {
        self.watchdog.feed();
        while self.now() < self.next_tick {}
        while self.next_tick <= self.now() {
            self.next_tick += self.period;
        }
    }

    fn cycles(&self) -> u32 {
        // A probe that detaches turns tracing off, and the counter with it.
        // SAFETY: nothing else uses the debug unit.
        unsafe { cortex_m::Peripherals::steal() }.DCB.enable_trace();
        DWT::cycle_count()
    }

    fn hertz(&self) -> u32 {
        self.hertz
    }
}
