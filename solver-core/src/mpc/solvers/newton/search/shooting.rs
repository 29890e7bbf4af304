//! The way from a plan with defects to a rollout.

use super::super::iterate::{Kind, Law, Trial, Trials};
use super::super::step::{Prediction, Step};
use super::super::tuning::{FEW_ITERATIONS, REDUCTION_RATIO, SHOOTING_STEPS};
use super::Occasion;
use crate::Real;

#[derive(Default)]
pub(in crate::mpc) struct Shooting<T> {
    /// The steps that may still leave defects.
    steps_left: u8,
    /// The least that the merit can be under the input at rest.
    rest_merit: T,
    /// Whether a guess has been the solver's own, so that the input at rest may replace it.
    has_own_guess: bool,
}

impl<T: Real> Shooting<T> {
    /// Lets the first steps leave defects.
    #[inline(always)]
    pub fn allow(&mut self) {
        self.steps_left = SHOOTING_STEPS;
    }

    #[inline(always)]
    pub fn note_start(&mut self, rest_merit: T, is_own_guess: bool) {
        (self.rest_merit, self.has_own_guess) = (rest_merit, is_own_guess);
    }

    #[inline(always)]
    pub fn has_own_guess(&self) -> bool {
        self.has_own_guess
    }

    /// Takes the whole step of a cold start. Until a rollout does about as well as predicted, the
    /// states go where the linearised dynamics put them, which is multiple shooting. A rollout of so
    /// long a step can end in any of the local minima.
    #[inline(always)]
    pub(super) fn step<I: Trials<T>>(
        &mut self,
        iterate: &mut I,
        prediction: &Prediction<T>,
        occasion: Occasion,
    ) -> Option<Step<T>> {
        // Limits on states that no input reaches would only mislead.
        let is_useful = !I::IS_LINEAR
            && occasion.iterations_left > FEW_ITERATIONS / 2
            && prediction.multiplier_norm == T::ZERO;
        self.steps_left =
            core::mem::take(&mut self.steps_left).checked_sub(1).filter(|_| is_useful)?;
        let trial = iterate.roll_out(occasion.law(T::ONE), T::INFINITY, false);
        let is_good = prediction.decrease > T::ZERO
            && prediction.merit - trial.merit > prediction.decrease * REDUCTION_RATIO[1].into();
        if is_good || prediction.is_met_by(trial.merit) {
            self.steps_left = 0;
            iterate.accept(trial, false);
        } else {
            iterate.follow_linearisation();
            self.has_own_guess = true;
        }
        Some(Step::WHOLE)
    }

    /// Follows a step to a rollout.
    #[inline(always)]
    pub(super) fn close_defects<I: Trials<T>>(
        &mut self,
        iterate: &mut I,
        prediction: &Prediction<T>,
        occasion: Occasion,
    ) -> Step<T> {
        let (whole, is_shifted) =
            (occasion.law(T::ONE), !I::IS_LINEAR && iterate.plan().kind == Kind::Shifted);
        if is_shifted {
            let trial = iterate.roll_out(whole, T::INFINITY, occasion.iterations_left > 0);
            if prediction.is_met_by(trial.merit) {
                iterate.accept(trial, false);
                return Step::WHOLE;
            }
        }
        self.best_rollout(
            iterate,
            prediction,
            whole,
            !is_shifted && occasion.iterations_left >= FEW_ITERATIONS,
        )
    }

    /// Takes the best rollout that the step leads to, and failing those any that is finite. Unless it
    /// `has_time`, it stops at the first that is worse for being shorter.
    #[inline(never)]
    pub(super) fn best_rollout(
        &mut self,
        iterate: &mut impl Trials<T>,
        prediction: &Prediction<T>,
        whole: Law<T>,
        has_time: bool,
    ) -> Step<T> {
        let steps = [whole, Law::Step(T::HALF), Law::Step(T::HALF * T::HALF), Law::Step(T::ZERO)];
        let others = [Law::OpenLoop, Law::Rest(T::ZERO), Law::Rest(T::HALF), Law::Rest(T::ONE)];
        let (mut best, mut chosen) = (Trial::new(T::INFINITY, false), None);
        let (mut is_best_in_memory, mut is_rising) = (false, false);
        let was_guess = iterate.plan().kind == Kind::Guess;
        self.steps_left = 0;
        for law in steps.into_iter().chain(others) {
            let is_wanted = match law {
                Law::Landing | Law::Step(_) => iterate.has_gains() && !is_rising,
                Law::Rest(share) if share == T::ZERO && self.has_own_guess => {
                    best.merit >= self.rest_merit
                }
                _ => chosen.is_none(),
            };
            if !is_wanted {
                continue;
            }
            let trial = iterate.roll_out(law, best.merit + best.merit.abs(), false);
            // With no time, a rollout that beats the guess will do.
            let will_do = !has_time && self.has_own_guess && trial.merit < prediction.merit;
            if law == whole && (will_do || prediction.is_met_by(trial.merit)) {
                iterate.accept(trial, false);
                return Step::WHOLE;
            }
            is_best_in_memory = trial.merit < best.merit;
            if is_best_in_memory {
                (best, chosen) = (trial, Some(law));
            }
            is_rising = !is_best_in_memory && chosen.is_some() && !has_time;
        }
        if is_best_in_memory {
            iterate.accept(best, false);
        } else if chosen.is_none_or(|law| iterate.adopt(law, T::INFINITY, false) == T::INFINITY) {
            return Step::failed(true);
        }
        if was_guess {
            // The multipliers were for a plan that has not come about.
            iterate.clear_multipliers();
        }
        Step::WHOLE
    }
}
