//! The backward pass: a Newton step on the barrier function, by a Riccati recursion.

use super::Solve;
use super::changes::ChangeCostToGo;
use super::quadratic::Quadratic;
use crate::Real;
use crate::kernels::{Products, difference, dot, minimise_in_box};
use crate::model::Model;

/// The barrier function at the current plan, along the Newton step.
#[derive(Clone, Copy)]
pub(super) struct Direction<T> {
    pub merit: T,
    /// How fast the function falls along the step: the square of the Newton decrement.
    pub decrement: T,
    /// The decrement that the tolerance allows.
    pub negligible: T,
    /// The rounding error in `merit`.
    pub noise: T,
    /// How far a rollout's running sum can be above its final one: barrier terms can be negative.
    pub margin: T,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Writes the Newton step and its gains into the policy, unless the model gave NaN.
    ///
    /// The first sweep after a cold start has no barrier terms, and calibrates their scales.
    #[inline(never)]
    pub(super) fn sweep_backward(&mut self, damping: T) -> Option<Direction<T>> {
        let (problem, scales) = (self.problem, &mut *self.scales);
        let (plan, multipliers) = (self.workspace.plans.current(), &mut self.workspace.multipliers);
        let policy = &mut self.workspace.policy;
        let calibrating = !scales.is_calibrated();

        // At the top of the loop this is the cost-to-go of the stage after.
        let mut q = Quadratic::new(problem.terminal);
        let mut change_cost = ChangeCostToGo::terminal(problem, plan);
        let (mut decrement, mut scratch) = (T::ZERO, Products::ZERO);

        for k in (0..=N).rev() {
            let (x, u) = (&plan.states[k], &plan.inputs[k.min(N - 1)]);
            let error = difference(x, problem.target(k));
            if k >= N {
                q.gx = problem.terminal_slopes(x, u).0;
            } else {
                let dynamics = problem.linearise(x, u, k);
                q.pull_back(&dynamics, &mut scratch);
                change_cost.pull_back(&dynamics, &mut q);
                let (state_weights, input_weights, rest) = problem.weights(k);
                q.add_tracking(&state_weights, &error, &input_weights, &difference(u, &rest));
                if calibrating && k == 0 {
                    scales.observe_reach(&dynamics, &array!(NU, |i| q.h.uu[i][i]));
                }
            }
            if k > 0 {
                q.add_state_limits(&problem.state_limits(k), x, &multipliers.states[k], scales);
            }
            q.add_terms(problem, plan, &multipliers.terms[k], scales, k);
            if k >= N {
                q.mirror();
                continue;
            }

            let change = ChangeCostToGo::stage_term(problem, plan, multipliers, scales, k, &mut q);
            if calibrating {
                scales.observe(&q.h);
            }
            if damping > T::ZERO {
                unroll!(NU, |i| q.h.uu[i][i] += damping * scales.of.inputs[i]);
            }

            let limits = problem.input_limits(k);
            let (mut min, mut max) =
                (array!(NU, |i| limits[i].room(u[i]).0), array!(NU, |i| limits[i].room(u[i]).1));
            // The first step is long, and the earlier inputs will have done much of the work. Held
            // on a bound as if they had not, a later one would lose its feedback.
            if calibrating && k > 0 {
                unroll!(NU, |i| if min[i] < T::ZERO && max[i] > T::ZERO {
                    (min[i], max[i]) = (-T::INFINITY, T::INFINITY)
                });
            }
            if self.relaxed && k > 0 {
                q.add_input_limits(&limits, u, &mut multipliers.inputs[k], plan.cost, scales);
                (min, max) = ([-T::INFINITY; NU], [T::INFINITY; NU]);
            }
            let (step, factors) = minimise_in_box(&q.h.uu, &q.gu, &min, &max);
            decrement -= dot(&q.gu, &step);
            policy.steps[k] = step;
            let gains = &mut policy.state_gains[k];
            rows!(NX, |j| gains[j] = factors.step(&q.h.xu[j]));

            change_cost.eliminate(change, &step, gains, &factors, &mut policy.change_gains[k]);
            if k > 0 {
                q.eliminate(&step, gains);
            }
        }

        let merit = plan.cost + q.barrier;
        if !(merit + decrement + q.soundness).is_finite() {
            self.workspace.has_gains = false;
            return None;
        }
        self.workspace.has_gains = true;
        if calibrating {
            scales.settle();
        }

        // Near a target the cost vanishes but its rounding does not: that follows the plan's size.
        let size = scales.size(&plan.states[N], &plan.inputs[0]) * T::from(N as f32);
        let (cost, allowed) =
            (plan.cost + q.barrier.abs(), problem.goals.tolerance * problem.goals.tolerance);
        let floor = (T::from(1e-5) * allowed).at_most(T::from(1e3) * T::EPSILON * T::EPSILON);
        let underflow = T::MIN_POSITIVE / T::EPSILON;
        Some(Direction {
            merit,
            decrement,
            margin: T::from(0.02) * plan.cost - T::from(4.0) * q.credit,
            negligible: allowed * (cost + cost) + floor * size + underflow,
            noise: T::from(8.0) * T::EPSILON * (cost + cost.sqrt() * size.sqrt()) + underflow,
        })
    }
}
