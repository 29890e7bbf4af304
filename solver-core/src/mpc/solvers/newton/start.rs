//! The first plan of a solve, and the way from a guess to a real plan.

use super::Solve;
use super::findings::Task;
use super::line_search::Step;
use super::pair::Regime;
use super::progress::History;
use super::rollout::Law;
use crate::kernels::{all_finite, difference};
use crate::model::{Model, Scheme};
use crate::mpc::problem::Budget;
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
            self.workspace.shift_pairs(self.problem);
        } else {
            self.workspace.clear_pairs();
            (*self.regime, *self.history) =
                (Regime::NONE, History { exactness: T::ZERO, tested: [T::ZERO; 2] });
            self.regime.energy = T::INFINITY;
            // Held at once, an obstacle would commit the plan to whichever side of it came first.
            if NC > 0 && past == Past::Nothing {
                self.regime.penalty = T::from(FIRST_PENALTY);
                self.regime.is_easing_in = true;
            }
        }
        self.regime.stiffness = goals.stiffness;
        self.regime.inverse_shift =
            if goals.barrier == Barrier::Modified { goals.stiffness } else { T::ZERO };
        if matches!(past, Past::Nothing | Past::Guess) && !M::Integrator::LINEAR {
            self.plan.leaps = LEAPS;
        }

        let mut best = T::INFINITY;
        match past {
            Past::Nothing => {}
            Past::Guess => {
                return self.cost_of_standing_still().is_finite().then(|| self.start_from_guess());
            }
            _ => best = self.adopt(self.following(usize::from(self.problem.pace() > 0.5)), best),
        }
        if past != Past::Doubtful && best < T::INFINITY {
            return Some(());
        }
        best = self.adopt(Law::Rest(T::ZERO), best);
        // An unstable plant runs away under any fixed input, and another may leave its domain.
        // Standing still is then a far better plan to linearise about, though no input follows it.
        let still = self.cost_of_standing_still();
        if best > T::from(2.0) * still && past == Past::Nothing || best > T::from(100.0) * still {
            self.stand_still();
        }
        (self.plan.is_real || self.plan.is_guess).then_some(())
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
        for k in 1..=N {
            let (q, error) = (problem.weights(k).0, difference(&problem.start, problem.target(k)));
            unroll!(NX, |i| twice +=
                if k < N { q[i] } else { problem.terminal[i][i] } * error[i] * error[i]);
        }
        T::HALF * twice
    }

    #[inline(never)]
    fn stand_still(&mut self) {
        let (problem, plan) = (self.problem, self.workspace.plans.split().0);
        // The input at rest may lead out of the model's domain in a single step.
        let input = |k, share: f32| {
            let (limits, rest) = (problem.input_limits(k), problem.weights(k).2);
            array!(NU, |i| limits[i].clamp(limits[i].toward_middle(rest[i], share.into())))
        };
        let is_finite =
            |&share: &f32| all_finite(&problem.simulate(&problem.start, &input(0, share), 0));
        let Some(share) = [0.0, 1.0, 2.0].into_iter().find(is_finite) else { return };
        for k in 0..N {
            (plan.states.rest[k], plan.inputs[k]) = (problem.start, input(k, share));
        }
        self.plan.may_rest = true;
        self.start_from_guess();
    }

    #[inline(always)]
    fn start_from_guess(&mut self) {
        self.workspace.plans.split().0.states.first = self.problem.start;
        (
            self.plan.is_guess,
            self.plan.is_real,
            self.plan.is_new,
            self.plan.is_feasible,
            self.workspace.has_gains,
        ) = (true, false, false, false, false);
    }

    /// Takes the whole step of a cold start. Until a rollout does about as well as the step promises,
    /// the states go where the linearised dynamics put them, which is multiple shooting. A rollout
    /// of so long a step can end in any of the local minima.
    #[inline(never)]
    pub(super) fn leap(&mut self, budget: &Budget) -> Option<Step<T>> {
        // Limits on states that no input reaches would only mislead.
        let may_leap = budget.left() > 4 && self.found.pressure == T::ZERO;
        self.plan.leaps =
            core::mem::take(&mut self.plan.leaps).checked_sub(1).filter(|_| may_leap)?;
        let trial = self.roll_out(Law::Step(T::ONE), T::INFINITY);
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
        self.plan.is_linearised = self.plan.is_real;
        self.linearise();
        self.sweep_forward(Task::Follow);
        self.workspace.plans.swap();
        self.start_from_guess();
        (self.plan.is_linearised, self.plan.may_rest) = (false, true);
        Some(Step::WHOLE)
    }

    /// Replaces a guess by the best real plan that its Newton step leads to.
    #[inline(never)]
    pub(super) fn leave_guess(&mut self, may_go_back: bool) -> Step<T> {
        let steps = [1.0, 0.5, 0.25, 0.0].map(|length| Law::Step(T::from(length)));
        let others = [Law::OpenLoop, Law::Rest(T::ZERO), Law::Rest(T::HALF), Law::Rest(T::ONE)];
        let (mut best, mut chosen) = (T::INFINITY, None);
        for (i, law) in steps.into_iter().chain(others).enumerate() {
            let is_wanted = match i {
                0..=3 => self.workspace.has_gains,
                5 => self.plan.may_rest || chosen.is_none(),
                _ => chosen.is_none(),
            };
            if !is_wanted {
                continue;
            }
            let trial = self.roll_out(law, T::INFINITY);
            if i == 0 && self.found.is_kept_by(trial.merit) {
                self.accept(trial);
                return Step::WHOLE;
            } else if trial.merit < best {
                (best, chosen) = (trial.merit, Some(law));
            }
        }
        let best_on_the_way = self.plan.first_and_best.take().map_or(T::INFINITY, |(_, best)| best);
        if may_go_back && best > best_on_the_way + best_on_the_way.abs() {
            // The leaps have led astray, so start again without them.
            self.stand_still();
            (self.plan.leaps, self.plan.is_linearised) = (0, false);
        } else if chosen.is_none_or(|law| self.adopt(law, T::INFINITY) == T::INFINITY) {
            return Step { length: T::ZERO, quality: T::ZERO, met_nan: true };
        }
        // The multipliers were for a plan that has not come about.
        self.workspace.clear_pairs();
        self.regime.centring = T::ZERO;
        Step::WHOLE
    }
}
