//! Newton's method on the barrier function, for any model.
//!
//! The dynamics are eliminated by simulating them, and the inputs are kept within their bounds by
//! projection. So an iterate is a real trajectory, and the solve can stop at any of them.

mod backward;
mod centred;
mod farkas;
mod findings;
mod first_input;
mod forces;
mod forward;
mod guess;
mod iterate;
mod line_search;
mod linearise;
mod pair;
mod progress;
mod regime;
mod resweep;
mod riccati;
mod rollout;
mod row;
mod scales;
mod standing;
mod start;
#[cfg(test)]
mod tests;
mod verdict;
mod workspace;

use findings::Findings;
pub(super) use iterate::Outcome;
use pair::Regime;
use progress::{History, Progress};
use scales::Scales;
use standing::Standing;
pub(super) use start::Past;
use workspace::Workspace;

use super::Solver;
use crate::kernels::all_finite;
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plan, Plans, Policy, Problem};
use crate::mpc::stagewise::{Jacobians, Quadratic, WeightSums};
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
    slopes: [Jacobians<T, NX, NU, N>; STORED],
    scratch: [Quadratic<T, NX, NU>; STORED],
    scales: Scales<T, NX, NU, NC>,
    regime: Regime<T>,
    history: History<T>,
    /// The weights that the scales were calibrated for. Zero before set-up.
    calibrated_for: WeightSums<NX, NU, NC>,
    pub past: Past,
}

/// One call's solve.
struct Solve<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    workspace: &'a mut Workspace<T, NX, NU, N, NC>,
    slopes: Option<&'a mut Jacobians<T, NX, NU, N>>,
    scratch: Option<&'a mut Quadratic<T, NX, NU>>,
    scales: &'a mut Scales<T, NX, NU, NC>,
    regime: &'a mut Regime<T>,
    history: &'a mut History<T>,
    plan: Standing<T>,
    /// What the last forward pass found.
    found: Findings<T>,
    progress: Progress<T>,
}

impl<
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const STORED: usize,
> Blank for Newton<T, NX, NU, N, NC, STORED>
{
    const BLANK: Self = Self {
        workspace: Workspace::EMPTY,
        slopes: [Jacobians::EMPTY; STORED],
        scratch: [Quadratic::ZERO; STORED],
        scales: Scales::UNKNOWN,
        regime: Regime::NONE,
        history: History::NONE,
        calibrated_for: WeightSums::ZERO,
        past: Past::Nothing,
    };
}

impl<
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const STORED: usize,
> Solver<T, NX, NU, N, NC> for Newton<T, NX, NU, N, NC, STORED>
{
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        _: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        let weights = WeightSums::of::<M, T, N>(model, terminal);
        // The model may have changed.
        (self.history.has_slopes, self.history.factors.fit) = (false, false);
        if weights.is_far_from(&self.calibrated_for) {
            (self.calibrated_for, self.scales) = (weights, Scales::UNKNOWN);
        }
        Ok(())
    }

    fn spare(&mut self) -> &mut [T] {
        self.lose_gains();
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
        let start = all_finite(&problem.start).then_some(self.past);
        self.solve_from(problem, start, budget).map_or(Status::NotFinite, |outcome| outcome.status)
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
        let Workspace { policy, has_gains, .. } = &self.workspace;
        if *has_gains { policy.state_gains[0] } else { [[T::ZERO; NU]; NX] }
    }

    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>) {
        let plan = self.workspace.plans.split().0;
        plan.inputs = *inputs;
        if let Some(states) = states {
            (plan.states.first, plan.states.rest) = (states[0], *states);
        }
        if self.past == Past::Nothing {
            self.scales = Scales::UNKNOWN;
        }
        (self.past, self.workspace.has_gains) =
            (if states.is_some() { Past::Guess } else { Past::Inputs }, false);
    }

    fn reset(&mut self) {
        (self.past, self.workspace.has_gains) = (Past::Nothing, false);
        self.calibrated_for = WeightSums::ZERO;
    }
}

impl<
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const STORED: usize,
> Newton<T, NX, NU, N, NC, STORED>
{
    /// Makes a new plan. With no `start`, or no finite plan from it, coasts and gives `None`.
    #[inline(always)]
    pub fn solve_from<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        start: Option<Past>,
        budget: &mut Budget,
    ) -> Option<Outcome> {
        let Self { workspace, slopes, scratch, scales, regime, history, past, .. } = self;
        let has_plan = *past != Past::Nothing;
        if matches!(past, Past::Doubtful | Past::WarmStart) && problem.moves_on {
            problem.move_plan_on(workspace.plans.split().0);
        }
        if start == Some(Past::Nothing) {
            *scales = Scales::UNKNOWN;
        }
        let mut solve = Solve {
            problem,
            workspace,
            slopes: slopes.first_mut(),
            scratch: scratch.first_mut(),
            scales,
            regime,
            history,
            plan: Standing { is_trusted: true, ..Standing::default() },
            found: Findings::default(),
            progress: Progress::default(),
        };
        let outcome = start.and_then(|start| solve.solve(start, budget));
        if let Some(outcome) = outcome {
            *past = outcome.past;
        } else {
            problem.coast(workspace.plans.split().0, has_plan);
            *past = if has_plan { Past::Doubtful } else { Past::Nothing };
        }
        outcome
    }

    /// Lends the plans and the policy's memory to a solver that works in turn with this one.
    #[inline(always)]
    pub fn lend(&mut self) -> (&mut Plans<T, NX, NU, N>, &mut Policy<T, NX, NU, N>) {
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

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Newton<T, NX, NU, N, NC>
{
    /// Lends all the memory of a sweep. The next solve must not be a warm start.
    #[inline(always)]
    pub fn lend_all(&mut self) -> Sweeping<'_, T, NX, NU, N> {
        let (Workspace { plans, policy, .. }, [jacobians], [scratch]) =
            (&mut self.workspace, &mut self.slopes, &mut self.scratch);
        Sweeping { plans, policy, jacobians, scratch }
    }
}

/// The memory that a sweep works in.
pub(super) struct Sweeping<'a, T, const NX: usize, const NU: usize, const N: usize> {
    pub plans: &'a mut Plans<T, NX, NU, N>,
    pub policy: &'a mut Policy<T, NX, NU, N>,
    pub jacobians: &'a mut Jacobians<T, NX, NU, N>,
    pub scratch: &'a mut Quadratic<T, NX, NU>,
}
