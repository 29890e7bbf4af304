//! Processor in the loop, on UART0: GP0 transmits and GP1 receives.
#![no_std]
#![no_main]

use mbal_control::Timer;
use mbal_demo_rp2350::Board;
use rp235x_hal::Clock;
use rp235x_hal::fugit::RateExtU32;
use rp235x_hal::gpio::PullUp;
use rp235x_hal::uart::{DataBits, StopBits, UartConfig, UartPeripheral};

#[rp235x_hal::entry]
fn main() -> ! {
    let Board { clocks, pins, timer, mut resets, uart, .. } = Board::start();

    let pins = (pins.gpio0.into_function(), pins.gpio1.into_pull_type::<PullUp>().into_function());
    let format = UartConfig::new(mbal_link::BAUD_RATE.Hz(), DataBits::Eight, None, StopBits::One);
    let uart = UartPeripheral::new(uart, pins, &mut resets)
        .enable(format, clocks.peripheral_clock.freq())
        .expect("the UART can keep the link's rate");
    mbal_demo::serial::serve(uart, "RP2350", timer.hertz(), || timer.cycles())
}
