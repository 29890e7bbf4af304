//! The way from a plan whose states are only a guess to a real one.

use super::Solve;
use super::findings::Task;
use super::line_search::Step;
use super::rollout::{Law, Trial};
use crate::Real;
use crate::model::{Model, Scheme};
use crate::mpc::problem::Budget;

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Makes a shifted plan real, by its Newton step if that does as it promised.
    #[inline(always)]
    pub(super) fn leave_shifted(&mut self, is_likely: bool) -> Step<T> {
        let trial = self.roll_out(Law::Step(T::ONE), T::INFINITY, is_likely);
        if self.found.is_kept_by(trial.merit) {
            self.accept(trial);
            return Step::WHOLE;
        }
        self.leave_guess(false)
    }

    /// Takes the whole step of a cold start. Until a rollout does about as well as the step promises,
    /// the states go where the linearised dynamics put them, which is multiple shooting. A rollout
    /// of so long a step can end in any of the local minima.
    #[inline(always)]
    pub(super) fn leap(&mut self, budget: &Budget) -> Option<Step<T>> {
        // Limits on states that no input reaches would only mislead.
        let may_leap =
            !M::Integrator::LINEAR && budget.left() > 4 && self.found.pressure == T::ZERO;
        self.plan.leaps =
            core::mem::take(&mut self.plan.leaps).checked_sub(1).filter(|_| may_leap)?;
        let trial = self.roll_out(Law::Step(T::ONE), T::INFINITY, false);
        let (first, best) = self.plan.first_and_best.get_or_insert((self.found.merit, T::INFINITY));
        *best = best.at_most(trial.merit);
        let promised = self.found.merit - self.found.fall;
        if self.found.is_kept_by(trial.merit)
            || trial.merit <= promised + T::from(0.25) * (*first - promised)
        {
            self.plan.leaps = 0;
            self.accept(trial);
            return Some(Step::WHOLE);
        }
        // The rollout has written over the gaps.
        self.linearise();
        self.sweep_forward(Task::Follow);
        self.workspace.plans.swap();
        self.start_from_guess();
        self.plan.may_rest = true;
        Some(Step::WHOLE)
    }

    /// Replaces a guess by the best real plan that its Newton step leads to. Unless it `has_time`,
    /// it stops at the first step that is worse for being shorter.
    #[inline(never)]
    pub(super) fn leave_guess(&mut self, has_time: bool) -> Step<T> {
        let steps = [1.0, 0.5, 0.25, 0.0].map(|length| Law::Step(T::from(length)));
        let others = [Law::OpenLoop, Law::Rest(T::ZERO), Law::Rest(T::HALF), Law::Rest(T::ONE)];
        let (mut best, mut chosen, mut is_spare, mut is_rising) =
            (Trial::<T>::NONE, None, false, false);
        for (i, law) in steps.into_iter().chain(others).enumerate() {
            let is_wanted = match i {
                0..=3 => self.workspace.has_gains && !is_rising,
                5 => (self.plan.may_rest && best.merit >= self.plan.rest_merit) || chosen.is_none(),
                _ => chosen.is_none(),
            };
            if !is_wanted {
                continue;
            }
            let trial = self.roll_out(law, best.merit + best.merit.abs(), false);
            // With no time, a real plan that beats the guess will do.
            let will_do = !has_time && self.plan.may_rest && trial.merit < self.found.merit;
            if i == 0 && (will_do || self.found.is_kept_by(trial.merit)) {
                self.accept(trial);
                return Step::WHOLE;
            }
            is_spare = trial.merit < best.merit;
            if is_spare {
                (best, chosen) = (trial, Some(law));
            }
            is_rising = !is_spare && chosen.is_some() && !has_time;
        }
        let best_on_the_way = self.plan.first_and_best.take().map_or(T::INFINITY, |(_, best)| best);
        if has_time && best.merit > best_on_the_way + best_on_the_way.abs() {
            // The leaps have led astray, so start again without them.
            self.stand_still();
            self.plan.leaps = 0;
        } else if is_spare {
            self.accept(best);
        } else if chosen.is_none_or(|law| self.adopt(law, T::INFINITY, false) == T::INFINITY) {
            return Step { length: T::ZERO, quality: T::ZERO, met_nan: true };
        }
        // The multipliers were for a plan that has not come about.
        self.workspace.clear_pairs();
        (self.regime.centring, self.plan.is_factored) = (T::ZERO, false);
        Step::WHOLE
    }
}
