//! The backward pass: a Newton step on the barrier function, by a Riccati recursion.

use super::Solve;
use super::changes::ChangeCostToGo;
use super::pair::{Force, Pair, Row};
use super::quadratic::Quadratic;
use super::slopes::dynamics;
use crate::kernels::{Ldl, Products, add_product, any, difference, variables};
use crate::model::{Model, Scheme};
use crate::{Real, Value};

/// The share of the allowed violation that a feasible plan may keep.
const OVERLOOKED: f32 = 0.9;

/// How a backward sweep ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Swept {
    /// The policy holds the step.
    Step,
    /// The curvature of the dynamics and the terms left the function with no minimum.
    NotConvex,
    NotFinite,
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
    /// Writes the Newton step and its gains into the policy.
    ///
    /// The first sweep after a cold start has no barrier terms, and calibrates their scales.
    #[inline(always)]
    pub(super) fn sweep_backward(&mut self) -> Swept {
        let (found, regime) = (&self.found, &mut *self.regime);
        let is_first = found.negligible == T::ZERO;
        if !is_first {
            regime.energy = found.cost + found.strain + found.negligible;
        }
        regime.overlooked = if self.plan.is_feasible && !is_first {
            T::from(OVERLOOKED) * self.problem.goals.feasibility
        } else {
            T::ZERO
        };
        let is_marginal = !self.plan.is_feasible && self.progress.idle >= 2;
        regime.widening =
            if is_marginal { T::from(0.75) * self.problem.goals.feasibility } else { T::ZERO };
        let mut exactness = if self.progress.is_testing { T::ONE } else { self.history.exactness };
        if Self::IS_QUADRATIC || !(self.plan.is_real && self.workspace.has_gains) {
            exactness = T::ZERO;
        } else if exactness > T::ZERO && !M::Integrator::LINEAR {
            self.find_costates();
        }
        self.recurse(self.progress.damping, exactness)
    }

    #[inline(never)]
    fn recurse(&mut self, damping: T, exactness: T) -> Swept {
        let (problem, sparsity, regime) = (self.problem, self.sparsity(), &*self.regime);
        let (plan, spare) = self.workspace.plans.split();
        let (pairs, policy, scales) =
            (&mut self.workspace.pairs, &mut self.workspace.policy, &mut *self.scales);
        let (calibrating, is_new) = (!scales.is_calibrated(), self.plan.is_new);
        // A limit that a new plan breaks is held from the start. One that only the whole of a
        // shortened step broke is let go.
        let force = |row: Row<T>, pair: &mut Pair<T>| {
            if row.limit.is_absent() || calibrating {
                return None;
            } else if is_new
                && !regime.is_centred()
                && pair.multiplier.abs() == T::MIN_POSITIVE
                && regime.gaps(&row, *pair)[0] > T::ZERO
            {
                *pair = Pair::IDLE;
            }
            if pair.is_idle() && !row.is_equality() && !regime.is_centred() {
                if !is_new || row.is_projected || row.limit.holds(row.z) {
                    return None;
                }
                *pair = Pair::touching(row.z < row.limit.min);
            }
            Some(regime.force(&{ row }, *pair))
        };

        // At the top of the loop this is the cost-to-go of the stage after.
        let mut q = Quadratic::new(problem.terminal);
        let (mut change_cost, mut scratch) =
            (ChangeCostToGo::terminal(problem, plan), Products::ZERO);
        let mut soundness = T::ZERO;

        for k in (0..=N).rev() {
            let (x, u) = (&plan.states[k], &plan.inputs[k.min(N - 1)]);
            let error = difference(x, problem.target(k));
            if k >= N {
                q.gx = problem.terminal_slopes(x, u).0;
            } else {
                let (dynamics, beside) = (dynamics!(self, sparsity, k), &spare.states.rest[k]);
                if !self.plan.is_real {
                    add_product(&mut q.gx, &q.h.xx, beside);
                    change_cost.move_by(beside);
                }
                q.pull_back(&dynamics, &mut scratch);
                change_cost.pull_back(&dynamics, &mut q);
                let (state_weights, input_weights, rest) = problem.weights(k);
                q.add_tracking(&state_weights, &error, &input_weights, &difference(u, &rest));
                if exactness > T::ZERO {
                    let costate = array!(NX, |i| exactness * beside[i]);
                    q.add_bend_of_dynamics(problem, [x, &plan.states.rest[k], &costate], u, k);
                }
                if calibrating && k == 0 {
                    scales.observe_reach(&dynamics, &q.h);
                }
            }
            if let Some(pairs) = pairs.states.get_mut(k.wrapping_sub(1)) {
                let limits = problem.state_limits(k);
                unroll!(NX, |i| if let Some(force) =
                    force(scales.state(i, limits[i], x[i]), &mut pairs[i])
                {
                    q.gx[i] -= force.estimate;
                    q.h.xx[i][i] += force.weight;
                });
            }

            // A stage whose terms are all idle takes no derivatives.
            let (roles, term_pairs) = (problem.term_values(x, u, k), &mut pairs.terms[k]);
            let engaged = array!(NC, |i| match roles[i].limit() {
                Some(limit) =>
                    !calibrating
                        && scales.knows_term(i)
                        && (!term_pairs[i].is_idle()
                            || regime.is_centred()
                            || limit.min == limit.max
                            || (is_new && self.workspace.broken[k][i])),
                None => roles[i].applies,
            });
            if any(&engaged) {
                let (x, u) = variables(&array!(NX, |i| Value(x[i])), &array!(NU, |i| Value(u[i])));
                let (x, u) = variables(&x, &u);
                let terms = problem.terms(x, u, k);
                unroll!(NC, |i| if engaged[i] {
                    let (function, z) = (&terms[i].value, terms[i].value.value.value.0);
                    soundness += z;
                    if let Some([_, rise, weight]) = terms[i].cost_at(z) {
                        q.add_outer_product(&function.value, rise, weight);
                        q.add_bend_of_cost(function, rise, terms[i].weight().is_some(), exactness);
                    } else if let Some(limit) = terms[i].limit()
                        && let Some(Force { estimate, weight }) =
                            force(scales.term(i, limit, z), &mut term_pairs[i])
                    {
                        q.add_outer_product(&function.value, -estimate, weight);
                        q.add_bend_of_limit(function, -term_pairs[i].multiplier, exactness);
                    }
                });
            }
            if k >= N {
                q.mirror();
                continue;
            }

            let limits = problem.input_limits(k);
            let change = problem.changes(k).map(|changes| {
                let before = plan.inputs.get(k.wrapping_sub(1)).unwrap_or(&problem.last_input);
                array!(NU, |i| {
                    let row = scales.change(i, changes.limits[i], u[i], before[i]);
                    let held = (k > 0)
                        .then(|| force(row, &mut pairs.changes[k][i]))
                        .flatten()
                        .unwrap_or_default();
                    Force {
                        estimate: held.estimate - changes.weights[i] * row.z,
                        weight: held.weight + changes.weights[i],
                    }
                })
            });
            if calibrating {
                scales.observe(&mut q, &limits, u, change.as_ref());
            }
            unroll!(NU, |i| {
                q.h.uu[i][i] += (damping + T::EPSILON) * scales.of.inputs[i];
                if let Some(force) =
                    force(scales.input(i, limits[i], u[i]), &mut pairs.inputs[k][i])
                {
                    q.gu[i] -= force.estimate;
                    q.h.uu[i][i] += force.weight;
                }
            });
            let own = ChangeCostToGo::add_stage(change, &mut q);

            // As in `eliminate`, this outweighs the rounding.
            unroll!(NU, |i| q.h.uu[i][i] *= T::ONE + T::from(4.0) * T::EPSILON);
            let (factors, convex) = Ldl::new(&q.h.uu);
            if exactness > T::ZERO && !convex {
                return Swept::NotConvex;
            }
            let (step, gains) = (factors.step(&q.gu), &mut policy.state_gains[k]);
            policy.steps[k] = step;
            unroll!(NU, |i| soundness += step[i]);
            rows!(NX, |j| gains[j] = factors.step(&q.h.xu[j]));
            change_cost.eliminate(own, &step, gains, &factors, &mut policy.change_gains[k]);
            if k > 0 {
                q.eliminate(&step, gains);
            }
        }

        if !soundness.is_finite() {
            self.workspace.has_gains = false;
            return Swept::NotFinite;
        }
        (self.workspace.has_gains, self.plan.is_new) = (true, false);
        if calibrating {
            scales.settle();
        }
        Swept::Step
    }
}
