//! The work that each Kalman filter is measured on: `quad-wind`'s, with every reading at every step.

use core::hint::black_box;

use mbal::Real;
use mbal_robots::quad_wind::{Instruments, START, plant};

use crate::probe::Probe;

/// Logs a weaving flight. `step` predicts under an input, corrects, and gives the estimate.
#[inline(always)]
pub fn measure<F>(
    probe: &mut Probe,
    name: &str,
    filter: &mut F,
    step: impl Fn(&mut F, [f32; 4], [f32; 7]) -> [f32; 13],
) {
    let (filter, mut instruments, mut state) = (black_box(filter), Instruments::new(1), START);
    for k in 0..100 {
        let (sin, cos) = Real::sin_cos(0.1 * k as f32);
        let input = black_box([11.0 + sin, 0.5 * cos, 0.4 * sin, 0.2]);
        state = plant(state, input.map(f64::from));
        let readings = black_box(instruments.read(0, &state));
        let (estimate, ticks) = probe.measure(|| step(filter, input, readings));
        defmt::println!(
            "solve of={=str} x={=[?]} status=solved iterations=1 ticks={=u32}",
            name,
            estimate[..],
            ticks
        );
    }
    probe.report(name, size_of_val(filter));
}
