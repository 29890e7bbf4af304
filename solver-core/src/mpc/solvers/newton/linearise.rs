//! Differentiates the model along the current plan.

use super::Solve;
use super::standing::Footing;
use crate::Real;
use crate::kernels::difference;
use crate::model::{Model, Scheme};
use crate::unroll::rolled;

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
