//! Drives the real robot.
#![no_std]
#![no_main]

use defmt::{println, unwrap};
use mbal_control::devices::{As5600, HBridge, free_i2c_bus};
use mbal_control::{ControlLoop, Safety, Sensor};
use mbal_stm32f405::hal::{pac, prelude::*, rcc::Config};
use mbal_stm32f405::{LoopTimer, start_clocks};
use static_cell::ConstStaticCell;

use project_name::model::{self, Pilot, SAFE_INPUT, TARGET};

/// The encoder's raw reading, from 0 to 4095, with the arm hanging straight down.
const ENCODER_ZERO: u16 = 0;

static PILOT: ConstStaticCell<Pilot> = ConstStaticCell::new(model::pilot());

#[cortex_m_rt::entry]
fn main() -> ! {
    let pilot = PILOT.take();
    let chip = unwrap!(pac::Peripherals::take());
    let mut core = unwrap!(cortex_m::Peripherals::take());
    let (mut rcc, counter) = start_clocks(chip.RCC, Config::hsi(), &mut core.DCB, &mut core.DWT);
    let timer = LoopTimer::new(core.SYST, chip.IWDG, counter);

    // For other hardware, implement `mbal_control::Sensor` and `Actuator`.
    let port = chip.GPIOB.split(&mut rcc);
    let mut scl = port.pb6.into_open_drain_output();
    let mut sda = port.pb7.into_open_drain_output();
    if !free_i2c_bus(&mut scl, &mut sda, || cortex_m::asm::delay(1000)) {
        println!("the I2C data line is held low");
    }
    let i2c = chip.I2C1.i2c((scl, sda), 400.kHz(), &mut rcc);
    let mut sensor = As5600::new(i2c, ENCODER_ZERO).angle_only();

    let port = chip.GPIOC.split(&mut rcc);
    let (_, channels) = chip.TIM3.pwm_hz(20.kHz(), &mut rcc);
    let mut pins = (channels.0.with(port.pc6), channels.1.with(port.pc7));
    pins.0.enable();
    pins.1.enable();
    // The model's torque is linear in the duty, which holds only with slow decay.
    let motor = HBridge::slow_decay(pins.0, pins.1);

    // Off the clock, so that the first step is no dearer than the others.
    if let Ok(readings) = sensor.read(0.0) {
        unwrap!(pilot.prime(readings, &[TARGET]));
    }

    let safety = Safety::new(SAFE_INPUT);
    let started = ControlLoop::start_loop(pilot, sensor, motor, timer, safety);
    let mut control = unwrap!(started);
    loop {
        let step = control.step_loop(pilot, &[TARGET]);
        if step.index.is_multiple_of(25) || control.faults().in_a_row() == 1 {
            println!("{} {}", step, control.faults().counts());
        }
    }
}
