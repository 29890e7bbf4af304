//! The current plan with its multipliers, and the passes along the horizon that read and move them.
//!
//! Nothing here decides anything. Only this folder knows which derivatives and factors still hold.

mod farkas;
mod forward;
mod guesses;
mod resweep;
mod riccati;
mod rollout;
#[cfg(test)]
mod tests;

pub(super) use riccati::{Direction, NoDirection};
pub(super) use rollout::{Law, Trial, Trials};

use super::limits::{Pair, Parameters, Scales, Task};
use crate::Real;
use crate::kernels::difference;
use crate::model::{Model, Scheme};
use crate::mpc::problem::{Horizon, Plans, Policy, Problem};
use crate::mpc::stagewise::{Jacobians, PerLimit, Quadratic};
use crate::unroll::rolled;

/// The memory that an iteration works in, which is also the warm start.
#[derive(Clone)]
pub(super) struct Workspace<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    pub parameters: Parameters<T>,
    pub scales: Scales<T, NX, NU, NC>,
    /// Whether the policy holds the gains of the current plan.
    pub has_gains: bool,
    pub plans: Plans<T, NX, NU, N>,
    pub policy: Policy<T, NX, NU, N>,
    pairs: PerLimit<Pair<T>, NX, NU, N, NC>,
    /// Which terms the last rollout broke.
    broken: Horizon<[bool; NC], N>,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Workspace<T, NX, NU, N, NC>
{
    pub const EMPTY: Self = Self {
        parameters: Parameters::ZERO,
        scales: Scales::UNKNOWN,
        has_gains: false,
        plans: Plans::EMPTY,
        policy: Policy::EMPTY,
        pairs: PerLimit::all(Pair::INACTIVE),
        broken: Horizon::all([false; NC]),
    };
}

/// How the plan's states bear on its inputs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Kind {
    /// There is no plan yet.
    #[default]
    None,
    /// They follow from the inputs and the start.
    Rollout,
    /// They follow from the inputs, and from where the last call expected the robot to be.
    Shifted,
    /// They need not follow from them.
    Guess,
}

/// What is known of the current plan.
#[derive(Clone, Copy, Default)]
pub(super) struct Standing<T> {
    pub kind: Kind,
    /// The merit function, as its rollout found it.
    pub merit: T,
    /// Whether it is a rollout that meets every hard limit.
    pub is_feasible: bool,
}

impl<T> Standing<T> {
    #[inline(always)]
    pub fn is_rollout(&self) -> bool {
        self.kind == Kind::Rollout
    }
}

/// What has been worked out along the current plan.
#[derive(Clone, Copy, PartialEq)]
enum Linearisation {
    None,
    Jacobians,
    /// The spare plan also holds the defects: how far the dynamics lead past each state of a guess.
    WithDefects,
}

/// What the Hessian's factors are good for.
#[derive(Clone, Copy, PartialEq)]
enum Factors {
    Nothing,
    /// The present active set, on a plan near this one.
    ThisActiveSet,
}

/// What one call leaves for the next to reuse.
#[derive(Clone, Copy)]
pub(super) struct Derivatives(Linearisation, Factors);

impl Derivatives {
    pub const NONE: Self = Self(Linearisation::None, Factors::Nothing);
}

pub(super) struct Iterate<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    pub problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    workspace: &'a mut Workspace<T, NX, NU, N, NC>,
    /// A linear plant has neither.
    jacobians: Option<&'a mut Jacobians<T, NX, NU, N>>,
    scratch: Option<&'a mut Quadratic<T, NX, NU>>,
    plan: Standing<T>,
    linearisation: Linearisation,
    factors: Factors,
    /// Whether no backward sweep has seen the plan yet.
    is_new: bool,
}

