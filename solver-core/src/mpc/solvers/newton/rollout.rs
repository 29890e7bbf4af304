//! Simulates a feedback law, and adds up the barrier function.

use super::Solve;
use super::pair::{Pair, Regime};
use super::row::{Row, by_kind};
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
    /// Whether it breaks one that was idle.
    pub breaks_idle: bool,
    /// Whether the slopes are now its own.
    pub is_linearised: bool,
}

impl<T: Real> Trial<T> {
    pub const NONE: Self =
        Self { merit: T::INFINITY, is_feasible: false, breaks_idle: false, is_linearised: false };
}

struct Tally<'a, T> {
    regime: &'a Regime<T>,
    goals: &'a Goals<T>,
    merit: T,
    violation: T,
    is_feasible: bool,
    breaks_idle: bool,
}

impl<T: Real> Tally<'_, T> {
    /// Returns whether the limit is broken.
    #[inline(always)]
    fn add(&mut self, row: Row<T>, pair: Pair<T>) -> bool {
        let broken = !row.limit.holds(row.z);
        if broken || !(row.limit.is_absent() || pair.is_idle()) {
            by_kind!(row => self.count(row, pair));
        }
        broken
    }

    #[inline(never)]
    fn count<const P: bool>(&mut self, row: &Row<T, P>, pair: Pair<T>) {
        // A limit with no scale yet adds nothing, but a NaN must still show.
        self.merit += row.z * T::ZERO;
        if !row.is_projected && row.curvature > T::ZERO {
            let merit = self.regime.merit(row, self.regime.gaps(row), pair);
            self.merit += merit.after(row, T::NEGATIVE_ZERO);
        }
        let violation = (row.limit.min - row.z).at_least(row.z - row.limit.max);
        if violation > T::ZERO {
            self.violation = self.violation.at_least(violation);
            self.is_feasible &= row.is_soft() || violation <= self.goals.allowance(row.size);
            self.breaks_idle |= pair.is_idle() && !row.is_projected;
        }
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
    ///
    /// A trial that `is_likely` to be the next plan to be swept is linearised on the way, which
    /// spares evaluating the model twice.
    #[inline(never)]
    pub(super) fn roll_out(&mut self, law: Law<T>, ceiling: T, is_likely: bool) -> Trial<T> {
        let is_linearised = is_likely && Self::SLOPES_ARE_EXACT;
        self.plan.is_linearised &= !is_linearised;
        self.plan.has_gaps = false;
        let (problem, scales, regime) = (self.problem, &*self.scales, &*self.regime);
        let (pairs, policy) = (&self.workspace.pairs, &self.workspace.policy);
        let (plan, trial) = self.workspace.plans.split();
        let mut tally = Tally {
            regime,
            goals: &problem.goals,
            merit: T::ZERO,
            violation: T::ZERO,
            is_feasible: true,
            breaks_idle: false,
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
                    if lands && !limits[i].is_absent() && pairs.inputs[k][i].has_force() {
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
                    tally.merit += problem.terminal_cost(&trial.states[N], &trial.inputs[N - 1]).0;
                }
                unroll!(NX, |i| {
                    tally.add(scales.state(i, limits[i], x[i]), pairs[i]);
                });
            }

            let terms = problem.term_values(&x, &u, k);
            unroll!(NC, |i| {
                let z = terms[i].value.value();
                self.workspace.broken[k][i] = match terms[i].limit() {
                    Some(limit) => tally.add(scales.term(i, limit, z), pairs.terms[k][i]),
                    None => false,
                };
                if let Some([cost, ..]) = terms[i].cost_at(z) {
                    tally.merit += cost;
                }
            });

            if T::HALF * twice_cost + tally.merit > ceiling {
                return Trial::NONE;
            }
            if k < N {
                x = match self.slopes.as_mut().filter(|_| is_linearised) {
                    Some(slopes) => {
                        slopes.differentiate(problem, &trial.states[k], &trial.inputs[k], k)
                    }
                    None => problem.advance(&x, &u, k),
                };
                last_u = u;
            }
        }
        trial.violation = tally.violation;
        let Tally { merit, is_feasible, breaks_idle, .. } = tally;
        Trial { merit: T::HALF * twice_cost + merit, is_feasible, breaks_idle, is_linearised }
    }
}
