//! The second derivatives of the terms and the dynamics, as far as they are safe in the Hessian.

use super::quadratic::Quadratic;
use crate::kernels::{Gradient, variables};
use crate::model::{Model, Scheme, Stage};
use crate::mpc::problem::Problem;
use crate::numbers::{Dual, Entry};
use crate::{Real, Scalar, Value};

/// A value with first and second derivatives.
type Curved<T, const NX: usize, const NU: usize> = Dual<Gradient<T, NX, NU>, NX, NU>;

impl<T: Real, const NX: usize, const NU: usize> Quadratic<T, NX, NU> {
    /// Adds `slope`·∇²z: all of it where that is convex, as on a cone, and otherwise the share
    /// `exactness`. Around an obstacle, leaving it out only shortens the step.
    #[inline(always)]
    pub fn add_bend_of_limit(&mut self, z: &Curved<T, NX, NU>, slope: T, exactness: T) {
        let share = if Self::is_convex(z, slope) { T::ONE } else { exactness };
        if share > T::ZERO {
            self.add_bend(z, share * slope);
        }
    }

    /// The same for a cost. A square has Gauss-Newton's curvature already. Any other may have none
    /// but this, so where it is not convex, the size of each diagonal entry stands in for it.
    #[inline(always)]
    pub fn add_bend_of_cost(
        &mut self,
        z: &Curved<T, NX, NU>,
        slope: T,
        is_square: bool,
        exactness: T,
    ) {
        let share = if !is_square && Self::is_convex(z, slope) { T::ONE } else { exactness };
        if share > T::ZERO {
            self.add_bend(z, share * slope);
        }
        if !is_square {
            let rest = T::ONE - share;
            unroll!(NX, |i| self.h.xx[i][i] += rest * z.dx.entries[i].dx.entries[i].0.abs());
            unroll!(NU, |i| self.h.uu[i][i] += rest * z.du.entries[i].du.entries[i].0.abs());
        }
    }

    /// Adds costate·∇²(next state), a column at a time. For a rate, that is taken half way through
    /// the step and times its length, which is right to first order and spares the integrator.
    #[inline(never)]
    pub fn add_bend_of_dynamics<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        [x, next, costate]: [&[T; NX]; 3],
        u: &[T; NU],
        k: usize,
    ) {
        if const { M::Integrator::LINEAR } {
            return;
        }
        let (at, length) = if M::Integrator::RULE.order == 0 {
            (*x, T::from(M::Integrator::RULE.steps as f32))
        } else {
            (array!(NX, |i| T::HALF * (x[i] + next[i])), T::from(problem.time_step(k)))
        };
        for column in 0..core::hint::black_box(NX + NU) {
            let along = |value: T, i: usize| {
                let mut variable = Dual::<_, 1, 0>::state(Value(value), 0);
                variable.dx.entries[0] = Value(if i == column { length } else { T::ZERO });
                variable
            };
            let (x, u) =
                variables(&array!(NX, |i| along(at[i], i)), &array!(NU, |i| along(u[i], NX + i)));
            let (rates, mut sum) = (problem.model.dynamics(x, u, Stage::new(k, N)), Dual::NOTHING);
            unroll!(NX, |i| sum += rates[i].scale(costate[i]));
            let by_state = array!(NX, |i| sum.dx.entries[i].dx.entries[0].0);
            let by_input = array!(NU, |i| sum.du.entries[i].dx.entries[0].0);
            if let Some((xx, xu)) = self.h.xx.get_mut(column).zip(self.h.xu.get_mut(column)) {
                unroll!(NX, |i| xx[i] += by_state[i]);
                unroll!(NU, |i| xu[i] += by_input[i]);
            } else if let Some(uu) = self.h.uu.get_mut(column.wrapping_sub(NX)) {
                unroll!(NU, |i| uu[i] += by_input[i]);
            }
        }
    }

    #[inline(always)]
    fn is_convex(z: &Curved<T, NX, NU>, slope: T) -> bool {
        let by_state = array!(NX, |i| z.dx.entries[i].dx.entries[i].0);
        let by_input = array!(NU, |i| z.du.entries[i].du.entries[i].0);
        let (mut trace, mut convex) = (T::ZERO, true);
        unroll!(NX, |i| trace += by_state[i]);
        unroll!(NU, |i| trace += by_input[i]);
        if slope * trace <= T::ZERO {
            return false;
        }
        // Minors of order two are a cheap test. The pivots' floor catches what slips through.
        let rounding = T::from(1e-5) * trace * trace;
        let mut minor = |a: T, b: T, cross: T| convex &= cross * cross <= a * b + rounding;
        unroll!(NX, |i| {
            visit!(z.dx.entries[i].each_state, |j, zij| if j < i {
                minor(by_state[i], by_state[j], zij)
            } else if j == i {
                minor(zij, trace, T::ZERO)
            });
            visit!(z.dx.entries[i].each_input, |j, zij| minor(by_state[i], by_input[j], zij));
        });
        unroll!(NU, |i| {
            visit!(z.du.entries[i].each_input, |j, zij| if j < i {
                minor(by_input[i], by_input[j], zij)
            } else if j == i {
                minor(zij, trace, T::ZERO)
            });
        });
        convex
    }

    #[inline(always)]
    fn add_bend(&mut self, z: &Curved<T, NX, NU>, slope: T) {
        unroll!(NX, |i| {
            visit!(z.dx.entries[i].each_state, |j, zij| if j <= i {
                self.h.xx[i][j] += slope * zij
            });
            visit!(z.dx.entries[i].each_input, |j, zij| self.h.xu[i][j] += slope * zij);
        });
        unroll!(NU, |i| visit!(z.du.entries[i].each_input, |j, zij| if j <= i {
            self.h.uu[i][j] += slope * zij;
            self.h.uu[j][i] = self.h.uu[i][j];
        }));
    }
}
