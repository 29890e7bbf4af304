//! When the hard limits give way, and when they stiffen.
//!
//! Once the multipliers prove that the linearised limits cannot be met, the hard ones become quadratic
//! penalties, which rise until the violation outweighs the cost. They are enforced again as soon as a
//! step can mend them.

use super::super::step::{Prediction, Step};
use super::super::tuning::*;
use super::parameters::Parameters;
use crate::Real;
use crate::kernels::inverse;

/// Why the hard limits are penalties, while they are.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mpc) enum Relaxation {
    /// The linearised limits could not be met.
    InfeasibleStep,
    /// They are the problem's own, so it cannot be solved in this call.
    InfeasibleProblem,
    /// Enforced at once, an obstacle would commit a cold start to whichever side of it came first.
    EasingIn,
}

/// What is to become of the penalties.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mpc) enum Penalty {
    Keep,
    Raise,
    Enforce,
}

impl Relaxation {
    /// The decision after an iteration, whose step may have `moved` the plan.
    #[inline(always)]
    pub fn review<T: Real>(
        self,
        penalty: T,
        prediction: &Prediction<T>,
        moved: Option<Step<T>>,
        is_feasible: bool,
    ) -> Penalty {
        let &Prediction { infeasibility, infeasibility_after, cost, prices, .. } = prediction;
        // A penalty in units of the cost's curvature means nothing beside prices, or a cost with none.
        if self == Self::EasingIn && (prices > cost || prediction.curvature == T::ZERO) {
            return Penalty::Enforce;
        }
        let Some(step) = moved else { return Penalty::Keep };
        let is_firm = penalty >= FIRM_PENALTY.into();
        let is_reliable = prediction.is_nearly_exact()
            && step.length > SHORTEST.into()
            && step.reduction_ratio > T::from(1.0 - MISFIT[1]) * step.length;
        let is_mending = is_reliable && infeasibility_after * RATE.into() <= infeasibility;
        let may_enforce = (is_firm && (self == Self::EasingIn || is_mending))
            || (is_feasible && infeasibility_after == T::ZERO);
        let paid = penalty * infeasibility.at_least(infeasibility_after);
        if may_enforce && self != Self::InfeasibleProblem {
            Penalty::Enforce
        } else if !is_firm || paid < T::from(DOMINANT) * (cost + prices) {
            Penalty::Raise
        } else {
            Penalty::Keep
        }
    }
}

impl<T: Real> Parameters<T> {
    /// Makes the hard limits penalties that outweigh the soft ones. A term's linearisation is often
    /// infeasible far from a solution, so a model that `has_terms` starts gently.
    #[inline(always)]
    pub fn relax(&mut self, prediction: &Prediction<T>, has_terms: bool) {
        let infeasibility = prediction.infeasibility.at_least(prediction.infeasibility_after);
        let least = if has_terms { FIRM_PENALTY } else { FIRM_PENALTY * DOMINANT };
        self.penalty =
            T::from(least).at_least(T::from(DOMINANT) * prediction.prices * inverse(infeasibility));
    }

    /// Whether the cost no longer bears on the violation.
    #[inline(always)]
    pub fn is_penalty_decisive(&self) -> bool {
        self.penalty >= (FIRM_PENALTY * DOMINANT).into()
    }

    /// Returns false if the penalty is already as high as this precision can use.
    #[inline(always)]
    pub fn raise_penalty(&mut self, factor: f32, prediction: &Prediction<T>) -> bool {
        let is_possible = self.penalty * T::EPSILON < T::ONE
            || self.penalty * prediction.infeasibility < T::from(STIFFEST) * prediction.prices;
        if is_possible {
            self.penalty *= factor.into();
        }
        is_possible
    }
}

/// The last resort, for a limit that is so hard to move that its multiplier would crawl.
#[derive(Default)]
pub(in crate::mpc) struct Stiffening<T> {
    /// What the last step on a settled active set left.
    infeasibility: T,
}

impl<T: Real> Stiffening<T> {
    /// A higher stiffness, if one is due. It stays within two rises of the `usual`.
    #[inline(always)]
    pub fn review(
        &mut self,
        parameters: &Parameters<T>,
        prediction: &Prediction<T>,
        usual: T,
    ) -> Option<T> {
        let (last, now) = (self.infeasibility, prediction.infeasibility_after);
        let is_settled = prediction.length > T::HALF
            && prediction.duality_gap <= T::from(OVERWHELMING) * prediction.negligible
            && !parameters.has_penalties();
        let is_slow = last > T::ZERO && now * DOMINANT.into() > last;
        let is_due = is_settled && is_slow && parameters.stiffness <= usual * DOMINANT.into();
        self.infeasibility = if is_settled && !is_due { now } else { T::ZERO };
        is_due.then(|| parameters.stiffness * DOMINANT.into())
    }
}
