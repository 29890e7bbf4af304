//! Serves the controller to the desktop's simulation, on PB10 (TX) and PB11 (RX).
#![no_std]
#![no_main]

use defmt::unwrap;
use mbal_link::{BAUD_RATE, Server};
use mbal_stm32f405::hal::{pac, prelude::*, rcc::Config, serial::Serial};
use mbal_stm32f405::start_clocks;
use static_cell::ConstStaticCell;

use project_name::{NAME, model};

static PILOT: ConstStaticCell<model::Pilot> = ConstStaticCell::new(model::pilot());

#[cortex_m_rt::entry]
fn main() -> ! {
    let pilot = PILOT.take();
    let chip = unwrap!(pac::Peripherals::take());
    let mut core = unwrap!(cortex_m::Peripherals::take());
    let (mut rcc, counter) = start_clocks(chip.RCC, Config::hsi(), &mut core.DCB, &mut core.DWT);
    let mut server = Server::new(NAME, counter.chip(), counter.hertz(), || counter.now());

    let port = chip.GPIOB.split(&mut rcc);
    let pins = (port.pb10, port.pb11.internal_pull_up(true));
    let uart = Serial::<_, u8>::new(chip.USART3, pins, BAUD_RATE.bps(), &mut rcc);
    server.serve_loop(pilot, uart.expect("the UART can keep this rate"))
}
