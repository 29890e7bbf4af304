//! Whether to follow a Newton step, and how far.

mod line_search;
mod shooting;
#[cfg(test)]
mod tests;

pub(super) use shooting::Shooting;

use super::iterate::{Kind, Law, Trials};
use super::step::{Prediction, Step};
use super::tuning::*;
use crate::Real;

/// What the search needs to know of the solve.
#[derive(Clone, Copy)]
pub(super) struct Occasion {
    pub has_converged: bool,
    pub is_centred: bool,
    pub is_quadratic: bool,
    pub is_warm: bool,
    /// Whether iterations are being lost in rounding, to which landing on the bounds would add.
    pub is_stalling: bool,
    pub iterations_left: u32,
}

impl Occasion {
    #[inline(always)]
    fn law<T: Real>(&self, length: T) -> Law<T> {
        if length == T::ONE && !self.is_stalling { Law::Landing } else { Law::Step(length) }
    }
}

/// What one call's searches have seen.
#[derive(Default)]
pub(super) struct Search<T> {
    pub shooting: Shooting<T>,
    /// Whether the last step was too far from solving the linearised problem to be worth following.
    was_rough: bool,
    has_stepped: bool,
    /// Whether any step has been more than negligible.
    has_had_work: bool,
    /// The searches in a row that have met only NaN.
    nan_searches: u8,
}

impl<T: Real> Search<T> {
    /// Moves the plan, once the step is near enough to solving the linearised problem or few
    /// iterations are left. Until then the plan and its derivatives stay, and only the multipliers move.
    #[inline(always)]
    pub fn step(
        &mut self,
        iterate: &mut impl Trials<T>,
        prediction: &Prediction<T>,
        occasion: Occasion,
    ) -> Option<Step<T>> {
        let (&Prediction { decrease, curvature, .. }, plan) = (prediction, *iterate.plan());
        let worth = if plan.is_rollout() { decrease } else { curvature.at_least(decrease) };
        let allowed =
            T::from(if occasion.is_centred { STEP_ERROR[1] } else { STEP_ERROR[0] }) * worth;
        self.was_rough = !(prediction.is_exact() || prediction.error <= allowed);
        let is_felt = (decrease + curvature) * DOMINANT.into() > prediction.negligible;
        self.has_had_work |= is_felt;
        if occasion.has_converged {
            // One step in a call is always taken, or small errors would never be put right.
            let is_settled = self.has_stepped && plan.is_feasible && !occasion.is_centred;
            // The cost of a cold start, or of an active limit, makes a loose measure of the inputs.
            let is_loose = is_felt && (prediction.has_multipliers || !occasion.is_warm);
            if is_settled && !is_loose {
                return None;
            }
        } else if self.was_rough && occasion.iterations_left >= FEW_ITERATIONS {
            let is_curved = !occasion.is_quadratic && plan.is_rollout();
            let step = is_curved.then(|| line_search::follow_slacks(iterate, prediction))?;
            self.has_stepped |= step.is_some();
            return step;
        }
        let step =
            self.shooting.step(iterate, prediction, occasion).unwrap_or_else(|| match plan.kind {
                Kind::Rollout => line_search::backtrack(iterate, prediction, occasion),
                _ => self.shooting.close_defects(iterate, prediction, occasion),
            });
        self.note(step);
        Some(step)
    }

    /// Replaces a plan that is not a rollout by one, at once. Returns false if none is finite.
    #[inline(always)]
    pub fn insist_on_rollout(
        &mut self,
        iterate: &mut impl Trials<T>,
        prediction: &Prediction<T>,
    ) -> bool {
        let step = self.shooting.best_rollout(iterate, prediction, Law::Landing, false);
        self.nan_searches = step.met_nan.into();
        !step.met_nan
    }

    /// A deadline gives no warning, so it can come while only the multipliers have moved.
    #[cold]
    #[inline(never)]
    pub fn take_untried_step(&self, iterate: &mut impl Trials<T>) {
        // Multipliers from a step that was not worth following would misjudge it.
        if self.was_rough {
            iterate.clear_multipliers();
        }
        let merit = iterate.roll_out(Law::OpenLoop, T::INFINITY, false).merit;
        for law in [Law::Landing, Law::Step((1.0 / RATE).into()), Law::Step(SHORTEST.into())] {
            if iterate.adopt(law, merit, false) < merit {
                return;
            }
        }
    }

    #[inline(always)]
    fn note(&mut self, step: Step<T>) {
        self.nan_searches = if step.met_nan { self.nan_searches.saturating_add(1) } else { 0 };
        self.has_stepped |= step.has_moved();
    }

    /// Has a plan that was put in by hand take a step before it counts as settled.
    #[inline(always)]
    pub fn require_step(&mut self) {
        self.has_stepped = false;
    }

    #[inline(always)]
    pub fn trusts_multipliers(&self) -> bool {
        !self.was_rough
    }

    #[inline(always)]
    pub fn has_had_work(&self) -> bool {
        self.has_had_work
    }

    #[inline(always)]
    pub fn nan_searches(&self) -> u8 {
        self.nan_searches
    }
}
