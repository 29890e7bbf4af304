//! The first plan of a solve.

use super::Solve;
use super::pair::Regime;
use super::progress::History;
use super::rollout::Law;
use super::standing::Footing;
use crate::kernels::{all_finite, difference};
use crate::model::{Model, is_even};
use crate::unroll::rolled;
use crate::{Barrier, Real};

/// What the hard limits of a cold start begin as, where there are terms.
const FIRST_PENALTY: f32 = 0.1;

/// The most steps of a cold start that may leave gaps in the plan.
const LEAPS: u8 = 10;

/// What the current plan, already moved on in time, is good for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mpc) enum Past {
    Nothing,
    /// Its multipliers mean nothing, and a fresh plan may be better.
    Doubtful,
    WarmStart,
    /// It is the user's guess at the inputs.
    Inputs,
    /// It is a guess at the states too, which need not follow from the inputs.
    Guess,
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
    /// Makes the plan that the first Newton step starts from, unless the data are not finite.
    #[inline(always)]
    pub(super) fn begin(&mut self, past: Past) -> Option<()> {
        let goals = &self.problem.goals;
        self.progress.is_warm = past == Past::WarmStart && self.scales.is_calibrated();
        self.progress.has_moved = self.progress.is_warm;
        if self.progress.is_warm {
            if self.problem.moves_on {
                self.workspace.shift_pairs(self.problem);
            }
        } else {
            self.workspace.clear_pairs();
            (*self.regime, *self.history) = (Regime::NONE, History::NONE);
            self.regime.energy = T::INFINITY;
            // Held at once, an obstacle would commit the plan to whichever side of it came first.
            if NC > 0 && past == Past::Nothing {
                self.regime.penalty = T::from(FIRST_PENALTY);
                self.regime.is_easing_in = true;
            }
        }
        self.regime.set_stiffness(goals.stiffness);
        self.regime.is_modified = goals.barrier == Barrier::Modified;
        self.plan.is_factored = self.history.factors.fit;
        if core::mem::take(&mut self.history.has_slopes) && self.keep_slopes() {
            return Some(());
        }
        if matches!(past, Past::Nothing | Past::Guess) {
            self.plan.leaps = LEAPS;
        }

        let mut best = T::INFINITY;
        match past {
            Past::Nothing => {}
            Past::Guess => {
                return self.cost_of_standing_still().is_finite().then(|| self.start_from_guess());
            }
            _ => {
                let ahead = usize::from(self.problem.passed() > 0.5);
                best = self.adopt(self.following(ahead), best, true);
            }
        }
        if past != Past::Doubtful && best < T::INFINITY {
            return Some(());
        }
        // An unstable plant runs away under any fixed input, and another may leave its domain.
        // Standing still is then a far better plan to linearise about, though no input follows it.
        let (is_cold, still) = (past == Past::Nothing, self.cost_of_standing_still());
        let most = T::from(if is_cold { 2.0 } else { 100.0 }) * still;
        let rest = self.roll_out(Law::Rest(T::ZERO), most, best == T::INFINITY);
        self.plan.rest_merit = rest.merit.at_most(most);
        if rest.merit < best {
            self.accept(rest);
        }
        if best.at_most(rest.merit) > most {
            self.stand_still();
            self.plan.merit = still;
        }
        (self.plan.footing != Footing::None).then_some(())
    }

    /// Starts from the last call's plan and slopes, one stage on, if they allow. The first step
    /// then needs no rollout and no derivatives but the last stage's.
    #[inline(always)]
    fn keep_slopes(&mut self) -> bool {
        let (problem, plan) = (self.problem, self.workspace.plans.split().0);
        // The dynamics' curvature needs a real plan.
        let is_possible = Self::SLOPES_ARE_EXACT
            && self.history.exactness == T::ZERO
            && problem.passed() == 1.0
            && is_even(problem.model, N);
        let Some(slopes) = self.slopes.as_mut().filter(|_| is_possible) else {
            return false;
        };
        slopes.shift();
        let last = slopes.differentiate(problem, &plan.states[N - 1], &plan.inputs[N - 1], N - 1);
        if !all_finite(&last) {
            return false;
        }
        unroll!(NX, |i| plan.states[N][i] = last[i]);
        self.workspace.broken[N] = [true; NC];
        (self.plan.footing, self.plan.is_linearised, self.plan.is_new) =
            (Footing::Shifted, true, true);
        true
    }

    /// The current plan, with its feedback if it has any.
    #[inline(always)]
    pub(super) fn following(&self, ahead: usize) -> Law<T> {
        if self.workspace.has_gains { Law::Feedback { ahead } } else { Law::OpenLoop }
    }

    /// Roughly. It is NaN if the model cannot take even one step from the start.
    #[inline(never)]
    fn cost_of_standing_still(&self) -> T {
        let (problem, mut twice) = (self.problem, T::ZERO);
        for k in rolled::<N>().map(|k| k + 1) {
            let (q, error) = (problem.weights(k).0, difference(&problem.start, problem.target(k)));
            unroll!(NX, |i| twice +=
                if k < N { q[i] } else { problem.terminal[i][i] } * error[i] * error[i]);
        }
        T::HALF * twice
    }

    #[inline(never)]
    pub(super) fn stand_still(&mut self) {
        let (problem, plan) = (self.problem, self.workspace.plans.split().0);
        // The input at rest may lead out of the model's domain in a single step.
        let input = |k, share: f32| {
            let (limits, rest) = (problem.input_limits(k), problem.weights(k).2);
            array!(NU, |i| limits[i].clamp(limits[i].toward_middle(rest[i], share.into())))
        };
        let is_finite =
            |&share: &f32| all_finite(&problem.simulate(&problem.start, &input(0, share), 0));
        let Some(share) = [0.0, 1.0, 2.0].into_iter().find(is_finite) else { return };
        for k in rolled::<N>() {
            plan.states.rest[k] = array!(NX, |i| problem.start[i]);
            plan.inputs[k] = input(k, share);
        }
        self.plan.may_rest = true;
        self.start_from_guess();
    }

    #[inline(always)]
    pub(super) fn start_from_guess(&mut self) {
        self.workspace.plans.split().0.states.first = array!(NX, |i| self.problem.start[i]);
        let plan = &mut self.plan;
        (plan.footing, plan.is_new, plan.is_feasible) = (Footing::Guess, false, false);
        (plan.is_linearised, plan.is_factored, self.workspace.has_gains) = (false, false, false);
    }
}
