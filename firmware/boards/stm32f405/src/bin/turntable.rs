//! The control loop: an AS5600 on PB6 (SCL) and PB7 (SDA), and an H-bridge on PC6 and PC7.
#![no_std]
#![no_main]

use mbal_control::devices::free_i2c_bus;
use mbal_stm32f405::hal::{pac, prelude::*, rcc::Config};
use mbal_stm32f405::{LoopTimer, start_clocks};

#[cortex_m_rt::entry]
fn main() -> ! {
    let chip = defmt::unwrap!(pac::Peripherals::take());
    let mut core = defmt::unwrap!(cortex_m::Peripherals::take());
    let (mut rcc, counter) = start_clocks(chip.RCC, Config::hsi(), &mut core.DCB, &mut core.DWT);

    let (port_b, port_c) = (chip.GPIOB.split(&mut rcc), chip.GPIOC.split(&mut rcc));
    let mut bus = (port_b.pb6.into_open_drain_output(), port_b.pb7.into_open_drain_output());
    if !free_i2c_bus(&mut bus.0, &mut bus.1, || cortex_m::asm::delay(1000)) {
        defmt::println!("the I2C data line is held low");
    }
    let i2c = chip.I2C1.i2c(bus, 400.kHz(), &mut rcc);
    let (_, (first, second, ..)) = chip.TIM3.pwm_hz(20.kHz(), &mut rcc);
    let (mut forward, mut reverse) = (first.with(port_c.pc6), second.with(port_c.pc7));
    forward.enable();
    reverse.enable();

    mbal_demo::turntable::run(i2c, forward, reverse, LoopTimer::new(core.SYST, chip.IWDG, counter))
}