impl<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Iterate<'a, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Whether the problem is a convex quadratic program, and so its own linearisation.
    pub const IS_QUADRATIC: bool = M::Integrator::LINEAR && NC == 0;

    /// Whether Jacobians are kept, and differentiating a stage gives the very state that a rollout does.
    const JACOBIANS_ARE_EXACT: bool =
        !M::Integrator::LINEAR && M::Integrator::JACOBIAN_RULE.is(M::Integrator::RULE);

    #[inline(always)]
    pub fn new(
        problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
        workspace: &'a mut Workspace<T, NX, NU, N, NC>,
        jacobians: Option<&'a mut Jacobians<T, NX, NU, N>>,
        scratch: Option<&'a mut Quadratic<T, NX, NU>>,
    ) -> Self {
        let (plan, Derivatives(linearisation, factors)) = (Standing::default(), Derivatives::NONE);
        Self { problem, workspace, jacobians, scratch, plan, linearisation, factors, is_new: false }
    }

    #[inline(always)]
    pub fn parameters(&mut self) -> &mut Parameters<T> {
        &mut self.workspace.parameters
    }

    #[inline(always)]
    pub fn is_calibrated(&self) -> bool {
        self.workspace.scales.is_calibrated
    }

    /// Whether the plan is new, and old factors can still give it a step.
    #[inline(always)]
    pub fn can_resweep(&self) -> bool {
        let parameters = &self.workspace.parameters;
        !M::Integrator::LINEAR
            && self.factors == Factors::ThisActiveSet
            && self.is_new
            && !(parameters.has_penalties() || parameters.is_centred())
    }

    /// Has the next step come from a new Riccati recursion.
    #[inline(always)]
    pub fn discard_factors(&mut self) {
        self.factors = Factors::Nothing;
    }

    /// What the next call may reuse: the Jacobians of a plan that `is_solved`, and factors with no limits in them.
    #[inline(always)]
    pub fn derivatives(&self, is_solved: bool, has_multipliers: bool) -> Derivatives {
        Derivatives(
            if is_solved { self.linearisation } else { Linearisation::None },
            if has_multipliers { Factors::Nothing } else { self.factors },
        )
    }

    /// Differentiates the model along the plan, and finds a guess's defects, unless that has been done.
    #[inline(never)]
    pub fn linearise(&mut self) {
        let (problem, (plan, spare)) = (self.problem, self.workspace.plans.split());
        let is_guess = self.plan.kind == Kind::Guess;
        let now = if is_guess { Linearisation::WithDefects } else { Linearisation::Jacobians };
        let before = core::mem::replace(&mut self.linearisation, now);
        let is_needed = before == Linearisation::None && !M::Integrator::LINEAR;
        let mut jacobians = self.jacobians.as_mut().filter(|_| is_needed);
        if jacobians.is_none() && (!is_guess || before == now) {
            return;
        }
        for k in rolled::<N>() {
            let (x, u) = (&plan.states[k], &plan.inputs[k]);
            let next = match &mut jacobians {
                Some(jacobians) => jacobians.differentiate(problem, x, u, k),
                None => problem.simulate(x, u, k),
            };
            if is_guess {
                spare.states.rest[k] = difference(&next, &plan.states.rest[k]);
            }
        }
    }

    /// Whether a step has been found for this plan, and not followed.
    #[inline(always)]
    pub fn has_untried_step(&self) -> bool {
        !self.is_new && self.workspace.has_gains
    }

    /// Has the next sweep find the active set afresh, from what the plan breaks.
    #[inline(always)]
    pub fn restart_active_set(&mut self) {
        self.clear_multipliers();
        self.is_new = true;
    }

    /// Puts every pair on s·λ = `mu`.
    #[inline(always)]
    pub fn centre(&mut self, mu: T) {
        self.workspace.parameters.mu = mu;
        self.sweep_forward(Task::Centre, false);
    }

    /// Takes μ to zero, with each limit active or inactive.
    #[inline(never)]
    pub fn decide_active_set(&mut self) {
        if self.workspace.parameters.is_centred() {
            self.sweep_forward(Task::Decide, false);
            self.workspace.parameters.mu = T::ZERO;
        }
    }
}
