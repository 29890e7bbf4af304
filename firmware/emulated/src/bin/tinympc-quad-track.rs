//! Flies `quad-track` with tinympc-rs.
#![no_std]
#![no_main]

use mbal_emulated::tinympc::{self, Tuning};
use mbal_robots::scenarios::Scenario;
use mbal_robots::scenarios::quad_track::Exact;

struct Tuned;

/// ρ on a state that has no limit.
const FREE: f32 = 0.008;

impl Tuning<12, 4> for Tuned {
    const ORDER: u8 = 4;
    const ITERATIONS: usize = 15;
    const RELAXATION: f32 = 1.712;
    const INPUT_RHO: f32 = 4.225;
    const STATE_RHO: Option<[f32; 12]> =
        Some([FREE, FREE, FREE, 586.0, 440.0, FREE, 309.0, 130.0, 44.0, FREE, FREE, FREE]);

    fn project_input(motors: &mut [f32; 4]) {
        *motors = motors.map(|motor| motor.clamp(-0.5, 0.5));
    }

    fn project_state(state: &mut [f32; 12], scale: &[f32; 12]) {
        for (i, limit) in [(3, 0.25), (4, 0.25), (6, 1.0), (7, 1.0), (8, 1.0)] {
            let limit = limit * scale[i];
            state[i] = mbal::Real::at_most(mbal::Real::at_least(state[i], -limit), limit);
        }
    }
}

#[unsafe(no_mangle)]
static MBAL_START: [f64; 12] = Exact::START;

#[cortex_m_rt::entry]
fn main() -> ! {
    tinympc::main::<Exact, Tuned, _, _, _, 16, _>(&MBAL_START)
}
