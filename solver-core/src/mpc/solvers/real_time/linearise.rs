//! The one linearisation of a period, and what it shows of the plan.

use super::Period;
use super::secant::Secant;
use super::tuning::SECANT_STAGES;
use crate::Real;
use crate::kernels::{all_finite, difference, dot};
use crate::model::{Model, Scheme};
use crate::mpc::problem::{Curvatures, Plan, Problem};
use crate::mpc::stagewise::{Dynamics, Jacobians, spread};
use crate::unroll::rolled;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Period<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Differentiates the dynamics along the point, and finds its defects. If the point `has_moved`,
    /// its last state is made to follow, and the old Jacobians tell the dynamics' curvature.
    #[inline(never)]
    pub(super) fn linearise(&mut self, has_moved: bool) {
        let (problem, shifts) = (self.problem, self.shifts_whole_stages());
        let (own, (before, point)) = (&mut *self.own, self.lent.plans.split());
        let jacobians = &mut *self.lent.jacobians;
        if has_moved {
            own.secant = Secant::NONE;
        }
        for k in rolled::<N>() {
            let (x, u) = (&point.states[k], &point.inputs[k]);
            let next = if const { M::Integrator::LINEAR } {
                let plant = problem.linear_plant(k);
                plant.apply(x, u, &plant.offset())
            } else {
                let is_sampled =
                    has_moved && k % (N / SECANT_STAGES).max(1) == 0 && !(shifts && k == N - 1);
                let costate = &own.costates[k];
                let old = if is_sampled {
                    Some(gradient(problem, jacobians, point, k, costate))
                } else {
                    None
                };
                let next = jacobians.differentiate(problem, x, u, k);
                if let Some(old) = old {
                    let new = gradient(problem, jacobians, point, k, costate);
                    let step = (difference(x, &before.states[k]), difference(u, &before.inputs[k]));
                    let change = (difference(&new.0, &old.0), difference(&new.1, &old.1));
                    own.secant.add((&step.0, &step.1), (&change.0, &change.1));
                }
                if const { M::Integrator::JACOBIAN_RULE.is(M::Integrator::RULE) } {
                    next
                } else {
                    problem.advance(x, u, k)
                }
            };
            if k == N - 1 && has_moved && problem.moves_on && all_finite(&next) {
                point.states[N] = next;
            }
            own.defects[k] = difference(&next, &point.states.rest[k]);
        }
    }

    /// Tells the monitor what the point costs and how far it is from a trajectory, and follows the
    /// terms' scales. Returns the dynamics' curvature, with the damping.
    #[inline(never)]
    pub(super) fn assess(&mut self) -> Curvatures<T, NX, NU> {
        let (problem, own, point) = (self.problem, &mut *self.own, self.lent.plans.split().1);
        let (scales, mut before) = (&mut own.scales, &problem.last_input);
        let (mut twice_cost, mut defects, mut spreads) = (T::ZERO, T::ZERO, [T::ZERO; NC]);
        for k in 0..=N {
            let (x, u) = (&point.states[k], &point.inputs[k.min(N - 1)]);
            if k < N {
                let (q, r, rest) = problem.weights(k);
                if k > 0 {
                    twice_cost += weighted(&q, &difference(x, problem.target(k)));
                }
                twice_cost += weighted(&r, &difference(u, &rest));
                if let Some(changes) = problem.changes(k) {
                    twice_cost += weighted(&changes.weights, &difference(u, before));
                }
                defects += scales.energy_of_states(&own.defects[k]);
            }
            let (terms, compliance) = (problem.term_gradients(x, u, k), &scales.compliance);
            each_term!(|t| {
                let function = &terms[t].value;
                if terms[t].applies {
                    let spread = spread(function, &compliance.states, &compliance.inputs);
                    spreads[t] = spreads[t].at_least(spread);
                }
                if let Some(weight) = terms[t].weight() {
                    twice_cost += weight * function.value.0 * function.value.0;
                } else if let Some([_, factor, _]) = terms[t].cost_at(function.value.0) {
                    // Its value may be mostly a constant, which is no measure of what is at stake.
                    let twice = factor + factor;
                    visit!(function.each_state, |j, derivative| twice_cost +=
                        twice * (derivative * x[j]).abs());
                    visit!(function.each_input, |j, derivative| twice_cost +=
                        twice * (derivative * u[j]).abs());
                }
            });
            before = u;
        }
        let (x, u) = (&point.states[N], &point.inputs[N - 1]);
        let cost = T::HALF * twice_cost + problem.terminal_cost(x, u).0;
        let size = scales.energy_of_states(x) + scales.product_of_inputs(u, u);
        own.monitor.take_plan(cost, defects, size * T::from(N as f32));
        scales.follow_terms(&spreads, own.monitor.level);

        let mut added =
            own.secant.estimate([&scales.curvature, &scales.compliance], own.monitor.level);
        let damping = if M::Integrator::LINEAR { T::ZERO } else { own.monitor.damping };
        unroll!(NU, |i| added.inputs[i] += (damping + T::EPSILON) * scales.curvature.inputs[i]);
        own.monitor.adapt_damping();
        added
    }
}

/// The gradient of costateᵀ·dynamics in the state and the input, by the Jacobian that stage k has.
#[inline(always)]
fn gradient<M, T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    jacobians: &Jacobians<T, NX, NU, N>,
    plan: &Plan<T, NX, NU, N>,
    k: usize,
    costate: &[T; NX],
) -> ([T; NX], [T; NU])
where
    M: Model<NX, NU, NC>,
{
    let mut by_state = *costate;
    let by_input =
        Dynamics { problem, jacobians: Some(jacobians), plan }.pull_back(k, &mut by_state);
    (by_state, by_input)
}

#[inline(always)]
fn weighted<T: Real, const D: usize>(weights: &[T; D], errors: &[T; D]) -> T {
    dot(weights, &array!(D, |i| errors[i] * errors[i]))
}
