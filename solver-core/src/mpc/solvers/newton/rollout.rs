//! The forward pass: simulate a feedback law and add up the barrier function.

use super::Solve;
use crate::kernels::{add_product, add_scaled, difference};
use crate::model::Model;
use crate::mpc::problem::{Limit, Parameter, Plan, Policy};
use crate::{Real, Scalar};

/// Where a rollout's inputs come from.
#[derive(Clone, Copy)]
pub(super) enum Law<'a, T, const NX: usize, const NU: usize> {
    /// The input at rest.
    Rest,
    /// The LQR gain, with the policy's steps as offsets.
    Regulator(&'a [[T; NU]; NX]),
    /// The current plan.
    OpenLoop,
    /// The current plan, with the feedback gains from this many stages ahead.
    Feedback { ahead: usize },
    /// The current plan, with this share of the Newton step and its feedback.
    Step(T),
}

impl<T: Real, const NX: usize, const NU: usize> Law<'_, T, NX, NU> {
    /// The input at stage k, before projection. Where changes of input count, `earlier` is how far
    /// the input before has departed from the plan.
    #[inline(always)]
    fn input<const N: usize, const NC: usize>(
        self,
        plan: &Plan<T, NX, NU, N, NC>,
        policy: &Policy<T, NX, NU, N>,
        k: usize,
        x: &[T; NX],
        rest: &[T; NU],
        earlier: Option<&[T; NU]>,
    ) -> [T; NU] {
        let (mut u, origin) = (plan.inputs[k], const { [T::ZERO; NX] });
        let follow =
            |j: usize| (&policy.state_gains[j], &plan.states[k], Some(&policy.change_gains[j]));
        let (state_gain, reference, change_gain) = match self {
            Self::Rest => return *rest,
            Self::OpenLoop => return u,
            Self::Regulator(gain) => {
                u = policy.steps[k];
                (gain, &origin, None)
            }
            Self::Feedback { ahead } => follow(k.saturating_add(ahead).min(N - 1)),
            Self::Step(length) => {
                add_scaled(&mut u, length, &policy.steps[k]);
                follow(k)
            }
        };
        add_product(&mut u, state_gain, &difference(x, reference));
        if let Some((gain, earlier)) = change_gain.zip(earlier) {
            add_product(&mut u, gain, earlier);
        }
        u
    }
}

/// What the limits add up to along a plan.
struct Tally<T> {
    barrier: T,
    violation: T,
}

impl<T: Real> Tally<T> {
    #[inline(always)]
    fn add(&mut self, limit: Limit<T>, z: T, multiplier: T, parameter: Parameter<T>) {
        if !limit.is_idle(z, multiplier) {
            self.count(limit.expand_rarely(z, multiplier, parameter).value, limit.violation(z));
        }
    }

    #[inline(always)]
    fn count(&mut self, value: T, violation: T) {
        self.barrier += value;
        self.violation = self.violation.at_least(violation);
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Simulates `law` into the spare plan, and returns its value of the barrier function.
    /// Gives up, with infinity, once that is sure to be above `ceiling`.
    #[inline(never)]
    pub(super) fn roll_out(&mut self, law: Law<T, NX, NU>, ceiling: T) -> T {
        let (problem, scales, relaxed) = (self.problem, &*self.scales, self.relaxed);
        let (multipliers, policy) = (&self.workspace.multipliers, &self.workspace.policy);
        let (plan, trial) = self.workspace.plans.split();
        let mut tally = Tally { barrier: T::ZERO, violation: T::ZERO };
        let (mut x, mut last_input, mut last_shift) =
            (problem.start, problem.last_input, [T::ZERO; NU]);
        let (mut twice_cost, mut clamped) = (T::ZERO, false);

        for k in 0..=N {
            trial.states[k] = x;
            let (q, r, rest) = problem.weights(k);
            let mut u = last_input;
            if k < N {
                let earlier = problem.changes(k).map(|_| &last_shift);
                u = law.input(plan, policy, k, &x, &rest, earlier);
                let limits = problem.input_limits(k);
                unroll!(NU, |i| {
                    if relaxed && k > 0 {
                        tally.add(limits[i], u[i], multipliers.inputs[k][i], scales.input(i));
                    } else if !limits[i].holds(u[i]) {
                        u[i] = limits[i].clamp(u[i]);
                        clamped |= k > 0;
                    }
                    twice_cost += r[i] * (u[i] - rest[i]) * (u[i] - rest[i]);
                });
                trial.inputs[k] = u;

                if let Some(changes) = problem.changes(k) {
                    let change = difference(&u, &last_input);
                    unroll!(NU, |i| {
                        twice_cost += changes.weights[i] * change[i] * change[i];
                        if k > 0 {
                            tally.add(
                                changes.limits[i],
                                change[i],
                                multipliers.changes[k][i],
                                scales.input(i),
                            );
                        } else {
                            tally.violation =
                                tally.violation.at_least(changes.limits[i].violation(change[i]));
                        }
                    });
                }
                last_shift = difference(&u, &plan.inputs[k]);
            }

            if k > 0 {
                let (error, limits) = (difference(&x, problem.target(k)), problem.state_limits(k));
                if k < N {
                    unroll!(NX, |i| twice_cost += q[i] * error[i] * error[i]);
                } else {
                    twice_cost += problem.twice_terminal_cost(&x, &u);
                }
                unroll!(NX, |i| tally.add(
                    limits[i],
                    x[i],
                    multipliers.states[k][i],
                    scales.state(i)
                ));
            }

            let terms = problem.term_values(&x, &u, k);
            unroll!(NC, |i| {
                let z = terms[i].value.value();
                trial.terms[k][i] = z;
                trial.in_play[k][i] =
                    terms[i].limit().map_or(terms[i].applies, |limit| !limit.is_idle(z, T::ZERO));
                if let Some(limit) = terms[i].limit() {
                    let multiplier = multipliers.terms[k][i];
                    if !limit.is_idle(z, multiplier) {
                        tally.count(
                            limit.expand(z, multiplier, scales.term(i)).value,
                            limit.violation(z),
                        );
                    }
                } else if let Some(weight) = terms[i].weight() {
                    twice_cost += weight * z * z;
                }
            });

            if T::HALF * twice_cost + tally.barrier > ceiling {
                self.clamped = clamped;
                return T::INFINITY;
            }
            if k < N {
                x = problem.advance(&x, &u, k);
                last_input = u;
            }
        }
        self.clamped = clamped;
        (trial.cost, trial.violation) = (T::HALF * twice_cost, tally.violation);
        trial.cost + tally.barrier
    }
}
