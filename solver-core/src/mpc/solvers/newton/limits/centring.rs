//! The choice of μ.
//!
//! With μ at zero each iteration guesses the active set, which is fastest while few limits change.
//! Once the guesses keep missing, μ makes every limit felt, and then falls with the error.

use super::super::step::{Prediction, Step};
use super::super::tuning::*;
use super::parameters::Parameters;
use crate::Real;

/// What the choice needs to know of the solve.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Situation {
    pub stages: usize,
    pub is_quadratic: bool,
    pub is_rollout: bool,
    pub is_warm: bool,
    pub iterations_left: u32,
}

#[derive(Default)]
pub(in crate::mpc) struct Centring<T> {
    /// The guesses that have missed in a row.
    misses: u8,
    /// What the first of them had at stake, and its infeasibility.
    first_stake: T,
    first_infeasibility: T,
}

impl<T: Real> Centring<T> {
    /// The next iteration's μ, after a step that has or has not `moved` the plan.
    #[inline(always)]
    pub fn next_mu(
        &mut self,
        parameters: &Parameters<T>,
        prediction: &Prediction<T>,
        moved: Option<Step<T>>,
        situation: Situation,
    ) -> T {
        if parameters.is_centred() {
            return lowered(parameters.mu, prediction, moved, situation);
        } else if moved.is_some() || prediction.is_exact() {
            self.restart();
            return T::ZERO;
        }
        if self.misses == 0 {
            self.first_stake = prediction.curvature + prediction.decrease.abs();
            self.first_infeasibility = if situation.is_rollout {
                prediction.infeasibility
            } else {
                prediction.infeasibility_after
            };
        }
        self.misses = self.misses.saturating_add(1);
        let is_wild = prediction.error > T::from(WILD) * prediction.size();
        if !(self.misses >= MISSES || is_wild) || situation.iterations_left < FEW_ITERATIONS / 2 {
            return T::ZERO;
        }
        self.restart();
        let [warm, cold] =
            FIRST_COMPLEMENTARITY.map(|share| T::from(share / situation.stages as f32));
        let stake = self.first_stake.at_most(prediction.size());
        let of_penalties = warm * parameters.penalty * self.first_infeasibility;
        (if situation.is_warm { warm } else { cold } * stake + of_penalties)
            .at_least(prediction.negligible)
    }

    #[inline(always)]
    pub fn restart(&mut self) {
        self.misses = 0;
    }
}

/// Mehrotra's rule: the longer the step that the slacks could take, the further μ falls.
#[inline(always)]
fn lowered<T: Real>(
    mu: T,
    prediction: &Prediction<T>,
    moved: Option<Step<T>>,
    situation: Situation,
) -> T {
    let clamped = |x: T, [least, most]: [f32; 2]| x.at_least(least.into()).at_most(most.into());
    let (cut, count) = (T::ONE - prediction.length, prediction.centred_limits.at_least(T::ONE));
    let mut total = clamped(cut * cut, CENTRING) * prediction.complementarity;
    if !situation.is_quadratic && situation.is_rollout {
        // The linearisation is about to change by this much, and the limits need room to follow.
        let misfit = moved.map_or(T::ZERO, |step| (T::ONE - step.reduction_ratio).abs());
        let curved = prediction.curvature.at_least(T::from(1.0 / DOMINANT) * prediction.decrease);
        let room =
            clamped(misfit, ROOM) * prediction.decrease.at_most(curved.at_most(prediction.size()));
        total = total.at_least(room.at_most(T::from(1.0 / KEPT) * mu * count));
    }
    total.at_least(T::from(1.0 / OVERWHELMING) * prediction.negligible) / count
}
