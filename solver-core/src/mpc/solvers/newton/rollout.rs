//! Simulates a feedback law, and adds up the barrier function.

use super::Solve;
use super::pair::{Pair, Regime, Row};
use crate::kernels::{add_product, add_scaled, difference};
use crate::model::Model;
use crate::mpc::problem::{Goals, Limit};
use crate::{Real, Scalar};

/// How near its bound a centred input is put on it, as a share of the tolerance.
const LANDING: f32 = 0.1;

/// Where a rollout's inputs come from.
#[derive(Clone, Copy)]
pub(super) enum Law<T> {
    /// The input at rest, moved this share of the way to the middle of its bounds.
    Rest(T),
    /// The current plan.
    OpenLoop,
    /// The current plan, with the feedback gains from this many stages ahead.
    Feedback { ahead: usize },
    /// The current plan, with this share of the Newton step and its feedback.
    Step(T),
}

/// What a plan adds up to.
#[derive(Clone, Copy)]
pub(super) struct Trial<T> {
    /// The barrier function: infinity if the rollout gave up, and NaN if the model gave that.
    pub merit: T,
    /// Whether it meets every hard limit.
    pub is_feasible: bool,
}

struct Tally<'a, T> {
    regime: &'a Regime<T>,
    goals: &'a Goals<T>,
    merit: T,
    violation: T,
    is_feasible: bool,
}

impl<T: Real> Tally<'_, T> {
    /// Returns whether the limit is broken.
    #[inline(always)]
    fn add(&mut self, row: Row<T>, pair: Pair<T>) -> bool {
        let broken = !row.limit.holds(row.z);
        if broken || !(row.limit.is_absent() || pair.is_idle()) {
            self.count(&{ row }, pair);
        }
        broken
    }

    #[inline(never)]
    fn count(&mut self, row: &Row<T>, pair: Pair<T>) {
        let violation = row.limit.violation(row.z);
        // A limit with no scale yet adds nothing, but a NaN must still show.
        self.merit += if row.curvature > T::ZERO && !row.is_projected {
            self.regime.merit(row, pair, T::ZERO)
        } else {
            T::ZERO
        } + row.z * T::ZERO;
        self.violation = self.violation.at_least(violation);
        self.is_feasible &=
            row.limit.price < T::INFINITY || violation <= self.goals.allowance(row.size);
    }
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
    /// Simulates `law` into the spare plan, with its inputs projected onto their limits. Gives up
    /// once the barrier function has passed `ceiling`.
    #[inline(never)]
    pub(super) fn roll_out(&mut self, law: Law<T>, ceiling: T) -> Trial<T> {
        let (problem, scales, regime) = (self.problem, &*self.scales, &*self.regime);
        let (pairs, policy) = (&self.workspace.pairs, &self.workspace.policy);
        let (plan, trial) = self.workspace.plans.split();
        let mut tally = Tally {
            regime,
            goals: &problem.goals,
            merit: T::ZERO,
            violation: T::ZERO,
            is_feasible: true,
        };
        let (mut x, mut last_u, mut last_du) = (problem.start, problem.last_input, [T::ZERO; NU]);
        let mut twice_cost = T::ZERO;
        // The whole step puts a held input on its bound, but for its shift and rounding.
        let lands = matches!(law, Law::Step(length) if length == T::ONE) && self.progress.idle < 2;

        for k in 0..=N {
            trial.states[k] = x;
            let ((q, r, rest), mut u) = (problem.weights(k), last_u);
            if k < N {
                let (limits, changes) = (problem.input_limits(k), problem.changes(k));
                u = plan.inputs[k];
                let gains_from = match law {
                    Law::Rest(share) => {
                        u = array!(NU, |i| limits[i].toward_middle(rest[i], share));
                        None
                    }
                    Law::OpenLoop => None,
                    Law::Feedback { ahead } => Some(k.saturating_add(ahead)),
                    Law::Step(length) => {
                        add_scaled(&mut u, length, &policy.steps[k]);
                        Some(k)
                    }
                };
                if let Some(j) = gains_from.map(|j| j.min(N - 1)) {
                    add_product(&mut u, &policy.state_gains[j], &difference(&x, &plan.states[k]));
                    if changes.is_some() {
                        add_product(&mut u, &policy.change_gains[j], &last_du);
                    }
                }
                unroll!(NU, |i| {
                    let multiplier = pairs.inputs[k][i].multiplier;
                    if lands && !limits[i].is_absent() && multiplier.abs() > T::MIN_POSITIVE {
                        let bound =
                            if multiplier > T::ZERO { limits[i].min } else { limits[i].max };
                        let gap = (u[i] - bound).abs();
                        if gap * scales.of.inputs[i] < T::from(0.01) * multiplier.abs()
                            && (!regime.is_centred()
                                || gap <= T::from(LANDING) * problem.goals.tolerance * bound.abs())
                        {
                            u[i] = bound;
                        }
                    }
                    if let Some(changes) = changes.as_ref().filter(|_| k > 0) {
                        let Limit { min, max, .. } = changes.limits[i];
                        u[i] = u[i].at_least(last_u[i] + min).at_most(last_u[i] + max);
                    }
                    if !limits[i].holds(u[i]) {
                        u[i] = limits[i].clamp(u[i]);
                    }
                    twice_cost += r[i] * (u[i] - rest[i]) * (u[i] - rest[i]);
                    if let Some(changes) = &changes {
                        let row = scales.change(i, changes.limits[i], u[i], last_u[i]);
                        twice_cost += changes.weights[i] * row.z * row.z;
                        tally.add(row, Pair::IDLE);
                    }
                });
                (trial.inputs[k], last_du) = (u, difference(&u, &plan.inputs[k]));
            }

            if let Some(pairs) = pairs.states.get(k.wrapping_sub(1)) {
                let (error, limits) = (difference(&x, problem.target(k)), problem.state_limits(k));
                if k < N {
                    unroll!(NX, |i| twice_cost += q[i] * error[i] * error[i]);
                } else {
                    twice_cost += problem.twice_terminal_cost(&x, &u);
                }
                unroll!(NX, |i| {
                    tally.add(scales.state(i, limits[i], x[i]), pairs[i]);
                });
            }

            let terms = problem.term_values(&x, &u, k);
            unroll!(NC, |i| {
                let z = terms[i].value.value();
                self.workspace.broken[k][i] = terms[i]
                    .limit()
                    .is_some_and(|limit| tally.add(scales.term(i, limit, z), pairs.terms[k][i]));
                if let Some([cost, ..]) = terms[i].cost_at(z) {
                    tally.merit += cost;
                }
            });

            if T::HALF * twice_cost + tally.merit > ceiling {
                return Trial { merit: T::INFINITY, is_feasible: false };
            }
            if k < N {
                (x, last_u) = (problem.advance(&x, &u, k), u);
            }
        }
        trial.violation = tally.violation;
        Trial { merit: T::HALF * twice_cost + tally.merit, is_feasible: tally.is_feasible }
    }
}
