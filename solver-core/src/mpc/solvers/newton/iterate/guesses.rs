//! Plans that no line search finds: the first of a call, and those that are put in by hand.

use super::super::tuning::{DOMINANT, PERTURBATION, PROJECTIONS};
use super::{Derivatives, Iterate, Kind, Law, Linearisation, Standing, Trials};
use crate::Real;
use crate::kernels::{all_finite, difference};
use crate::model::{Model, is_even};
use crate::mpc::stagewise::project_on_terms;
use crate::unroll::rolled;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Iterate<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Moves the multipliers on in time, and takes over the last call's factors.
    #[inline(always)]
    pub fn resume(&mut self, Derivatives(_, factors): Derivatives) {
        if self.problem.moves_on {
            self.workspace.pairs.move_on(self.problem);
        }
        self.factors = factors;
    }

    /// The energy of the state's distance from where the last plan expected it, and that of its rounding.
    #[inline(always)]
    pub fn prediction_error(&self) -> [T; 2] {
        let (scales, start, still) = (&self.workspace.scales, &self.problem.start, [T::ZERO; NU]);
        let error = difference(start, &self.workspace.plans.current().states.first);
        [scales.energy(&error, &still), T::EPSILON * T::EPSILON * scales.energy(start, &still)]
    }

    /// Starts from the last call's plan and Jacobians, one stage on, if they allow. The first step
    /// then needs no rollout, and no derivatives but the last stage's.
    #[inline(always)]
    pub fn shift(&mut self, Derivatives(linearisation, _): Derivatives) -> bool {
        let (problem, plan) = (self.problem, self.workspace.plans.split().0);
        let is_possible = Self::JACOBIANS_ARE_EXACT
            && linearisation != Linearisation::None
            && problem.passed() == 1.0
            && is_even(problem.model, N);
        let Some(jacobians) = self.jacobians.as_mut().filter(|_| is_possible) else {
            return false;
        };
        jacobians.shift();
        let last =
            jacobians.differentiate(problem, &plan.states[N - 1], &plan.inputs[N - 1], N - 1);
        if !all_finite(&last) {
            return false;
        }
        unroll!(NX, |i| plan.states[N][i] = last[i]);
        self.workspace.broken[N] = [true; NC];
        (self.plan.kind, self.linearisation, self.is_new) =
            (Kind::Shifted, Linearisation::Jacobians, true);
        true
    }

    /// The current plan, with the feedback from `ahead` stages on if it has any.
    #[inline(always)]
    pub fn following(&self, ahead: usize) -> Law<T> {
        if self.workspace.has_gains { Law::Feedback { ahead } } else { Law::OpenLoop }
    }

    /// Roughly. It is not finite if the start or a target is not.
    #[inline(never)]
    pub fn cost_of_standing_still(&self) -> T {
        let (problem, mut twice) = (self.problem, T::ZERO);
        for k in rolled::<N>().map(|k| k + 1) {
            let (q, error) = (problem.weights(k).0, difference(&problem.start, problem.target(k)));
            unroll!(NX, |i| twice +=
                if k < N { q[i] } else { problem.terminal[i][i] } * error[i] * error[i]);
        }
        T::HALF * twice
    }

    /// Guesses that the state stays where it is, at this `cost`. Returns false if no input gives a finite step.
    #[inline(never)]
    pub fn stand_still(&mut self, cost: T) -> bool {
        let (problem, plan) = (self.problem, self.workspace.plans.split().0);
        // The input at rest may lead out of the model's domain in a single step.
        let input = |k, share: f32| {
            let (limits, rest) = (problem.input_limits(k), problem.weights(k).2);
            array!(NU, |i| limits[i].clamp(limits[i].toward_middle(rest[i], share.into())))
        };
        let is_finite =
            |&share: &f32| all_finite(&problem.simulate(&problem.start, &input(0, share), 0));
        let Some(share) = [0.0, 1.0, 2.0].into_iter().find(is_finite) else { return false };
        for k in rolled::<N>() {
            plan.states.rest[k] = array!(NX, |i| problem.start[i]);
            plan.inputs[k] = input(k, share);
        }
        self.take_as_guess(cost);
        true
    }

    /// Takes the current plan's states as they are, whether or not they follow from its inputs.
    #[inline(always)]
    pub fn take_as_guess(&mut self, merit: T) {
        self.workspace.plans.split().0.states.first = array!(NX, |i| self.problem.start[i]);
        self.plan = Standing { kind: Kind::Guess, merit, is_feasible: false };
        (self.linearisation, self.is_new, self.workspace.has_gains) =
            (Linearisation::None, false, false);
        self.discard_factors();
    }

    /// Moves the inputs from stage `first` on, a little and unevenly. `cost` is the plan's. Returns
    /// false if no such plan is finite.
    #[cold]
    #[inline(never)]
    pub fn perturb(&mut self, cost: T, first: usize) -> bool {
        let energy = T::from(PERTURBATION / N as f32) * cost;
        for k in rolled::<N>() {
            let (limits, u) =
                (self.problem.input_limits(k), self.workspace.plans.current().inputs[k]);
            for i in rolled::<NU>() {
                let mut size = (energy / self.workspace.scales.of.inputs[i]).sqrt();
                if size == T::ZERO {
                    size = T::from(PERTURBATION) * u[i].abs().at_least(T::ONE);
                }
                // No two inputs move alike, and each changes along the horizon.
                let uneven = 1.0 / (i + 1) as f32 - (0.5 + (i % 2) as f32) * k as f32 / N as f32;
                let most = T::from(0.5 / DOMINANT) * (limits[i].max - limits[i].min);
                let push = if k < first { T::ZERO } else { size.at_most(most) * uneven.into() };
                self.workspace.policy.steps[k][i] =
                    if limits[i].holds(u[i] + push) { push } else { -push };
            }
        }
        // At the edge of the model's domain, only a larger move may be finite.
        let is_finite = [1.0, DOMINANT, DOMINANT * DOMINANT]
            .into_iter()
            .any(|length| self.adopt(Law::Step(length.into()), T::INFINITY, false) < T::INFINITY);
        self.is_new = false;
        self.discard_factors();
        is_finite
    }

    /// Projects the first input onto the hard terms that it breaks. A plan that was cut short can
    /// be mended later, but this input is about to be applied.
    #[inline(never)]
    pub fn mend_first_input(&mut self) {
        let (planned, scales) = (self.workspace.plans.current().inputs[0], &self.workspace.scales);
        let compliance = if scales.is_calibrated { scales.compliance().1 } else { [T::ONE; NU] };
        let (mut u, mut rounds) = (planned, 0..PROJECTIONS);
        while rounds.next().is_some()
            && let moved = project_on_terms(self.problem, u, &compliance, 1)
            && moved != u
        {
            u = moved;
        }
        if u != planned {
            self.workspace.plans.split().0.inputs[0] = u;
            if self.adopt(self.following(0), T::INFINITY, false) == T::INFINITY {
                self.workspace.plans.split().0.inputs[0] = planned;
            }
        }
    }
}
