//! The forward pass: follows the Newton step along the linearised dynamics, and visits each limit.

use super::Solve;
use super::backward::Promise;
use super::findings::{Findings, Task, Visit};
use super::forces::Felt;
use super::pair::Pair;
use super::standing::Footing;
use crate::Real;
use crate::kernels::{add_scaled, difference, dot};
use crate::model::Model;
use crate::mpc::problem::Budget;
use crate::mpc::stagewise::{Dynamics, spread};

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Updates every multiplier to what the Newton step predicts for it.
    #[inline(always)]
    pub(super) fn update_multipliers(&mut self, promise: Promise<T>, budget: &Budget) {
        if !self.can_take(promise, budget) {
            let is_centred = self.regime.is_centred();
            let share = if is_centred { self.sweep_forward(Task::Measure).share } else { T::ONE };
            self.found = self.sweep_forward(Task::Move(share));
            self.weigh_findings();
            self.plan.is_factored &= !self.found.is_changed;
        }
        let (found, exactness) = (&mut self.found, self.history.exactness);
        if exactness > T::ZERO && self.plan.is_real() {
            // That is the fall by Gauss-Newton. A flatter Hessian promises half of the step's slope.
            found.fall = found.fall.at_least(T::HALF * found.fall + T::from(0.25) * found.bend);
            self.progress.is_convex |= exactness == T::ONE
                && self.history.factors.is_fresh()
                && found.fall < T::from(1e-3) * found.cost;
        }
        self.note_step(budget);
    }

    /// Where no limit has a multiplier, the backward sweep and the rollout have found all that a
    /// converged plan or a last step needs. Returns whether that is so.
    #[inline(always)]
    fn can_take(&mut self, Promise { fall, felt }: Promise<T>, budget: &Budget) -> bool {
        let is_inside = match self.plan.footing {
            Footing::Real => self.workspace.plans.current().violation == T::ZERO,
            Footing::Guess => self.plan.may_rest && budget.used() == 1 && budget.left() == 0,
            _ => false,
        };
        if felt == Felt::More || !is_inside || self.history.exactness > T::ZERO {
            return false;
        }
        let (merit, engaged) = (self.plan.merit, felt != Felt::Nothing);
        let (cost, bend, share) = (merit.abs(), fall + fall, T::ONE);
        self.found = Findings { merit, cost, fall, bend, share, engaged, ..Findings::default() };
        self.weigh_findings();
        if self.found.is_small() { !engaged } else { budget.left() == 0 }
    }

    /// Works out how much of a saving is negligible, and how much is rounding.
    #[inline(never)]
    fn weigh_findings(&mut self) {
        let found = &mut self.found;
        // Near a target the cost vanishes but its rounding does not: that follows the plan's size.
        let (plan, tolerance) = (self.workspace.plans.current(), self.problem.goals.tolerance);
        let size = self.scales.size(&plan.states[N], &plan.inputs[0]) * T::from(N as f32);
        let cost = found.cost + found.paid + self.regime.penalty * found.strain;
        let allowed = (tolerance * tolerance).at_least(T::from(100.0) * T::EPSILON * T::EPSILON);
        let underflow = T::MIN_POSITIVE / T::EPSILON;
        found.negligible =
            allowed * (cost + cost) + T::from(30.0) * T::EPSILON * T::EPSILON * size + underflow;
        found.noise = T::from(8.0)
            * T::EPSILON
            * (cost + cost.sqrt() * size.sqrt() + found.noise * T::from(0.25))
            + underflow;
    }

    #[inline(never)]
    pub(super) fn sweep_forward(&mut self, task: Task<T>) -> Findings<T> {
        let (problem, (plan, spare)) = (self.problem, self.workspace.plans.split());
        let dynamics = Dynamics { problem, jacobians: self.slopes.as_deref(), plan };
        let (policy, pairs, scales) =
            (&self.workspace.policy, &mut self.workspace.pairs, &mut *self.scales);
        let mut visit = Visit::new(task, self.plan.is_trusted, self.regime, &problem.goals);
        let mut dx = difference(&problem.start, &plan.states.first);
        let (mut last_du, mut last_u) = ([T::ZERO; NU], problem.last_input);
        let (mut twice_cost, mut slope, mut bend) = (T::ZERO, T::ZERO, T::ZERO);
        let (freedom, mut spreads) = (scales.freedom(), [T::ZERO; NC]);
        // A cold start meets a whole run of saturated inputs at once, unless the plant would run away.
        let clamps = !(self.progress.is_warm || self.regime.is_centred() || self.plan.may_rest)
            && self.plan.is_real();
        let counts_cost = matches!(task, Task::Move(_));
        let mut square = |weight: T, value: T, step: T| {
            twice_cost += weight * value * value;
            slope += weight * value * step;
            bend += weight * step * step;
        };

        for k in 0..=N {
            let (x, u, mut du) = (&plan.states[k], &plan.inputs[k.min(N - 1)], last_du);
            let (q, r, rest) = problem.weights(k);
            if k < N {
                du = policy.steer(k, &dx, problem.changes(k).map(|_| &last_du));
                if let Some(changes) = problem.changes(k) {
                    unroll!(NU, |i| {
                        let step = du[i] - last_du[i];
                        square(changes.weights[i], u[i] - last_u[i], step);
                        let row = scales.change(i, changes.limits[i], u[i], last_u[i]);
                        if k > 0 {
                            visit.limit(row, &mut pairs.changes[k][i], step);
                        }
                    });
                }
                let limits = problem.input_limits(k);
                unroll!(NU, |i| {
                    visit.limit(scales.input(i, limits[i], u[i]), &mut pairs.inputs[k][i], du[i]);
                    if clamps && pairs.inputs[k][i].multiplier.abs() == T::MIN_POSITIVE {
                        du[i] = limits[i].clamp(u[i] + du[i]) - u[i];
                    }
                    square(r[i], u[i] - rest[i], du[i]);
                });
            }
            if let Some(pairs) = pairs.states.get_mut(k.wrapping_sub(1)) {
                let (error, limits) = (difference(x, problem.target(k)), problem.state_limits(k));
                if k < N && counts_cost {
                    unroll!(NX, |i| square(q[i], error[i], dx[i]));
                }
                unroll!(NX, |i| visit.limit(
                    scales.state(i, limits[i], x[i]),
                    &mut pairs[i],
                    dx[i]
                ));
            }

            let terms = problem.sloped_terms(x, u, k);
            each_term!(|i| {
                let (function, pair) = (&terms[i].value, &mut pairs.terms[k][i]);
                let (z, mut step) = (function.value.0, T::NEGATIVE_ZERO);
                visit!(function.each_state, |j, slope| step += slope * dx[j]);
                visit!(function.each_input, |j, slope| step += slope * du[j]);
                if let Some(limit) = terms[i].limit() {
                    if visit.involves(&limit, z, *pair, step) {
                        let spread = spread(function, &freedom.0, &freedom.1);
                        scales.meet_term(i, spread, function, x, u);
                        visit.limit(scales.term(i, limit, z), pair, step);
                        if !self.regime.is_centred() {
                            spreads[i] = spreads[i].at_least(spread);
                        }
                        visit.findings.term_engaged = true;
                    }
                } else {
                    *pair = Pair::IDLE;
                    if let Some([cost, rise, weight]) = terms[i].cost_at(z) {
                        visit.findings.add_cost(cost, rise * step, weight * step * step);
                        visit.findings.term_engaged = true;
                    }
                }
            });

            if k < N {
                dx = dynamics.apply(k, &dx, &du);
                (last_du, last_u) = (du, *u);
                if self.plan.footing == Footing::Guess {
                    add_scaled(&mut dx, T::ONE, &spare.states.rest[k]);
                }
                if task == Task::Follow {
                    let (limits, next) = (problem.input_limits(k), &plan.states.rest[k]);
                    spare.inputs[k] = array!(NU, |i| limits[i].clamp(u[i] + du[i]));
                    spare.states.rest[k] = array!(NX, |i| next[i] + dx[i]);
                }
            }
        }
        visit.findings.add_cost(T::HALF * twice_cost, slope, bend);
        let (x, u) = (&plan.states[N], &plan.inputs[N - 1]);
        let (cost, by_state, by_input) = problem.terminal_cost(x, u);
        let slope = dot(&by_state, &dx) + dot(&by_input, &last_du);
        visit.findings.add_cost(cost, slope, problem.terminal_bend(&{ dx }, &{ last_du }));
        if matches!(task, Task::Move(_)) {
            unroll!(NC, |i| scales.follow_term(i, spreads[i]));
        }
        visit.findings
    }
}
