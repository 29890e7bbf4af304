//! The dynamics' derivatives along the current plan, and the Hessian's factors, which several
//! sweeps read.

use super::Solve;
use super::standing::Footing;
use crate::Real;
use crate::kernels::{Affine, Ldl, Stored, difference};
use crate::model::{Model, Scheme, Shape, Stage, linearise_into};
use crate::mpc::problem::Problem;
use crate::unroll::rolled;

/// A and B at each stage. A linear plant has no need of them.
#[derive(Clone)]
pub(super) struct Slopes<T, const NX: usize, const NU: usize, const N: usize> {
    /// A ring, so that moving on in time copies nothing.
    stages: [Affine<T, NX, NU>; N],
    first: usize,
    /// Whether the masks have differed between stages, as they can where a model branches.
    vary: bool,
    /// The Hessian in each stage's input, as the last Riccati recursion factored it.
    pub factors: [Ldl<T, NU>; N],
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Slopes<T, NX, NU, N> {
    pub const EMPTY: Self =
        Self { stages: [Affine::ZERO; N], first: 0, vary: false, factors: [Ldl::ZERO; N] };

    #[inline(always)]
    fn place(&self, k: usize) -> usize {
        let place = self.first.wrapping_add(k);
        place.checked_sub(N).unwrap_or(place).min(N - 1)
    }

    /// Stage k as a dense matrix.
    #[inline(always)]
    pub fn stage(&self, k: usize) -> &Affine<T, NX, NU> {
        &self.stages[self.place(k)]
    }

    /// Stage k, whose point is `x` and `u`, with what is known of it.
    #[inline(always)]
    pub fn stored<M: Model<NX, NU, NC>, const NC: usize>(
        &self,
        model: &M,
        (x, u): (&[T; NX], &[T; NU]),
        k: usize,
    ) -> Stored<'_, T, NX, NU> {
        let shape = Shape::covering(model, self.vary.then_some((x, u, Stage::new(k, N))));
        Stored { entries: self.stage(k), sparsity: shape.sparsity, ones: shape.ones }
    }

    /// Moves on by one stage. The last is then that of no plan.
    #[inline(always)]
    pub fn shift(&mut self) {
        self.first = self.place(1);
    }

    /// Keeps the derivatives of stage k, and returns the next state.
    #[inline(always)]
    pub fn differentiate<M: Model<NX, NU, NC>, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        x: &[T; NX],
        u: &[T; NU],
        k: usize,
    ) -> [T; NX] {
        let (point, stage) = ((x, u, Stage::new(k, N)), &mut self.stages[self.place(k)]);
        let columns = (&mut stage.by_state, &mut stage.by_input);
        linearise_into(problem.model, point, columns, &mut self.vary)
    }
}

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Whether slopes are kept, and differentiating a stage gives the very state that a rollout does.
    pub(super) const SLOPES_ARE_EXACT: bool =
        !M::Integrator::LINEAR && M::Integrator::SLOPE_RULE.is(M::Integrator::RULE);

    /// Differentiates the model along the plan, unless that has been done. Where the plan is only a
    /// guess, the spare plan's states get its gaps: how far the dynamics lead past each of its states.
    #[inline(never)]
    pub(super) fn linearise(&mut self) {
        let (problem, (plan, spare)) = (self.problem, self.workspace.plans.split());
        let is_done = core::mem::replace(&mut self.plan.is_linearised, true);
        let mut slopes = self.slopes.as_mut().filter(|_| !is_done && !M::Integrator::LINEAR);
        let needs_gaps = self.plan.footing == Footing::Guess
            && !(core::mem::replace(&mut self.plan.has_gaps, true) && is_done);
        if slopes.is_none() && !needs_gaps {
            return;
        }
        for k in rolled::<N>() {
            let (x, u) = (&plan.states[k], &plan.inputs[k]);
            let next = match &mut slopes {
                Some(slopes) => slopes.differentiate(problem, x, u, k),
                None => problem.simulate(x, u, k),
            };
            if needs_gaps {
                spare.states.rest[k] = difference(&next, &plan.states.rest[k]);
            }
        }
    }
}
