//! The plan to linearise about: the last answer, a period on.

use super::Period;
use super::monitor::Monitor;
use super::secant::Secant;
use super::smooth_limit::SmoothLimit;
use super::tuning::{MOST_TREND, TREND_FROM};
use crate::Real;
use crate::kernels::{add_scaled, difference};
use crate::model::{Model, is_even};
use crate::mpc::problem::shift;
use crate::unroll::rolled;

/// What the iteration has had to add to the plan that it moved on.
///
/// The end of a plan often keeps its shape while the horizon recedes, so moving on makes the same
/// error in each period. Adding the last correction in advance takes that error out.
#[derive(Clone)]
pub(super) struct Trend<T, const NX: usize, const NU: usize, const N: usize> {
    states: [[T; NX]; N],
    inputs: [[T; NU]; N],
    /// The share of it that has been added in advance.
    share: T,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Trend<T, NX, NU, N> {
    pub const NONE: Self =
        Self { states: [[T::ZERO; NX]; N], inputs: [[T::ZERO; NU]; N], share: T::ZERO };
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Period<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Whether a period moves each stage into the place of the one before.
    #[inline(always)]
    pub(super) fn shifts_whole_stages(&self) -> bool {
        self.problem.passed() == 1.0 && is_even(self.problem.model, N)
    }

    /// Makes the last answer, a period on, the point to linearise about. The answer's memory is left
    /// with the point before.
    #[inline(never)]
    pub(super) fn move_on(&mut self) {
        let (problem, shifts) = (self.problem, self.shifts_whole_stages());
        self.take_step();
        let (own, (plan, before)) = (&mut *self.own, self.lent.plans.split());
        if problem.moves_on {
            problem.move_plan_on(plan);
            own.limits.move_on(problem);
        } else {
            own.trend.share = T::ZERO;
        }
        for k in rolled::<N>() {
            add_scaled(&mut plan.states[k], own.trend.share, &own.trend.states[k]);
            add_scaled(&mut plan.inputs[k], own.trend.share, &own.trend.inputs[k]);
        }
        if shifts {
            before.shift(1.0);
            shift(&mut own.costates, 1.0);
            self.lent.jacobians.shift();
        }
        self.lent.plans.swap();
    }

    /// Measures the last step, and learns the trend from it. The step from a doubted sample is undone.
    #[inline(always)]
    fn take_step(&mut self) {
        let (own, (plan, point)) = (&mut *self.own, self.lent.plans.split());
        let (trend, scales) = (&mut own.trend, &own.scales);
        let trust = if own.monitor.doubts() { T::ZERO } else { T::ONE };
        let (mut energy, [mut old, mut mixed, mut new]) = (T::ZERO, [T::MIN_POSITIVE; 3]);
        for k in 0..=N {
            let dx = difference(&plan.states[k], &point.states[k]).map(|step| trust * step);
            plan.states[k] = array!(NX, |i| point.states[k][i] + dx[i]);
            energy += scales.energy_of_states(&dx);
            if k < N {
                let du = self.lent.policy.steps[k].map(|step| trust * step);
                plan.inputs[k] = array!(NU, |i| point.inputs[k][i] + du[i]);
                energy += scales.product_of_inputs(&du, &du);

                let last = trend.inputs[k];
                let now = array!(NU, |i| trend.share * last[i] + du[i]);
                old += scales.product_of_inputs(&last, &last);
                mixed += scales.product_of_inputs(&last, &now);
                new += scales.product_of_inputs(&now, &now);
                trend.inputs[k] = now;
                trend.states[k] = array!(NX, |i| trend.share * trend.states[k][i] + dx[i]);
            }
        }
        own.monitor.take_step(energy);
        let share = (mixed / old.at_least(new) - TREND_FROM.into()) / (1.0 - TREND_FROM).into();
        trend.share =
            if share > T::ZERO { share.at_most(T::ONE) * MOST_TREND.into() } else { T::ZERO };
    }

    /// Makes the answer's memory a plan that stays at `state`, unless it has `guessed` states, under
    /// the input at rest, unless it has guessed inputs.
    #[inline(never)]
    pub(super) fn stand_still(&mut self, state: &[T; NX], [has_inputs, has_states]: [bool; 2]) {
        let (problem, plan) = (self.problem, self.lent.plans.split().0);
        plan.states.first = *state;
        for k in rolled::<N>() {
            let (bounds, rest) = (problem.input_bounds(k), problem.weights(k).2);
            if !has_inputs {
                plan.inputs[k] = array!(NU, |i| bounds[i].clamp(rest[i]));
            }
            if !has_states {
                plan.states.rest[k] = *state;
            }
        }
    }

    /// Makes the answer the point to linearise about, with no past.
    #[inline(never)]
    pub(super) fn start_afresh(&mut self, has_converged: bool) {
        let (own, (plan, point)) = (&mut *self.own, self.lent.plans.split());
        *point = *plan;
        own.limits.clear(SmoothLimit::NEW);
        own.trend.states.as_flattened_mut().fill(T::ZERO);
        own.trend.inputs.as_flattened_mut().fill(T::ZERO);
        (own.trend.share, own.secant, own.monitor) =
            (T::ZERO, Secant::NONE, Monitor::new(has_converged));
        own.expected = plan.states.first;
    }
}
