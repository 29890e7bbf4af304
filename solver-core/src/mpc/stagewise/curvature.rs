//! The second derivatives of the terms and the dynamics, as far as they are safe in the Hessian.
//!
//! They overflow long before the first derivatives do, as in a norm near zero, and are then left out.

use super::quadratic::Quadratic;
use crate::kernels::{Curved, Function, all_finite, hessian_column};
use crate::model::{Model, Rates, Scheme, Size, Stage};
use crate::mpc::problem::Problem;
use crate::numbers::Dual;
use crate::unroll::Loops;
use crate::{Real, Scalar};

/// The dynamics, each times its costate.
struct Weighted<'a, M, T, const NX: usize, const NC: usize>(Rates<'a, M, NC>, &'a [T; NX]);

impl<M: Model<NX, NU, NC>, T: Real, const NX: usize, const NU: usize, const NC: usize>
    Function<T, NX, NU, 1> for Weighted<'_, M, T, NX, NC>
{
    const IN_PASSES: bool = Size::<M, NX, NU, NC>::HAS_CURVATURE_IN_PASSES;

    #[inline(always)]
    fn at<S: Scalar<Real = T>>(&self, x: [S; NX], u: [S; NU]) -> [S; 1] {
        let (rates, mut sum) = (self.0.at(x, u), S::default());
        unroll!(all NX, |i| sum += rates[i].scale(self.1[i]));
        [sum]
    }
}

impl<T: Real, const NX: usize, const NU: usize> Quadratic<T, NX, NU> {
    /// Adds `derivative`·∇²z: all of it where that is convex, as on a cone, and otherwise the share
    /// `exactness`. Around an obstacle, leaving it out only shortens the step.
    #[inline(always)]
    pub fn add_curvature_of_limit<L: Loops>(
        &mut self,
        z: &Curved<T, NX, NU>,
        derivative: T,
        exactness: T,
    ) {
        let share = if Self::is_convex::<L>(z, derivative) { T::ONE } else { exactness };
        if share > T::ZERO && Self::trace(z).is_finite() {
            self.add_curvature::<L>(z, share * derivative);
        }
    }

    /// The same for a cost. A square has Gauss-Newton's curvature already. Any other may have none
    /// but this, so where it is not convex, the size of each diagonal entry stands in for it.
    #[inline(always)]
    pub fn add_curvature_of_cost<L: Loops>(
        &mut self,
        z: &Curved<T, NX, NU>,
        derivative: T,
        is_square: bool,
        exactness: T,
    ) {
        if !Self::trace(z).is_finite() {
            return;
        }
        let share =
            if !is_square && Self::is_convex::<L>(z, derivative) { T::ONE } else { exactness };
        if share > T::ZERO {
            self.add_curvature::<L>(z, share * derivative);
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
    pub fn add_curvature_of_dynamics<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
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
            let weighted = Weighted(Rates(problem.model, Stage::new(k, N)), costate);
            let [sum] = hessian_column(&weighted, (&at, u), column, length);
            let by_state = array!(NX, |i| sum.dx.entries[i].dx.entries[0].0);
            let by_input = array!(NU, |i| sum.du.entries[i].dx.entries[0].0);
            if !(all_finite(&by_state) && all_finite(&by_input)) {
                continue;
            }
            if let Some((xx, xu)) = self.h.xx.get_mut(column).zip(self.h.xu.get_mut(column)) {
                unroll!(NX, |i| xx[i] += by_state[i]);
                unroll!(NU, |i| xu[i] += by_input[i]);
            } else if let Some(uu) = self.h.uu.get_mut(column.wrapping_sub(NX)) {
                unroll!(NU, |i| uu[i] += by_input[i]);
            }
        }
    }

    #[inline(always)]
    fn trace(z: &Curved<T, NX, NU>) -> T {
        let mut trace = T::NEGATIVE_ZERO;
        unroll!(NX, |i| trace += z.dx.entries[i].dx.entries[i].0);
        unroll!(NU, |i| trace += z.du.entries[i].du.entries[i].0);
        trace
    }

    #[inline(always)]
    fn is_convex<L: Loops>(z: &Curved<T, NX, NU>, derivative: T) -> bool {
        let by_state = array!(NX, |i| z.dx.entries[i].dx.entries[i].0);
        let by_input = array!(NU, |i| z.du.entries[i].du.entries[i].0);
        let (trace, mut convex) = (Self::trace(z), true);
        if derivative * trace <= T::ZERO {
            return false;
        }
        // Minors of order two are a cheap test. The pivots' floor catches what slips through.
        let rounding = T::from(1e-5) * trace * trace;
        let mut minor = |a: T, b: T, cross: T| convex &= cross * cross <= a * b + rounding;
        within!(L, NX, z.dx.mask, |i| {
            let Dual { dx, du, .. } = &z.dx.entries[i];
            within!(L, NX, dx.mask, |j| if j < i {
                minor(by_state[i], by_state[j], dx.entries[j].0)
            } else if j == i {
                minor(by_state[i], trace, T::ZERO)
            });
            within!(L, NU, du.mask, |j| minor(by_state[i], by_input[j], du.entries[j].0));
        });
        within!(L, NU, z.du.mask, |i| {
            let du = &z.du.entries[i].du;
            within!(L, NU, du.mask, |j| if j < i {
                minor(by_input[i], by_input[j], du.entries[j].0)
            } else if j == i {
                minor(by_input[i], trace, T::ZERO)
            });
        });
        convex
    }

    #[inline(always)]
    fn add_curvature<L: Loops>(&mut self, z: &Curved<T, NX, NU>, derivative: T) {
        within!(L, NX, z.dx.mask, |i| {
            let Dual { dx, du, .. } = &z.dx.entries[i];
            within!(L, NX, dx.mask, |j| if j <= i {
                self.h.xx[i][j] += derivative * dx.entries[j].0
            });
            within!(L, NU, du.mask, |j| self.h.xu[i][j] += derivative * du.entries[j].0);
        });
        within!(L, NU, z.du.mask, |i| {
            let du = &z.du.entries[i].du;
            within!(L, NU, du.mask, |j| if j <= i {
                self.h.uu[i][j] += derivative * du.entries[j].0;
                self.h.uu[j][i] = self.h.uu[i][j];
            });
        });
    }
}
