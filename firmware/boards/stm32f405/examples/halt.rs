//! Checks a bare board's halt. It starts the watchdog, and panics in the middle of a log. The log must
//! show `before` once: a second time is a reset.
#![no_std]
#![no_main]

use mbal_control::Timer;
use mbal_stm32f405::hal::{pac, rcc::Config};
use mbal_stm32f405::{LoopTimer, start_clocks};

#[cortex_m_rt::entry]
fn main() -> ! {
    let chip = defmt::unwrap!(pac::Peripherals::take());
    let mut core = defmt::unwrap!(cortex_m::Peripherals::take());
    let (_, counter) = start_clocks(chip.RCC, Config::hsi(), &mut core.DCB, &mut core.DWT);
    defmt::unwrap!(LoopTimer::new(core.SYST, chip.IWDG, counter).start(0.02));
    mbal_demo::mishap::strike()
}
