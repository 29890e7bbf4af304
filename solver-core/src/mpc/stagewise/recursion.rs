//! The stages of the Riccati recursion. A solver adds its limits between them.

use super::changes::{ChangeCostToGo, ChangeTerm};
use super::{Dynamics, Multiplier, Quadratic};
use crate::Real;
use crate::kernels::{Curved, Ldl, add_scaled, difference, dot, product};
use crate::model::{Model, Size, Stage, Term, curved_term};
use crate::mpc::problem::{Limit, Plan, Policy, Problem};
use crate::numbers::Entry;
use crate::unroll::{apart, rolled};

/// The cost of the stages from one onward, as a quadratic in that stage's variables.
pub(in crate::mpc) struct CostToGo<'a, T, const NX: usize, const NU: usize> {
    pub q: &'a mut Quadratic<T, NX, NU>,
    change: ChangeCostToGo<T, NX, NU>,
}

/// A stage whose Hessian in the input has been factored.
pub(in crate::mpc) struct Factored<T, const NU: usize> {
    pub factors: Ldl<T, NU>,
    pub is_convex: bool,
    change: Option<ChangeTerm<T, NU>>,
}

impl<'a, T: Real, const NX: usize, const NU: usize> CostToGo<'a, T, NX, NU> {
    /// That of the last stage.
    #[inline(always)]
    pub fn terminal<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        problem: &Problem<M, T, NX, NU, N, NC>,
        plan: &Plan<T, NX, NU, N>,
        q: &'a mut Quadratic<T, NX, NU>,
    ) -> Self {
        let (_, by_state, by_input) = problem.terminal_cost(&plan.states[N], &plan.inputs[N - 1]);
        q.gx = by_state;
        rows!(NX, |i| q.h.xx[i] = array!(NX, |j| problem.terminal[i][j]));
        Self { q, change: ChangeCostToGo::terminal(problem.terminal_input_blocks(), by_input) }
    }

    /// Takes it back through the dynamics of stage k, which lead `defect` past the plan's next
    /// state, and adds that stage's tracking cost.
    #[inline(always)]
    pub fn pull_back<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        dynamics: &Dynamics<M, T, NX, NU, N, NC>,
        k: usize,
        defect: Option<&[T; NX]>,
    ) {
        let (q, Dynamics { problem, plan, .. }) = (&mut *self.q, dynamics);
        if let Some(defect) = defect {
            add_scaled(&mut q.gx, T::ONE, &product(&q.h.xx, defect));
            self.change.move_by(defect);
        }
        q.gu = dynamics.pull_back(k, &mut q.gx);
        dynamics.congruence(k, &mut q.h);
        self.change.pull_back(inlined!(|v: &mut _| dynamics.pull_back(k, v)), q);
        let (state_weights, input_weights, rest) = problem.weights(k);
        let (x, u) = (&plan.states[k], &plan.inputs[k.min(N - 1)]);
        let error = difference(x, problem.target(k));
        q.add_tracking(&state_weights, &error, &input_weights, &difference(u, &rest));
    }

    /// Adds the terms of stage k that are `engaged`, with the share `exactness` of the curvature
    /// that is not convex. `multiplier_of` gives a limit's part in the Newton equations and its present multiplier, from its index,
    /// its interval, its value and whether that depends on an input.
    ///
    /// Returns the sum of their values, which shows a NaN.
    #[inline(always)]
    pub fn add_terms<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        (x, u, k): (&[T; NX], &[T; NU], usize),
        (engaged, exactness): (&[bool; NC], T),
        mut multiplier_of: impl FnMut(usize, Limit<T>, T, bool) -> Option<(Multiplier<T>, T)>,
    ) -> T {
        let (q, mut sum) = (&mut *self.q, T::NEGATIVE_ZERO);
        let mut add = inlined!(|i: usize, term: &Term<Curved<T, NX, NU>>| {
            let (function, gradient) = (&term.value, &term.value.value);
            sum += gradient.value.0;
            if let Some([_, rise, weight]) = term.cost_at(gradient.value.0) {
                let is_square = term.weight().is_some();
                q.add_outer_product::<Size<M, NX, NU, NC>>(gradient, rise, weight);
                q.add_curvature_of_cost::<Size<M, NX, NU, NC>>(
                    function, rise, is_square, exactness,
                );
            } else if let Some(limit) = term.limit()
                && let Some((Multiplier { estimate, weight }, multiplier)) =
                    multiplier_of(i, limit, gradient.value.0, gradient.du.mask.any())
            {
                q.add_outer_product::<Size<M, NX, NU, NC>>(gradient, -estimate, weight);
                q.add_curvature_of_limit::<Size<M, NX, NU, NC>>(function, -multiplier, exactness);
            }
        });
        if const { Size::<M, NX, NU, NC>::HAS_LARGE_HESSIANS } {
            let terms = apart(inlined!(|| problem.term_gradients(x, u, k)));
            for i in rolled::<NC>().filter(|&i| engaged[i]) {
                let curved = Curved { value: terms[i].value, ..Curved::NOTHING };
                let mut term = terms[i].with_value(curved);
                if exactness > T::ZERO || term.weight().is_none() {
                    curved_term(problem.model, (x, u), (Stage::new(k, N), i), &mut term.value);
                }
                add(i, &term);
            }
        } else {
            let terms = problem.curved_terms(x, u, k);
            unroll!(NC, |i| if engaged[i] {
                add(i, &terms[i])
            });
        }
        sum
    }

    /// Adds the multipliers of the input's change, and factors the Hessian in the input.
    #[inline(always)]
    pub fn factor(&mut self, change: Option<[Multiplier<T>; NU]>) -> Factored<T, NU> {
        let change = ChangeCostToGo::add_stage(change, self.q);
        // This outweighs the rounding.
        unroll!(NU, |i| self.q.h.uu[i][i] *= T::ONE + T::from(4.0) * T::EPSILON);
        let (factors, is_convex) = Ldl::new(&self.q.h.uu);
        Factored { factors, is_convex, change }
    }

    /// Writes stage k of the policy, and substitutes it. Returns twice the decrease that its step predicts.
    #[inline(always)]
    pub fn eliminate<const N: usize>(
        &mut self,
        Factored { factors, change, .. }: Factored<T, NU>,
        policy: &mut Policy<T, NX, NU, N>,
        k: usize,
    ) -> T {
        let (step, k) = (factors.step(&self.q.gu), k.min(N - 1));
        let (gains, twice_decrease) = (&mut policy.state_gains[k], -dot(&self.q.gu, &step));
        policy.steps[k] = step;
        self.q.eliminate(&factors, &step, gains);
        self.change.eliminate(change, &step, gains, &factors, &mut policy.change_gains[k]);
        twice_decrease
    }
}
