//! The input to apply, which keeps its own limits even where the sweeps have not settled on them.

use super::Period;
use super::tuning::{FIRST_INPUT_ROUNDS, NEXT_STATE_PASSES, NEXT_STATE_STIFFNESS};
use crate::Real;
use crate::kernels::{Ldl, add_scaled, all_finite, any, difference, dot};
use crate::model::Model;
use crate::mpc::problem::Limit;
use crate::mpc::stagewise::{Dynamics, project_on_terms};
use crate::unroll::{rolled, tabulate};

/// A limit that the first input reaches, linearised in it.
#[derive(Clone, Copy)]
struct Reached<T, const NU: usize> {
    limit: Limit<T>,
    value: T,
    gradient: [T; NU],
    /// How a unit multiplier moves the input, and how far that moves the limit itself.
    response: [T; NU],
    compliance: T,
    /// One over its k.
    give: T,
    multiplier: T,
}

impl<T: Real, const NU: usize> Reached<T, NU> {
    #[inline(never)]
    fn new(limit: Limit<T>, value: T, gradient: [T; NU], give: T, factors: &Ldl<T, NU>) -> Self {
        let response = factors.step(&gradient).map(|entry| -entry);
        let compliance = dot(&response, &gradient);
        Self { limit, value, gradient, response, compliance, give, multiplier: T::ZERO }
    }

    /// One step of Hildreth's method: the multiplier that is best while the others stay.
    #[inline(never)]
    fn hold(&mut self, step: &mut [T; NU]) {
        let free = self.value + dot(&self.gradient, step) - self.compliance * self.multiplier;
        let multiplier = (self.limit.clamp(free) - free) / (self.compliance + self.give);
        if multiplier.is_finite() && self.compliance.is_finite() {
            add_scaled(step, multiplier - self.multiplier, &self.response);
            self.multiplier = multiplier;
        }
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Period<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Moves the answer's first input as little as the Hessian allows onto its bounds, its hard terms
    /// and the hard limits of the next state. Then it makes sure of the first two, and predicts the
    /// next sample.
    #[inline(never)]
    pub(super) fn settle_first_input(&mut self) {
        let (problem, compliance) = (self.problem, self.own.scales.compliance.inputs);
        let (bounds, planned) = (problem.input_limits(0), self.lent.plans.split().1.inputs[0]);
        let planned = array!(NU, |i| planned[i] + self.lent.policy.steps[0][i]);
        let clamped = |u: &[T; NU]| array!(NU, |i| bounds[i].clamp(u[i]));
        let (states, terms) =
            (problem.state_limits(1), problem.term_values(&problem.start, &planned, 1));
        let limits_next_state = any(&array!(NX, |i| is_hard(&states[i])))
            || any(&array!(NC, |t| terms[t].limit().is_some() && !terms[t].value.du.mask.any()));
        let (mut u, mut about, mut next) = (planned, planned, problem.start);
        for _ in 0..core::hint::black_box(if limits_next_state { NEXT_STATE_PASSES } else { 1 }) {
            about = clamped(&u);
            next = problem.simulate(&problem.start, &about, 0);
            let step = self.fit(&about, &next, difference(&u, &about));
            u = clamped(&array!(NU, |i| about[i] + step[i]));
            u = if all_finite(&u) { u } else { about };
        }

        let terms = problem.term_values(&problem.start, &u, 0);
        if any(&array!(NC, |t| terms[t].limit().is_some())) {
            u = project_on_terms(problem, u, &compliance, FIRST_INPUT_ROUNDS[1]);
        }
        u = if all_finite(&u) { u } else { about };

        let (answer, point) = self.lent.plans.split();
        let dynamics = Dynamics { problem, jacobians: Some(self.lent.jacobians), plan: point };
        let moved = dynamics.apply(0, &[T::NEGATIVE_ZERO; NX], &difference(&u, &about));
        add_scaled(&mut next, T::ONE, &moved);
        let (pace, start) = (T::from(problem.pace()), &problem.start);
        self.own.expected = array!(NX, |i| start[i] + pace * (next[i] - start[i]));

        (answer.inputs[0], answer.states.first) = (u, problem.start);
        let terms = problem.term_values(start, &u, 0);
        unroll!(NC, |t| if let Some(limit) = terms[t].limit() {
            answer.violation = answer.violation.at_least(limit.violation(terms[t].value.value.0));
        });
        if let Some(changes) = problem.changes(0) {
            let (change, slack) =
                (difference(&u, &problem.last_input), problem.tolerances.feasibility);
            unroll!(NU, |i| if changes.limits[i].is_broken_by(change[i], slack) {
                answer.violation = answer.violation.at_least(changes.limits[i].violation(change[i]))
            });
        }
    }

    /// The step from the input `about`, which leads to the state `next`, that is nearest to `step`
    /// and keeps the limits.
    #[inline(always)]
    fn fit(&mut self, about: &[T; NU], next: &[T; NX], mut step: [T; NU]) -> [T; NU] {
        let (problem, scales, jacobians) = (self.problem, &self.own.scales, &*self.lent.jacobians);
        let dynamics =
            Dynamics { problem, jacobians: Some(jacobians), plan: self.lent.plans.split().1 };
        let (factors, softness) = (&jacobians.factors[0], T::from(1.0 / NEXT_STATE_STIFFNESS));
        let (mut inputs, mut states, mut terms) = ([None; NU], [None; NX], [None; NC]);

        let (bounds, state_bounds) = (problem.input_limits(0), problem.state_limits(1));
        for i in rolled::<NU>().filter(|&i| is_hard(&bounds[i])) {
            inputs[i] = Some(Reached::new(bounds[i], about[i], unit(i), T::ZERO, factors));
        }
        if any(&array!(NX, |i| is_hard(&state_bounds[i]))) {
            for i in rolled::<NX>().filter(|&i| is_hard(&state_bounds[i])) {
                let (gradient, give) =
                    (dynamics.pull_back(0, &mut unit(i)), softness * scales.compliance.states[i]);
                states[i] = Some(Reached::new(state_bounds[i], next[i], gradient, give, factors));
            }
        }
        // A term of the inputs is at stage 0, and one of the states alone at stage 1.
        for (k, x) in [&problem.start, next].into_iter().enumerate().take(2 * usize::from(NC > 0)) {
            let found = problem.term_gradients(x, about, k);
            rows!(NC, |t| if let Some(limit) = found[t].limit().filter(is_hard) {
                let function = &found[t].value;
                let (gradient, give) = if k == 0 {
                    (function.du.entries.map(|derivative| derivative.0), T::ZERO)
                } else {
                    let by_state = &mut function.dx.entries.map(|derivative| derivative.0);
                    (dynamics.pull_back(0, by_state), softness * scales.terms[t])
                };
                if function.du.mask.any() == (k == 0) {
                    terms[t] = Some(Reached::new(limit, function.value.0, gradient, give, factors));
                }
            });
        }

        for _ in 0..FIRST_INPUT_ROUNDS[0] {
            for group in [&mut states[..], &mut terms, &mut inputs] {
                group.iter_mut().rev().flatten().for_each(|limit| limit.hold(&mut step));
            }
        }
        step
    }
}

#[inline(always)]
fn is_hard<T: Real>(limit: &Limit<T>) -> bool {
    limit.price == T::INFINITY && !limit.is_absent()
}

#[inline(always)]
fn unit<T: Real, const D: usize>(index: usize) -> [T; D] {
    tabulate(|i| f32::from(i == index).into())
}
