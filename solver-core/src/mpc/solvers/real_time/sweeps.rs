//! The sweeps of vectors, which follow the measurement.
//!
//! Between sweeps, the answer's memory holds how the multipliers' part in each stage's gradient has changed.

use super::Period;
use super::smooth_limit::{Row, SmoothLimit};
use crate::Real;
use crate::kernels::{add_scaled, difference};
use crate::model::Model;
use crate::mpc::stagewise::Dynamics;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Period<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Follows the policy from the measured state, and moves each limit's pair. The last sweep
    /// writes the answer, whose inputs keep their bounds, and leaves the inputs' whole steps in the
    /// policy. Returns a sum of all that it found, which shows a NaN.
    #[inline(never)]
    pub(super) fn sweep_forward(&mut self, is_last: bool) -> T {
        let (mut smoothing, softening) = self.smoothing();
        let (problem, own, lent) = (self.problem, &mut *self.own, &mut self.lent);
        let (limits, scales, (answer, point)) = (&mut own.limits, &own.scales, lent.plans.split());
        let dynamics = Dynamics { problem, jacobians: Some(lent.jacobians), plan: point };
        let trust = if own.monitor.doubts() { T::ZERO } else { T::ONE };
        let mut dx = difference(&problem.start, &point.states.first);
        let (mut last_u, mut du) = (&problem.last_input, [T::ZERO; NU]);
        let (mut violation, mut soundness) = (T::ZERO, T::ZERO);

        for k in 0..=N {
            let (x, u, last_du) = (&point.states[k], &point.inputs[k.min(N - 1)], du);
            let (mut on_state, mut on_input) = ([T::NEGATIVE_ZERO; NX], [T::NEGATIVE_ZERO; NU]);
            let mut follow =
                inlined!(|row: Row<T>, limit: &mut SmoothLimit<T>, step: T, is_projected: bool| {
                    if row.limit.is_absent() {
                        return T::NEGATIVE_ZERO;
                    } else if is_last && !is_projected {
                        let reached = row.value + step;
                        violation = violation.at_least(row.limit.min - reached);
                        violation = violation.at_least(reached - row.limit.max);
                    }
                    limit.follow(&row, step, &smoothing, trust)
                });
            if k < N {
                let (bounds, changes) = (problem.input_bounds(k), problem.changes(k));
                du = lent.policy.steer(k, &dx, changes.as_ref().map(|_| &last_du));
                unroll!(NU, |i| {
                    let row = scales.input(i, bounds[i], u[i]);
                    on_input[i] = follow(row, &mut limits.inputs[k][i], du[i], true);
                    if let Some(changes) = &changes {
                        let row = scales.input(i, changes.limits[i], u[i] - last_u[i]);
                        let change =
                            follow(row, &mut limits.changes[k][i], du[i] - last_du[i], k == 0);
                        on_input[i] += change;
                        if let Some(before) = answer.inputs.get_mut(k.wrapping_sub(1)) {
                            before[i] -= if is_last { T::ZERO } else { change };
                        }
                    }
                });
            }
            if let Some(limits) = limits.states.get_mut(k.wrapping_sub(1)) {
                let bounds = problem.state_limits(k);
                unroll!(NX, |i| {
                    on_state[i] =
                        follow(scales.state(i, bounds[i], x[i]), &mut limits[i], dx[i], false);
                });
            }
            let terms = problem.term_gradients(x, u, k);
            each_term!(|t| if let Some(limit) = terms[t].limit() {
                let (function, mut step) = (&terms[t].value, T::NEGATIVE_ZERO);
                visit!(function.each_state, |j, derivative| step += derivative * dx[j]);
                visit!(function.each_input, |j, derivative| step += derivative * du[j]);
                let row = scales.term(t, limit, function.value.0, function.du.mask.any());
                let change = follow(row, &mut limits.terms[k][t], step, k == 0);
                visit!(function.each_state, |j, derivative| on_state[j] += change * derivative);
                visit!(function.each_input, |j, derivative| on_input[j] += change * derivative);
            });

            if is_last {
                (on_state, on_input) = (array!(NX, |i| x[i] + dx[i]), array!(NU, |i| u[i] + du[i]));
                on_state.iter().chain(&on_input).for_each(|&entry| soundness += entry);
            }
            answer.states[k] = on_state;
            if k < N {
                answer.inputs[k] = on_input;
                if is_last {
                    let bounds = problem.input_bounds(k);
                    answer.inputs[k] = array!(NU, |i| bounds[i].clamp(on_input[i]));
                    lent.policy.steps[k] = du;
                }
                (dx, last_u) = (dynamics.apply(k, &dx, &du), u);
                add_scaled(&mut dx, T::ONE, &own.defects[k]);
            }
            smoothing.softness *= softening;
        }
        answer.violation = violation;
        soundness + violation
    }

    /// Adds to the policy's steps what the changes in the multipliers ask for.
    #[inline(never)]
    pub(super) fn sweep_backward(&mut self) {
        let (problem, lent) = (self.problem, &mut self.lent);
        let (downhill, point) = lent.plans.split();
        let dynamics = Dynamics { problem, jacobians: Some(lent.jacobians), plan: point };
        // The downhill gradients in the next state, and in this input as the one before the next.
        let (mut on_state, mut on_last) = ([T::ZERO; NX], [T::ZERO; NU]);
        for k in (0..N).rev() {
            add_scaled(&mut on_state, T::ONE, &downhill.states.rest[k]);
            let mut on_input = dynamics.pull_back(k, &mut on_state);
            add_scaled(&mut on_input, T::ONE, &downhill.inputs[k]);
            let changes = problem.changes(k);
            if problem.changes(k + 1).is_some() {
                add_scaled(&mut on_input, T::ONE, &on_last);
            }
            on_last = [T::NEGATIVE_ZERO; NU];
            let against = lent.jacobians.factors[k].step(&on_input);
            add_scaled(&mut lent.policy.steps[k], -T::ONE, &against);
            lent.policy.carry_back(k, &on_input, &mut on_state, changes.map(|_| &mut on_last));
        }
    }
}
