//! The quadratic model of the barrier function from one stage onward.

use super::multipliers::modest;
use super::scales::Scales;
use crate::kernels::{Gradient, Hessian, Jacobian, Products, any, dot, variables};
use crate::model::Model;
use crate::mpc::problem::{Limit, Plan, Problem};
use crate::numbers::Dual;
use crate::{Real, Value};

/// A value with first and second derivatives.
type Curved<T, const NX: usize, const NU: usize> = Dual<Gradient<T, NX, NU>, NX, NU>;

/// gxᵀδx + guᵀδu + ½·(δx, δu)ᵀ·H·(δx, δu). Terms are added to the lower triangle of `h.xx` only.
pub(super) struct Quadratic<T, const NX: usize, const NU: usize> {
    pub gx: [T; NX],
    pub gu: [T; NU],
    pub h: Hessian<T, NX, NU>,
    /// The sum of the barrier terms so far.
    pub barrier: T,
    /// The sum of those that are negative.
    pub credit: T,
    /// A sum of model outputs that nothing else reads. It is finite only if they all are.
    pub soundness: T,
}

impl<T: Real, const NX: usize, const NU: usize> Quadratic<T, NX, NU> {
    #[inline(always)]
    pub fn new(terminal: &[[T; NX]; NX]) -> Self {
        let h = Hessian { xx: *terminal, xu: [[T::ZERO; NU]; NX], uu: [[T::ZERO; NU]; NU] };
        Self {
            gx: [T::ZERO; NX],
            gu: [T::ZERO; NU],
            h,
            barrier: T::ZERO,
            credit: T::ZERO,
            soundness: T::ZERO,
        }
    }

    /// Adds a barrier term's value.
    #[inline(always)]
    pub fn count(&mut self, value: T) {
        self.barrier += value;
        self.credit += T::HALF * (value - value.abs());
    }

    /// From a function of the next state to one of this state and input.
    #[inline(always)]
    pub fn pull_back(&mut self, dynamics: &Jacobian<T, NX, NU>, scratch: &mut Products<T, NX, NU>) {
        let next = dynamics.value();
        unroll!(NX, |i| self.soundness += next[i]);
        (self.gx, self.gu) = dynamics.pull_back(&self.gx);
        dynamics.congruence(&mut self.h, scratch);
    }

    #[inline(always)]
    pub fn add_tracking(&mut self, q: &[T; NX], error: &[T; NX], r: &[T; NU], effort: &[T; NU]) {
        unroll!(NX, |i| {
            self.gx[i] += q[i] * error[i];
            self.h.xx[i][i] += q[i];
        });
        unroll!(NU, |i| {
            self.gu[i] += r[i] * effort[i];
            self.h.uu[i][i] += r[i];
        });
    }

    #[inline(always)]
    pub fn add_state_limits<const NC: usize>(
        &mut self,
        limits: &[Limit<T>; NX],
        x: &[T; NX],
        multipliers: &[T; NX],
        scales: &Scales<T, NX, NU, NC>,
    ) {
        unroll!(NX, |i| if !limits[i].is_idle(x[i], multipliers[i]) {
            let term = limits[i].expand_rarely(x[i], multipliers[i], scales.state(i));
            self.count(term.value);
            self.gx[i] -= term.estimate;
            self.h.xx[i][i] += term.weight;
        });
    }

    /// An input that projection has left on a bound takes its multiplier from the gradient there.
    #[inline(always)]
    pub fn add_input_limits<const NC: usize>(
        &mut self,
        limits: &[Limit<T>; NU],
        u: &[T; NU],
        multipliers: &mut [T; NU],
        cost: T,
        scales: &Scales<T, NX, NU, NC>,
    ) {
        rows!(NU, NX, |i| {
            let pressed_on = if self.gu[i] > T::ZERO { limits[i].min } else { limits[i].max };
            if multipliers[i] == T::ZERO && u[i] == pressed_on {
                multipliers[i] = modest(self.gu[i], scales.input(i).k, cost, 1e-3);
            }
            if !limits[i].is_idle(u[i], multipliers[i]) {
                let term = limits[i].expand_rarely(u[i], multipliers[i], scales.input(i));
                self.count(term.value);
                self.gu[i] -= term.estimate;
                self.h.uu[i][i] += term.weight;
            }
        });
    }

