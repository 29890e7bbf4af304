//! The forward pass: follows the Newton step along the linearised dynamics, and visits each limit.

use super::super::limits::{Involved, Pair, Task, Visit};
use super::super::step::Prediction;
use super::{Direction, Iterate, Kind};
use crate::Real;
use crate::kernels::{add_scaled, difference, dot};
use crate::model::Model;
use crate::mpc::stagewise::{Dynamics, spread};

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Iterate<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Updates every multiplier to what the Newton step predicts for it. `trusted` is for [`Task::Move`].
    /// A step that `clamps` stops each input at the bound that it has just reached.
    #[inline(always)]
    pub fn update_multipliers(&mut self, trusted: bool, clamps: bool) -> Prediction<T> {
        let is_centred = self.workspace.parameters.is_centred();
        let length =
            if is_centred { self.sweep_forward(Task::Measure, false).length } else { T::ONE };
        let mut prediction =
            self.sweep_forward(Task::Move { length, trusted }, clamps && !is_centred);
        self.set_tolerances(&mut prediction);
        if prediction.changes_active_set {
            self.discard_factors();
        }
        prediction
    }

    /// What that pass would find, if no limit has a multiplier and the step breaks none.
    #[inline(always)]
    pub fn predict_freely(&self, Direction { decrease, involved }: Direction<T>) -> Prediction<T> {
        let (merit, has_multipliers) = (self.plan.merit, involved != Involved::Nothing);
        let (cost, curvature, length) = (merit.abs(), decrease + decrease, T::ONE);
        let mut prediction = Prediction {
            merit,
            cost,
            decrease,
            curvature,
            length,
            has_multipliers,
            ..Prediction::default()
        };
        self.set_tolerances(&mut prediction);
        prediction
    }

    /// Whether the plan is a rollout that breaks no limit at all.
    #[inline(always)]
    pub fn is_inside(&self) -> bool {
        self.plan.is_rollout() && self.workspace.plans.current().violation == T::ZERO
    }

    #[inline(never)]
    fn set_tolerances(&self, prediction: &mut Prediction<T>) {
        let (workspace, plan) = (&*self.workspace, self.workspace.plans.current());
        let energy = workspace.scales.energy(&plan.states[N], &plan.inputs[0]) * T::from(N as f32);
        prediction.set_tolerances(
            self.problem.tolerances.optimality,
            energy,
            workspace.parameters.penalty,
        );
    }

    #[inline(never)]
    pub(super) fn sweep_forward(&mut self, task: Task<T>, clamps: bool) -> Prediction<T> {
        let (problem, (plan, spare)) = (self.problem, self.workspace.plans.split());
        let dynamics = Dynamics { problem, jacobians: self.jacobians.as_deref(), plan };
        let (policy, pairs, scales) =
            (&self.workspace.policy, &mut self.workspace.pairs, &mut self.workspace.scales);
        let mut visit = Visit::new(task, &self.workspace.parameters, &problem.tolerances);
        let mut dx = difference(&problem.start, &plan.states.first);
        let (mut last_du, mut last_u) = ([T::ZERO; NU], problem.last_input);
        let (mut twice_cost, mut derivative, mut curvature) = (T::ZERO, T::ZERO, T::ZERO);
        let (compliance, mut spreads) = (scales.compliance(), [T::ZERO; NC]);
        let counts_cost = matches!(task, Task::Move { .. });
        let mut square = |weight: T, value: T, step: T| {
            twice_cost += weight * value * value;
            derivative += weight * value * step;
            curvature += weight * step * step;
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
                    if clamps && pairs.inputs[k][i].is_touching() {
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

            let terms = problem.term_gradients(x, u, k);
            each_term!(|i| {
                let (function, pair) = (&terms[i].value, &mut pairs.terms[k][i]);
                let (z, mut step) = (function.value.0, T::NEGATIVE_ZERO);
                visit!(function.each_state, |j, entry| step += entry * dx[j]);
                visit!(function.each_input, |j, entry| step += entry * du[j]);
                if let Some(limit) = terms[i].limit() {
                    if visit.involves(&limit, z, *pair, step) {
                        let spread = spread(function, &compliance.0, &compliance.1);
                        scales.meet_term(i, spread, function, x, u);
                        visit.limit(scales.term(i, limit, z), pair, step);
                        if !self.workspace.parameters.is_centred() {
                            spreads[i] = spreads[i].at_least(spread);
                        }
                        visit.prediction.has_terms = true;
                    }
                } else {
                    *pair = Pair::INACTIVE;
                    if let Some([cost, first, weight]) = terms[i].cost_at(z) {
                        visit.prediction.add_cost(cost, first * step, weight * step * step);
                        visit.prediction.has_terms = true;
                    }
                }
            });

            if k < N {
                dx = dynamics.apply(k, &dx, &du);
                (last_du, last_u) = (du, *u);
                if self.plan.kind == Kind::Guess {
                    add_scaled(&mut dx, T::ONE, &spare.states.rest[k]);
                }
                if task == Task::Follow {
                    let (limits, next) = (problem.input_limits(k), &plan.states.rest[k]);
                    spare.inputs[k] = array!(NU, |i| limits[i].clamp(u[i] + du[i]));
                    spare.states.rest[k] = array!(NX, |i| next[i] + dx[i]);
                }
            }
        }
        visit.prediction.add_cost(T::HALF * twice_cost, derivative, curvature);
        let (x, u) = (&plan.states[N], &plan.inputs[N - 1]);
        let (cost, by_state, by_input) = problem.terminal_cost(x, u);
        let derivative = dot(&by_state, &dx) + dot(&by_input, &last_du);
        visit.prediction.add_cost(
            cost,
            derivative,
            problem.terminal_curvature(&{ dx }, &{ last_du }),
        );
        if counts_cost {
            unroll!(NC, |i| scales.follow_term(i, spreads[i]));
        }
        visit.prediction
    }
}
