//! Checks a bare board, with nothing wired to it. The turntable's loop runs against a simulation for
//! three seconds, with one failed read. The stack is then made to overflow, which must halt the chip.
#![no_std]
#![no_main]

use core::cell::Cell;

use mbal_control::{Actuator, Sensor};
use mbal_demo::mishap::overflow_the_stack;
use mbal_demo::turntable::{self, Turntable};
use mbal_stm32f405::hal::{pac, rcc::Config};
use mbal_stm32f405::{LoopTimer, start_clocks};

/// The duty that a load takes away, which the estimator must find.
const LOAD: f32 = 0.1;

#[derive(Default)]
struct Simulation {
    state: Cell<[f32; 2]>,
    reads: Cell<u32>,
    seconds: Cell<f32>,
}

impl Sensor<1> for &Simulation {
    fn read(&mut self, elapsed: f32) -> Result<[f32; 1], &'static str> {
        match self.reads.replace(self.reads.get() + 1) {
            10 => return Err("a failure on purpose"),
            150 => {
                defmt::println!("150 periods took {=f32} s", self.seconds.get() + elapsed);
                overflow_the_stack();
            }
            _ => self.seconds.set(self.seconds.get() + elapsed),
        }
        Ok([self.state.get()[0]])
    }
}

impl Actuator<1> for &Simulation {
    fn apply(&mut self, [duty]: [f32; 1]) -> Result<(), &'static str> {
        self.state.set(mbal::mpc::advance(&Turntable, self.state.get(), [duty - LOAD]));
        Ok(())
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let chip = defmt::unwrap!(pac::Peripherals::take());
    let mut core = defmt::unwrap!(cortex_m::Peripherals::take());
    let (_, counter) = start_clocks(chip.RCC, Config::hsi(), &mut core.DCB, &mut core.DWT);
    let simulation = Simulation::default();
    turntable::run_with(&simulation, &simulation, LoopTimer::new(core.SYST, chip.IWDG, counter))
}
