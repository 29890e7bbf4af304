//! Processor in the loop, on USART3: PB10 transmits and PB11 receives.
#![no_std]
#![no_main]

use mbal_stm32f405::hal::{pac, prelude::*, rcc::Config, serial::Serial};
use mbal_stm32f405::start_clocks;

#[cortex_m_rt::entry]
fn main() -> ! {
    let chip = defmt::unwrap!(pac::Peripherals::take());
    let mut core = defmt::unwrap!(cortex_m::Peripherals::take());
    let (mut rcc, counter) = start_clocks(chip.RCC, Config::hsi(), &mut core.DCB, &mut core.DWT);

    let port = chip.GPIOB.split(&mut rcc);
    let pins = (port.pb10, port.pb11.internal_pull_up(true));
    let uart = Serial::<_, u8>::new(chip.USART3, pins, mbal_link::BAUD_RATE.bps(), &mut rcc);
    let uart = uart.expect("the UART can keep the link's rate");
    mbal_demo::serial::serve(uart, counter.chip(), counter.hertz(), || counter.now())
}
