//! Flies `rocket` with tinympc-rs.
#![no_std]
#![no_main]

use mbal_emulated::tinympc::{self, Tuning};
use mbal_robots::scenarios::Scenario;
use mbal_robots::scenarios::rocket::Exact;

struct Tuned;

const GRAVITY: f32 = 9.81;

impl Tuning<6, 3> for Tuned {
    const ORDER: u8 = 2;
    const ITERATIONS: usize = 1;
    const RELAXATION: f32 = 1.8;
    const INPUT_RHO: f32 = 5.3;
    const STATE_RHO: Option<[f32; 6]> = Some([9.0, 9.0, 2.5, 0.5, 0.5, 0.5]);
    const APPLIES_SLACK: bool = true;

    fn project_input([x, y, z]: &mut [f32; 3]) {
        *z = project_on_cone([x, y], *z + GRAVITY, 0.3, [4.0, 16.0]) - GRAVITY;
    }

    fn project_state([x, y, z, ..]: &mut [f32; 6], scale: &[f32; 6]) {
        let (apex, slope) = (-0.5 * scale[2], 0.8 * scale[0] / scale[2]);
        *z = project_on_cone([x, y], *z - apex, slope, [0.0, f32::INFINITY]) + apex;
    }
}

/// Projects on the part of the cone ‖(x, y)‖ ≤ slope·height between two heights. Returns the height.
#[inline(always)]
fn project_on_cone([x, y]: [&mut f32; 2], height: f32, slope: f32, [low, high]: [f32; 2]) -> f32 {
    let radius = mbal::Real::sqrt(*x * *x + *y * *y);
    let on_surface = || (slope * radius + height) * (1.0 + slope * slope).recip();
    let height = if radius <= slope * height { height } else { on_surface() }.clamp(low, high);
    if radius > slope * height {
        let shrink = slope * height / radius;
        (*x, *y) = (*x * shrink, *y * shrink);
    }
    height
}

#[unsafe(no_mangle)]
static MBAL_START: [f64; 6] = Exact::START;

#[cortex_m_rt::entry]
fn main() -> ! {
    tinympc::main::<Exact, Tuned, _, _, _, 21, _>(&MBAL_START)
}
