//! Newton's method on the barrier function, for any model.
//!
//! The dynamics are eliminated by simulating them, and the inputs are kept within their bounds by
//! projection. So an iterate is a real trajectory, and the solve can stop at any of them.

mod changes;
mod iterate;
mod line_search;
mod multipliers;
mod progress;
mod quadratic;
mod repair;
mod riccati;
mod rollout;
mod scales;
mod start;
#[cfg(test)]
mod tests;
mod update;
mod weight_sums;
mod workspace;

pub(super) use iterate::Outcome;
use scales::Scales;
pub(super) use start::{Past, Start};
use weight_sums::WeightSums;
use workspace::Workspace;

use super::Solver;
use crate::kernels::all_finite;
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Lqr, Plan, Plans, Policy, Problem};
use crate::{Error, Real, Settings, Status};

#[derive(Clone)]
pub(super) struct Newton<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    workspace: Workspace<T, NX, NU, N, NC>,
    scales: Scales<T, NX, NU, NC>,
    /// The weights that the scales were calibrated for. Zero before set-up.
    calibrated_for: WeightSums<NX, NU, NC>,
    pub past: Past,
}

/// One call's solve.
struct Solve<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    workspace: &'a mut Workspace<T, NX, NU, N, NC>,
    scales: &'a mut Scales<T, NX, NU, NC>,
    /// Whether the inputs after the first are, for now, kept by a barrier instead of by projection.
    relaxed: bool,
    /// Whether the last rollout had to project one of those inputs.
    clamped: bool,
    met_nan: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for Newton<T, NX, NU, N, NC>
{
    const BLANK: Self = Self {
        workspace: Workspace::EMPTY,
        scales: Scales::UNKNOWN,
        calibrated_for: WeightSums::ZERO,
        past: Past::Nothing,
    };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solver<T, NX, NU, N, NC> for Newton<T, NX, NU, N, NC>
{
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        _: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        let weights = WeightSums::of::<M, T, N>(model, terminal);
        if weights.is_far_from(&self.calibrated_for) {
            (self.calibrated_for, self.scales) = (weights, Scales::UNKNOWN);
        }
        Ok(())
    }

    fn is_set_up_for(&self, _: &Settings) -> bool {
        self.calibrated_for != WeightSums::ZERO
    }

    #[inline(always)]
    fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        if self.past == Past::Nothing {
            self.forget_scales();
        }
        let start =
            all_finite(&problem.start).then_some(Start { past: self.past, regulator: None });
        self.solve_from(problem, start, budget).map_or(Status::NotFinite, |outcome| outcome.status)
    }

    fn plan(&self) -> &Plan<T, NX, NU, N, NC> {
        self.workspace.plans.current()
    }

    fn last_start(&self) -> Option<&[T; NX]> {
        (self.past != Past::Nothing).then_some(&self.plan().states.first)
    }

    fn rewrap(&mut self, turns: &[T; NX]) {
        self.workspace.plans.split().0.rewrap(turns);
    }

    fn gain<M: Model<NX, NU, NC>>(&self, _: &M) -> [[T; NU]; NX] {
        let Workspace { policy, has_gains, .. } = &self.workspace;
        if *has_gains { policy.state_gains[0] } else { [[T::ZERO; NU]; NX] }
    }

    fn reset(&mut self) {
        (self.past, self.workspace.has_gains) = (Past::Nothing, false);
        self.calibrated_for = WeightSums::ZERO;
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Newton<T, NX, NU, N, NC>
{
    /// Makes a new plan. With no `start`, or no finite plan from it, coasts and gives `None`.
    #[inline(always)]
    pub fn solve_from<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        start: Option<Start<T, NX, NU>>,
        budget: &mut Budget,
    ) -> Option<Outcome> {
        let Self { workspace, scales, past, .. } = self;
        let has_plan = *past != Past::Nothing;
        if has_plan {
            problem.move_plan_on(workspace.plans.split().0);
        }
        let outcome =
            start.and_then(|start| Solve::new(problem, workspace, scales).solve(start, budget));
        if let Some(outcome) = outcome {
            *past = outcome.past;
        } else {
            problem.coast(workspace.plans.split().0, has_plan);
            *past = if has_plan { Past::Doubtful } else { Past::Nothing };
        }
        outcome
    }

    /// Has the next sweep find the scales again.
    pub fn forget_scales(&mut self) {
        self.scales = Scales::UNKNOWN;
    }

    /// Sets up from a linear plant's cost-to-go, which spares a cold start its first sweep.
    pub fn calibrate(&mut self, lqr: &Lqr<T, NX, NU>, cost_to_go: &[[T; NX]; NX]) {
        self.scales.calibrate(lqr, cost_to_go);
        self.calibrated_for = WeightSums::ZERO;
    }

    /// The rest of that set-up, which follows the model's terms.
    pub fn guess_terms<M: Model<NX, NU, NC>>(&mut self, model: &M) {
        self.scales.guess_terms::<M, N>(model);
    }

    /// Goes back to the scales of that set-up.
    pub fn restart_scales(&mut self) {
        self.scales.restart();
    }

    /// Lends the plans and the policy's memory to a solver that works in turn with this one.
    #[inline(always)]
    pub fn lend(&mut self) -> (&mut Plans<T, NX, NU, N, NC>, &mut Policy<T, NX, NU, N>) {
        (&mut self.workspace.plans, &mut self.workspace.policy)
    }

    /// That memory, to read.
    pub fn policy(&self) -> &Policy<T, NX, NU, N> {
        &self.workspace.policy
    }

    /// Notes that the borrower has written over the gains.
    pub fn lose_gains(&mut self) {
        self.workspace.has_gains = false;
    }
}

impl<'a, M, T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'a, M, T, NX, NU, N, NC>
{
    #[inline(always)]
    fn new(
        problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
        workspace: &'a mut Workspace<T, NX, NU, N, NC>,
        scales: &'a mut Scales<T, NX, NU, NC>,
    ) -> Self {
        Self { problem, workspace, scales, relaxed: false, clamped: false, met_nan: false }
    }
}
