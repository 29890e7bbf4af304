//! A model of any size, to show how an iteration's cost and the memory grow.

use core::hint::black_box;

use mbal::estimate::{Noise, Prior, Sensors};
use mbal::mpc::{Bounds, Controller, Midpoint, Model, Stage, Weights};
use mbal::{Scalar, Settings};

use crate::or_exit;
use crate::probe::Probe;

/// A row of `NX / 2` pendulums, up to eight, joined by springs, with a motor at each end and a limit on every
/// state. The state is all the angles, and then their rates.
#[derive(Clone, Copy)]
pub struct Pendulums;

impl<const NX: usize> Model<NX, 2> for Pendulums {
    type Integrator = Midpoint;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        0.05
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; NX], u: [S; 2], _: Stage) -> [S; NX] {
        let (count, mut rates) = (NX / 2, x);
        // Written out and not a loop, so that the compiler sees which derivatives are zero.
        macro_rules! pendulums {
            ($($i:literal)*) => {$(if $i < count {
                let i: usize = $i;
                let neighbours = x[i.saturating_sub(1)] + x[(i + 1).min(count - 1)];
                rates[i] = x[count + i];
                rates[count + i] = (neighbours - x[i] * 2.0) * 4.0 - x[i].sin() * 9.81;
            })*};
        }
        pendulums!(0 1 2 3 4 5 6 7);
        rates[count] += u[0];
        rates[NX - 1] += u[1];
        rates
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<NX, 2> {
        Weights::new([1.0; NX], [0.1; 2])
    }

    #[inline(always)]
    fn bounds(&self, _: Stage) -> Bounds<NX, 2> {
        Bounds::new().input([-1.0; 2], [1.0; 2]).state([-4.0; NX], [4.0; NX])
    }
}

/// Two of them, whose angles are read.
impl Sensors<4, 2, 0, 2> for Pendulums {
    #[inline(always)]
    fn readings<S: Scalar>(&self, [first, second, ..]: [S; 4], _: [S; 2]) -> [S; 2] {
        [first, second]
    }

    #[inline(always)]
    fn noise(&self) -> Noise<2, 4> {
        Noise::new([0.02; 2], [0.001, 0.001, 0.02, 0.02])
    }

    fn prior(&self) -> Prior<4> {
        Prior::new([0.0; 4], [1.0; 4])
    }
}

/// Logs cold solves from a few swings. Each stops after three iterations, so that every size
/// spreads the work of starting over as many.
#[inline(never)]
pub fn measure<const NX: usize, const N: usize>(probe: &mut Probe, name: &str) {
    let settings = Settings::new().budget(3).tolerance(1e-7);
    let mut controller = Controller::<_, f32, NX, 2, N>::new(Pendulums, settings);
    let controller = black_box(&mut controller);
    or_exit(probe.set_up(|| controller.prepare()));
    for angle in [0.7, 0.8, 0.9, 1.0] {
        let state =
            black_box(core::array::from_fn::<_, NX, _>(|i| if i < NX / 2 { angle } else { 0.0 }));
        let targets = black_box([[0.0; NX]]);
        controller.reset();
        let ((status, iterations), ticks) = probe.measure(|| {
            let solution = or_exit(controller.step(state, &targets));
            (solution.status, solution.iterations)
        });
        defmt::println!(
            "solve of={=str} status={=str} iterations={=u32} ticks={=u32}",
            name,
            status.name(),
            iterations,
            ticks
        );
    }
    probe.report(name, size_of_val(controller));
}