    /// Adds the model's terms at stage k. A stage whose terms are all idle takes no derivatives.
    #[inline(always)]
    pub fn add_terms<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        plan: &Plan<T, NX, NU, N, NC>,
        multipliers: &[T; NC],
        scales: &Scales<T, NX, NU, NC>,
        k: usize,
    ) {
        if const { NC == 0 } {
            return;
        }
        let (x, u, values) = (&plan.states[k], &plan.inputs[k.min(N - 1)], &plan.terms[k]);
        let engaged = array!(NC, |i| plan.in_play[k][i] | (multipliers[i] != T::ZERO));
        if !any(&engaged) {
            return;
        }

        let (x, u) = variables(&array!(NX, |i| Value(x[i])), &array!(NU, |i| Value(u[i])));
        let (x, u) = variables(&x, &u);
        let terms = problem.terms(x, u, k);
        unroll!(NC, |i| if engaged[i] {
            let function = &terms[i].value;
            self.soundness += function.value.value.0;
            if let Some(limit) = terms[i].limit() {
                let term = limit.expand(values[i], multipliers[i], scales.term(i));
                self.count(term.value);
                self.add_outer_product(&function.value, -term.estimate, term.weight);
                if !self.add_curvature(function, -term.estimate) {
                    self.tilt(
                        function,
                        -term.estimate * problem.goals.tolerance * T::from(0.1),
                        scales,
                        i,
                    );
                }
            } else if let Some(weight) = terms[i].weight() {
                self.add_outer_product(&function.value, weight * values[i], weight);
            }
        });
    }

    /// The Gauss-Newton part of φ(z), given φ′ and φ″.
    #[inline(always)]
    fn add_outer_product(&mut self, z: &Gradient<T, NX, NU>, slope: T, weight: T) {
        visit!(z.each_state, |i, zi| {
            self.gx[i] += slope * zi;
            visit!(z.each_state, |j, zj| if j <= i {
                self.h.xx[i][j] += weight * zi * zj
            });
            visit!(z.each_input, |j, zj| self.h.xu[i][j] += weight * zi * zj);
        });
        visit!(z.each_input, |i, zi| {
            self.gu[i] += slope * zi;
            visit!(z.each_input, |j, zj| self.h.uu[i][j] += weight * (zi * zj));
        });
    }

    /// Adds φ′·∇²z where that is convex, as on a cone. Where it is not, as around an obstacle,
    /// leaving it out only shortens the step, and keeps the Hessian positive. Returns false if it is concave.
    #[inline(always)]
    fn add_curvature(&mut self, z: &Curved<T, NX, NU>, slope: T) -> bool {
        let by_state = array!(NX, |i| z.dx.entries[i].dx.entries[i].0);
        let by_input = array!(NU, |i| z.du.entries[i].du.entries[i].0);
        let (mut trace, mut convex) = (T::ZERO, true);
        unroll!(NX, |i| trace += by_state[i]);
        unroll!(NU, |i| trace += by_input[i]);
        if slope * trace <= T::ZERO {
            return slope * trace == T::ZERO;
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
        if !convex {
            return true;
        }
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
        true
    }

    /// Adds a faint sideways push, well within the tolerance. A plan aimed exactly at the middle of
    /// an obstacle would otherwise stay balanced in front of it.
    #[inline(always)]
    fn tilt<const NC: usize>(
        &mut self,
        z: &Curved<T, NX, NU>,
        push: T,
        scales: &Scales<T, NX, NU, NC>,
        term: usize,
    ) {
        visit!(z.value.each_state, |j, slope| {
            let lever = if slope == T::ZERO { scales.unit_slope(term, j) } else { slope };
            self.gx[j] += push * lever * T::from(1.0 / (j as f32 + 1.0));
        });
    }

    /// Fills in the upper triangle of `h.xx`.
    #[inline(always)]
    pub fn mirror(&mut self) {
        rows!(NX, |i| unroll!(NX, |j| if j < i {
            self.h.xx[j][i] = self.h.xx[i][j]
        }));
    }

    /// Substitutes δu = step + gains·δx, which leaves the cost-to-go in `gx` and all of `h.xx`.
    #[inline(always)]
    pub fn eliminate(&mut self, step: &[T; NU], gains: &[[T; NU]; NX]) {
        rows!(NX, |i| {
            let coupling = self.h.xu[i];
            self.gx[i] += dot(&coupling, step);
            unroll!(NX, |j| if j <= i {
                let entry = self.h.xx[i][j] + dot(&coupling, &gains[j]);
                self.h.xx[i][j] = entry;
                self.h.xx[j][i] = entry;
            });
        });
    }
}
