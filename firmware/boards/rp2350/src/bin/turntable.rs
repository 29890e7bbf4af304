//! The control loop: an AS5600 on GP4 (SDA) and GP5 (SCL), and an H-bridge on GP2 and GP3.
#![no_std]
#![no_main]

use mbal_control::devices::free_i2c_bus;
use mbal_demo_rp2350::Board;
use rp235x_hal::fugit::RateExtU32;
use rp235x_hal::gpio::InOutPin;
use rp235x_hal::{I2C, pwm};

/// The PWM counts from 0 to this at 150 MHz, which makes 20 kHz.
const PWM_TOP: u16 = 7499;

#[rp235x_hal::entry]
fn main() -> ! {
    let Board { clocks, pins, timer, mut resets, i2c, pwm, .. } = Board::start();

    let mut data = InOutPin::new(pins.gpio4.into_pull_up_input());
    let mut clock = InOutPin::new(pins.gpio5.into_pull_up_input());
    if !free_i2c_bus(&mut clock, &mut data, || cortex_m::asm::delay(1000)) {
        defmt::println!("the I2C data line is held low");
    }
    let (data, clock) = (data.release().reconfigure(), clock.release().reconfigure());
    let i2c = I2C::i2c0(i2c, data, clock, 400.kHz(), &mut resets, &clocks.system_clock);
    let mut motor = pwm::Slices::new(pwm, &mut resets).pwm1;
    motor.set_top(PWM_TOP);
    motor.channel_a.output_to(pins.gpio2);
    motor.channel_b.output_to(pins.gpio3);
    motor.enable();

    mbal_demo::turntable::run(i2c, motor.channel_a, motor.channel_b, timer)
}
