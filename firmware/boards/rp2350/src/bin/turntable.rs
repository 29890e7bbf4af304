//! The control loop: an AS5600 on GP4 (SDA) and GP5 (SCL), and an H-bridge on GP2 and GP3.
#![no_std]
#![no_main]

use mbal_demo_rp2350::Board;
use rp235x_hal::fugit::RateExtU32;
use rp235x_hal::{I2C, pwm};

/// The PWM counts from 0 to this at 150 MHz, which makes 20 kHz.
const PWM_TOP: u16 = 7499;

#[rp235x_hal::entry]
fn main() -> ! {
    let Board { clocks, pins, timer, mut resets, i2c, pwm, .. } = Board::start();

    let (data, clock) = (pins.gpio4.reconfigure(), pins.gpio5.reconfigure());
    let i2c = I2C::i2c0(i2c, data, clock, 400.kHz(), &mut resets, &clocks.system_clock);
    let mut motor = pwm::Slices::new(pwm, &mut resets).pwm1;
    motor.set_top(PWM_TOP);
    motor.channel_a.output_to(pins.gpio2);
    motor.channel_b.output_to(pins.gpio3);
    motor.enable();

    mbal_demo::turntable::run(i2c, motor.channel_a, motor.channel_b, timer)
}
