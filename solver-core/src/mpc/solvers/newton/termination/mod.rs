//! The tests that end a solve.

mod saddle;
#[cfg(test)]
mod tests;

pub(super) use saddle::{Check, Saddles};

use super::iterate::Standing;
use super::step::Prediction;
use super::tuning::{DOMINANT, MISSES, OVERWHELMING, PATIENCE};
use crate::{Real, Status};

/// Whether the plan is stationary: the step from it is negligible, and the multipliers have their
/// proper signs. A feasible plan is then optimal even if that step breaks a limit.
#[inline(always)]
pub(super) fn is_stationary<T: Real>(
    plan: &Standing<T>,
    prediction: &Prediction<T>,
    has_penalties: bool,
) -> bool {
    let is_settled = if plan.is_feasible {
        prediction.duality_gap <= prediction.negligible
    } else {
        prediction.is_exact() && (has_penalties || prediction.infeasibility == T::ZERO)
    };
    plan.is_rollout() && is_settled && prediction.is_small()
}

/// The same for a plan whose step predicted a little more than that, and delivered nothing.
#[inline(always)]
pub(super) fn is_nearly_stationary<T: Real>(
    plan: &Standing<T>,
    prediction: &Prediction<T>,
) -> bool {
    let most = T::from(DOMINANT) * (prediction.negligible + prediction.rounding);
    plan.is_feasible
        && prediction.is_exact()
        && prediction.decrease.abs() + prediction.curvature <= most
}

/// Counts the iterations since a step last gained more than rounding.
#[derive(Default)]
pub(super) struct Stall(u8);

impl Stall {
    #[inline(always)]
    pub fn count(&mut self) -> Option<Status> {
        self.0 = self.0.saturating_add(1);
        (self.0 > PATIENCE).then_some(Status::Stalled)
    }

    /// Takes in a step that has moved the plan.
    #[inline(always)]
    pub fn note_move<T: Real>(&mut self, prediction: &Prediction<T>) {
        if prediction.decrease > T::from(OVERWHELMING) * prediction.rounding {
            self.0 = 0;
        }
    }

    #[inline(always)]
    pub fn is_stalling(&self) -> bool {
        self.0 >= MISSES
    }
}
