//! The backward pass: which Hessian the step is found with.
//!
//! The barrier's parameter is fixed, so the Hessian moves only as fast as the plan does, and its old
//! factors often serve. The gradient is always that of the current plan, so a step that is
//! negligible still proves it stationary.

use super::Solve;
use super::forces::{Felt, Regard};
use crate::Real;
use crate::model::{Model, Scheme};
use crate::mpc::problem::Budget;

/// The share of the allowed violation that a feasible plan may keep.
const OVERLOOKED: f32 = 0.9;

/// The most sweeps that one set of factors serves.
const LIFE: u8 = 16;

/// The largest step after which old factors are tried, in units of the negligible fall.
const HOPE: f32 = 1e7;

/// The largest step that they then give and that is taken.
const POLISH: f32 = 20.0;

/// The share of the tolerance that a call's first step aims to leave, if it is on old factors.
const MARGIN: f32 = 0.3;

/// What a backward sweep expects of the step that it has put in the policy.
#[derive(Clone, Copy)]
pub(super) struct Promise<T> {
    pub fall: T,
    pub felt: Felt,
}

/// Why it found no step.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NoStep {
    /// The curvature of the dynamics and the terms left the function with no minimum.
    NotConvex,
    NotFinite,
}

/// How well old factors have served, in units of the negligible fall.
#[derive(Clone, Copy)]
pub(super) struct Reuse<T> {
    /// Whether the last call left factors that fit the next.
    pub fit: bool,
    /// The steps that they have given since the one that they were made for.
    age: u8,
    /// The largest first step that they are expected to settle.
    reach: T,
    /// The last call's first step, and the latest step.
    first: T,
    last: T,
}

impl<T: Real> Reuse<T> {
    pub const NONE: Self =
        Self { fit: false, age: 0, reach: T::ZERO, first: T::ZERO, last: T::ZERO };

    #[inline(always)]
    pub fn is_fresh(&self) -> bool {
        self.age == 0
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
    /// Writes the Newton step into the policy: by a sweep of vectors where that is likely to end the
    /// solve, and otherwise by the Riccati recursion.
    #[inline(always)]
    pub(super) fn sweep_backward(&mut self, budget: &Budget) -> Result<Promise<T>, NoStep> {
        self.set_allowances();
        if self.may_keep_factors(budget) {
            let promise = self.resweep(Regard::Keep);
            let is_judged = budget.used() > 1 && budget.left() > 0;
            let most =
                if is_judged { T::from(POLISH) * self.found.negligible } else { T::INFINITY };
            if promise.fall < most {
                self.plan.is_new = false;
                self.history.factors.age += 1;
                return Ok(promise);
            }
        }
        let regard = match self.plan.is_new {
            true if budget.used() == 1 && budget.left() == 0 => Regard::Decide,
            true => Regard::Review,
            false => Regard::Keep,
        };
        let is_exact = self.plan.is_real() && self.workspace.has_gains;
        let exactness = if is_exact { self.history.exactness } else { T::ZERO };
        self.history.factors.age = 0;
        let promise = self.recurse(regard, self.progress.damping, exactness)?;
        if !self.scales.is_calibrated() {
            self.settle_scales();
        }
        Ok(promise)
    }

    /// Whether the whole Hessian is positive at the current plan.
    #[inline(always)]
    pub(super) fn is_convex(&mut self) -> bool {
        self.linearise();
        self.recurse(Regard::Keep, T::ZERO, T::ONE).is_ok()
    }

    #[inline(always)]
    fn may_keep_factors(&self, budget: &Budget) -> bool {
        let Reuse { age, reach, first, last, .. } = self.history.factors;
        !M::Integrator::LINEAR
            && self.plan.is_factored
            && self.plan.is_new
            && age < LIFE
            && if budget.used() == 1 { first <= reach } else { last <= HOPE.into() }
            && !(self.regime.is_yielding() || self.regime.is_centred())
            && self.progress.damping == T::ZERO
    }

    /// Learns from the step just found how well the one before it did.
    #[inline(always)]
    pub(super) fn note_step(&mut self, budget: &Budget) {
        if M::Integrator::LINEAR {
            return;
        }
        let (reuse, found) = (&mut self.history.factors, &self.found);
        let fall = T::HALF * found.bend / found.negligible;
        if budget.used() == 1 {
            (reuse.first, self.progress.began_on_old_factors) = (fall, reuse.age > 0);
        } else if budget.used() == 2 && self.progress.is_warm {
            // What the first step could have been, and still have settled the plan.
            let reach = T::from(MARGIN) * reuse.last / fall.at_least(T::from(1e-3));
            // Fresh factors say only what old ones could do at best.
            let regained = (T::from(1.5) * reuse.reach).at_least(T::from(0.1) * reach);
            reuse.reach =
                if self.progress.began_on_old_factors { reach } else { reach.at_most(regained) };
        }
        reuse.last = fall;
    }

    #[inline(always)]
    fn set_allowances(&mut self) {
        let (found, regime, feasibility) =
            (&self.found, &mut *self.regime, self.problem.goals.feasibility);
        let is_first = found.negligible == T::ZERO;
        if !is_first {
            regime.energy = found.cost + found.strain + found.negligible;
        }
        let overlooks = self.plan.is_feasible && !is_first;
        regime.overlooked = if overlooks { T::from(OVERLOOKED) * feasibility } else { T::ZERO };
        let is_marginal = !self.plan.is_feasible && self.progress.idle >= 2;
        regime.widening = if is_marginal { T::from(0.75) * feasibility } else { T::ZERO };
    }
}
