//! What a Newton step is predicted to do, and what it then did.

use super::tuning::{MISFIT, OVERWHELMING, ROUNDINGS};
use crate::Real;

/// Which limits take part in a step.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(in crate::mpc) enum Activity {
    #[default]
    None,
    /// Some bounds or limits on change.
    Bounds,
    /// A term too.
    Terms,
}

/// The current plan and the Newton step from it, by the linearised problem. The numbers are costs.
#[derive(Clone, Copy, Default)]
pub(in crate::mpc) struct Prediction<T> {
    /// The merit function at the plan, with the new multipliers, and how much the step lowers it.
    pub merit: T,
    pub decrease: T,
    /// The cost's second derivative along the step.
    pub curvature: T,
    /// The sum of the sizes of the plan's costs, and of the prices that its soft limits pay.
    pub cost: T,
    pub prices: T,
    /// Σ s·λ over the centred limits.
    pub complementarity: T,
    /// That, and what multipliers of the wrong sign hide: how much lower the optimum may be.
    pub duality_gap: T,
    /// That, and the limits that the step breaks: how far it is from solving the linearised problem.
    pub error: T,
    /// Σ curvature·violation² over the hard limits, at the plan and after the step.
    pub infeasibility: T,
    pub infeasibility_after: T,
    /// Σ λ²/curvature over them, and Σ λ·violation after the step.
    pub multiplier_norm: T,
    pub weighted_violation: T,
    /// The decrease that the tolerance allows to be left, and the rounding in `merit`.
    pub negligible: T,
    pub rounding: T,
    /// The number of centred limits, and the share of the step that their slacks can take.
    pub centred_limits: T,
    pub length: T,
    /// Whether any limit has a multiplier, and whether any term is a cost or is near its limit.
    pub has_multipliers: bool,
    pub has_terms: bool,
    pub changes_active_set: bool,
}

impl<T: Real> Prediction<T> {
    /// Adds a cost, with its first two derivatives along the step.
    #[inline(always)]
    pub fn add_cost(&mut self, cost: T, derivative: T, curvature: T) {
        self.merit += cost;
        self.cost += cost.abs();
        self.decrease -= derivative + T::HALF * curvature;
        self.curvature += curvature;
    }

    /// Works out how much of a decrease is negligible, and how much is rounding. Near a target the cost
    /// vanishes but its rounding does not: that follows the `energy` of the plan's distance from zero.
    #[inline(never)]
    pub fn set_tolerances(&mut self, tolerance: T, energy: T, penalty: T) {
        let cost = self.cost + self.prices + penalty * self.infeasibility;
        let (error, underflow) = (T::from(ROUNDINGS) * T::EPSILON, T::MIN_POSITIVE / T::EPSILON);
        let allowed = tolerance.at_least(error) * tolerance.at_least(error);
        self.negligible = allowed * (cost + cost) + T::HALF * error * error * energy + underflow;
        self.rounding += error * (cost + cost.sqrt() * energy.sqrt()) + underflow;
    }

    /// What is at stake in the plan.
    #[inline(always)]
    pub fn size(&self) -> T {
        self.cost + self.prices + self.infeasibility
    }

    #[inline(always)]
    pub fn activity(&self) -> Activity {
        match (self.has_terms, self.has_multipliers) {
            (true, _) => Activity::Terms,
            (_, true) => Activity::Bounds,
            _ => Activity::None,
        }
    }

    /// Whether the step solves the linearised problem.
    #[inline(always)]
    pub fn is_exact(&self) -> bool {
        self.length == T::ONE && self.error <= self.negligible
    }

    /// Whether it comes so near that only the linearisation can be to blame if it fails.
    #[inline(always)]
    pub fn is_nearly_exact(&self) -> bool {
        self.length == T::ONE
            && self.error <= self.negligible.at_least(T::from(MISFIT[0]) * self.decrease)
    }

    /// Whether the step is within the tolerance.
    #[inline(never)]
    pub fn is_small(&self) -> bool {
        let most = self.negligible + self.rounding;
        self.decrease <= most
            && self.decrease >= T::from(-OVERWHELMING) * most
            && self.curvature <= self.negligible + self.negligible
    }

    /// Whether a rollout with this merit does about as well as predicted.
    #[inline(never)]
    pub fn is_met_by(&self, merit: T) -> bool {
        let predicted = self.merit - self.decrease;
        merit <= predicted + T::from(MISFIT[1]) * predicted.abs() + self.rounding
    }
}

/// The step that a search took.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mpc) struct Step<T> {
    /// Its share of the Newton step. Zero if there was none.
    pub length: T,
    /// The actual decrease over the predicted one.
    pub reduction_ratio: T,
    /// Whether even the shortest trial gave NaN.
    pub met_nan: bool,
}

impl<T: Real> Step<T> {
    pub const WHOLE: Self = Self { length: T::ONE, reduction_ratio: T::ONE, met_nan: false };

    #[inline(always)]
    pub fn failed(met_nan: bool) -> Self {
        Self { length: T::ZERO, reduction_ratio: T::ZERO, met_nan }
    }

    #[inline(always)]
    pub fn has_moved(&self) -> bool {
        self.length > T::ZERO
    }
}
