//! Flies `quad-hover` with tinympc-rs.
#![no_std]
#![no_main]

use mbal_emulated::tinympc::{self, Tuning};
use mbal_robots::scenarios::Scenario;
use mbal_robots::scenarios::quad_hover::Exact;

struct Tuned;

impl Tuning<12, 4> for Tuned {
    const ORDER: u8 = 4;
    const ITERATIONS: usize = 1;
    const RELAXATION: f32 = 1.7;
    const INPUT_RHO: f32 = 60.0;
    const STATE_RHO: Option<[f32; 12]> = None;

    fn project_input(motors: &mut [f32; 4]) {
        *motors = motors.map(|motor| motor.clamp(-0.5, 0.5));
    }
}

#[unsafe(no_mangle)]
static MBAL_START: [f64; 12] = Exact::START;

#[cortex_m_rt::entry]
fn main() -> ! {
    tinympc::main::<Exact, Tuned, _, _, _, 11, _>(&MBAL_START)
}
