//! Newton's method, for any model. `docs/mpc-method.md` has its equations.
//!
//! The dynamics are eliminated by simulating them, and the inputs are kept within their bounds by
//! projection. So an iterate is a real trajectory, and the solve can stop at any of them.
//!
//! `solve` is the main loop. `start`, `limits`, `direction`, `search` and `termination` each own
//! their state and return decisions. `iterate` does the arithmetic along the horizon.

mod direction;
mod history;
mod iterate;
mod limits;
mod search;
mod solve;
mod start;
mod step;
mod termination;
mod tuning;

use history::History;
pub(super) use history::Past;
use iterate::{Derivatives, Iterate, Workspace};
use limits::Scales;
pub(super) use solve::Outcome;
use solve::Solve;
pub(super) use step::Activity;

use super::Solver;
use crate::kernels::all_finite;
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plan, Plans, Policy, Problem};
use crate::mpc::stagewise::{Jacobians, Quadratic, Sweeping, WeightSums};
use crate::{Error, Real, Settings, Status};

/// The method, with room for the derivatives of `STORED` plans: one, or none for a linear plant.
#[derive(Clone)]
pub(super) struct Newton<
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const STORED: usize = 1,
> {
    workspace: Workspace<T, NX, NU, N, NC>,
    jacobians: [Jacobians<T, NX, NU, N>; STORED],
    scratch: [Quadratic<T, NX, NU>; STORED],
    history: History<T>,
    /// The weights that the scales were calibrated for. Zero before set-up.
    calibrated_for: WeightSums<NX, NU, NC>,
    past: Past,
}

impl<T, const NX: usize, const NU: usize, const N: usize, const NC: usize, const STORED: usize>
    Blank for Newton<T, NX, NU, N, NC, STORED>
where
    T: Real,
{
    const BLANK: Self = Self {
        workspace: Workspace::EMPTY,
        jacobians: [Jacobians::EMPTY; STORED],
        scratch: [Quadratic::ZERO; STORED],
        history: History::NONE,
        calibrated_for: WeightSums::ZERO,
        past: Past::Nothing,
    };
}

impl<T, const NX: usize, const NU: usize, const N: usize, const NC: usize, const STORED: usize>
    Solver<T, NX, NU, N, NC> for Newton<T, NX, NU, N, NC, STORED>
where
    T: Real,
{
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        _: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        let weights = WeightSums::of::<M, T, N>(model, terminal);
        // The model may have changed.
        self.history.derivatives = Derivatives::NONE;
        if weights.is_far_from(&self.calibrated_for) {
            (self.calibrated_for, self.workspace.scales) = (weights, Scales::UNKNOWN);
        }
        Ok(())
    }

    fn spare(&mut self) -> &mut [T] {
        self.lend().1.state_gains.as_flattened_mut().as_flattened_mut()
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
        self.solve_from(problem, self.past, budget)
            .map_or(Status::NotFinite, |outcome| outcome.status)
    }

    fn plan(&self) -> &Plan<T, NX, NU, N> {
        self.workspace.plans.current()
    }

    fn last_start(&self) -> Option<&[T; NX]> {
        (!matches!(self.past, Past::Nothing | Past::Inputs)).then_some(&self.plan().states.first)
    }

    fn rewrap(&mut self, turns: &[T; NX]) {
        self.workspace.plans.split().0.rewrap(turns);
    }

    fn gain<M: Model<NX, NU, NC>>(&self, _: &M) -> [[T; NU]; NX] {
        if self.workspace.has_gains { self.policy().state_gains[0] } else { [[T::ZERO; NU]; NX] }
    }

    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>) {
        let plan = self.lend().0.split().0;
        plan.inputs = *inputs;
        if let Some(states) = states {
            (plan.states.first, plan.states.rest) = (states[0], *states);
        }
        if self.past == Past::Nothing {
            self.workspace.scales = Scales::UNKNOWN;
        }
        self.past = if states.is_some() { Past::Guess } else { Past::Inputs };
    }

    fn reset(&mut self) {
        (self.past, self.workspace.has_gains) = (Past::Nothing, false);
        (self.calibrated_for, self.history) = (WeightSums::ZERO, History::NONE);
    }
}

impl<T, const NX: usize, const NU: usize, const N: usize, const NC: usize, const STORED: usize>
    Newton<T, NX, NU, N, NC, STORED>
where
    T: Real,
{
    /// Makes a new plan. If none from this `start` is finite, it coasts and gives `None`.
    #[inline(always)]
    pub fn solve_from<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        start: Past,
        budget: &mut Budget,
    ) -> Option<Outcome> {
        if !all_finite(&problem.start) {
            self.coast(problem);
            return None;
        }
        self.move_on(problem);
        let Self { workspace, jacobians, scratch, history, .. } = self;
        if start == Past::Nothing {
            workspace.scales = Scales::UNKNOWN;
        }
        let iterate = Iterate::new(problem, workspace, jacobians.first_mut(), scratch.first_mut());
        let outcome = Solve::new(iterate, history).run(start, budget);
        match outcome {
            Some(outcome) => self.past = outcome.past,
            None => _ = self.keep_plan(problem),
        }
        outcome
    }

    /// Lets a period pass on the last plan, for want of anything finite.
    #[cold]
    #[inline(never)]
    pub fn coast<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
    ) -> Status {
        self.move_on(problem);
        self.keep_plan(problem)
    }

    #[inline(always)]
    fn move_on<M: Model<NX, NU, NC>>(&mut self, problem: &Problem<M, T, NX, NU, N, NC>) {
        if matches!(self.past, Past::Doubtful | Past::WarmStart) && problem.moves_on {
            problem.move_plan_on(self.workspace.plans.split().0);
        }
    }

    #[inline(always)]
    fn keep_plan<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
    ) -> Status {
        let has_plan = self.past != Past::Nothing;
        self.past = if has_plan { Past::Doubtful } else { Past::Nothing };
        problem.coast(self.workspace.plans.split().0, has_plan)
    }

    /// What its plan is good for.
    #[inline(always)]
    pub fn past(&self) -> Past {
        self.past
    }

    /// Takes over the plan that a borrower has made, without its multipliers.
    #[inline(always)]
    pub fn inherit_plan(&mut self) {
        self.past = Past::Doubtful;
    }

    /// Lends the plans and the policy's memory to a solver that works in turn with this one.
    #[inline(always)]
    pub fn lend(&mut self) -> (&mut Plans<T, NX, NU, N>, &mut Policy<T, NX, NU, N>) {
        self.workspace.has_gains = false;
        (&mut self.workspace.plans, &mut self.workspace.policy)
    }

    /// That memory, to read.
    pub fn policy(&self) -> &Policy<T, NX, NU, N> {
        &self.workspace.policy
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Newton<T, NX, NU, N, NC>
{
    /// Lends all the memory of a sweep. The next solve must not be a warm start.
    #[inline(always)]
    pub fn lend_all(&mut self) -> Sweeping<'_, T, NX, NU, N> {
        let (Workspace { plans, policy, has_gains, .. }, [jacobians], [scratch]) =
            (&mut self.workspace, &mut self.jacobians, &mut self.scratch);
        *has_gains = false;
        Sweeping { plans, policy, jacobians, scratch }
    }
}
