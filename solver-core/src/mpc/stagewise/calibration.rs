//! The cost's own curvature in each variable, from a recursion that leaves the limits out.

use super::{Jacobians, Multiplier, Quadratic};
use crate::Real;
use crate::kernels::{Affine, Gradient, inverse};
use crate::model::{Model, Scheme};
use crate::mpc::problem::{CHAIN, Curvatures, Limit, Problem};
use crate::unroll::{rolled, tabulate};

/// How many times its range a flat input may be moved by the first step.
const RANGES: f32 = 10.0;

impl<T: Real, const NX: usize, const NU: usize> Quadratic<T, NX, NU> {
    /// The curvature in each input of this stage.
    ///
    /// Where the cost is too flat to stop an input within its range, the input takes its scale
    /// from its gradient, and the stage gets that curvature too.
    #[inline(always)]
    pub fn input_curvatures(
        &mut self,
        limits: &[Limit<T>; NU],
        u: &[T; NU],
        change: Option<&[Multiplier<T>; NU]>,
    ) -> [T; NU] {
        array!(NU, |i| {
            let width = limits[i].max - limits[i].min;
            let own = self.h.uu[i][i] + change.map_or(T::ZERO, |change| change[i].weight);
            let range = if width > T::ZERO && width < T::INFINITY {
                width
            } else if own > T::ZERO {
                T::INFINITY
            } else {
                u[i].abs().at_least(T::ONE)
            };
            let by_gradient = self.gu[i].abs() / (range * T::from(RANGES));
            if own < by_gradient * T::from(1e-3) {
                self.h.uu[i][i] += by_gradient;
            }
            own.at_least(by_gradient)
        })
    }
}

impl<T: Real, const NX: usize, const NU: usize> Curvatures<T, NX, NU> {
    /// Ends a calibration, by the plant at the start.
    #[inline(never)]
    pub fn settle_by<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        jacobians: Option<&Jacobians<T, NX, NU, N>>,
    ) {
        if const { M::Integrator::LINEAR } {
            let mut plant = Affine::ZERO;
            plant.store(&problem.linear_plant(0));
            self.settle(&self.reach(&plant));
        } else if let Some(jacobians) = jacobians {
            self.settle(&self.reach(jacobians.stage(0)));
        }
    }

    /// How far the inputs can move each state of a plant, as a variance and ignoring correlations.
    #[inline(always)]
    fn reach(&self, plant: &Affine<T, NX, NU>) -> [T; NX] {
        let (freedom, mut reach) = (tabulate::<T, NU>(|i| inverse(self.inputs[i])), [T::ZERO; NX]);
        for _ in rolled::<CHAIN>() {
            let before = core::mem::replace(&mut reach, [T::ZERO; NX]);
            for j in 0..core::hint::black_box(NX + NU) {
                let by_state = plant.by_state.get(j).zip(before.get(j));
                let j = j.wrapping_sub(NX);
                if let Some((column, &variance)) =
                    by_state.or(plant.by_input.get(j).zip(freedom.get(j)))
                {
                    unroll!(NX, |i| reach[i] += column[i] * column[i] * variance);
                }
            }
        }
        reach
    }
}

/// The variance of a function of independent variables with these variances.
#[inline(always)]
pub(in crate::mpc) fn spread<T: Real, const NX: usize, const NU: usize>(
    function: &Gradient<T, NX, NU>,
    states: &[T; NX],
    inputs: &[T; NU],
) -> T {
    let mut sum = T::ZERO;
    visit!(function.each_state, |j, derivative| sum += derivative * derivative * states[j]);
    visit!(function.each_input, |j, derivative| sum += derivative * derivative * inputs[j]);
    sum
}
