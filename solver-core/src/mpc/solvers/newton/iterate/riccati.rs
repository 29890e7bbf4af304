//! The Newton step, by a Riccati recursion.

use super::super::limits::{Involved, Multipliers, Treatment};
use super::{Factors, Iterate, Kind};
use crate::Real;
use crate::kernels::any;
use crate::model::{Model, Scheme};
use crate::mpc::stagewise::{CostToGo, Dynamics, Multiplier, Quadratic};
use crate::unroll::SMALL;

/// What a backward sweep expects of the step that it has put in the policy.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Direction<T> {
    pub decrease: T,
    pub involved: Involved,
}

/// Why it found none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mpc) enum NoDirection {
    /// The second derivatives left the quadratic model with no minimum.
    NotConvex,
    NotFinite,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Iterate<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Writes the step and its gains into the policy.
    ///
    /// The Hessian is Gauss-Newton's, with the share `exactness` of the second derivatives that it leaves
    /// out. The first recursion after a cold start has no limits, and calibrates their scales.
    #[inline(never)]
    pub fn recurse(
        &mut self,
        regularisation: T,
        exactness: T,
    ) -> Result<Direction<T>, NoDirection> {
        let is_exact = !Self::IS_QUADRATIC && exactness > T::ZERO;
        if is_exact && !M::Integrator::LINEAR {
            self.find_costates();
        }
        self.discard_factors();
        let (problem, (plan, spare)) = (self.problem, self.workspace.plans.split());
        let (pairs, policy, scales) =
            (&mut self.workspace.pairs, &mut self.workspace.policy, &mut self.workspace.scales);
        let mut jacobians = self.jacobians.as_deref_mut();
        if jacobians.is_none() && !M::Integrator::LINEAR {
            return Err(NoDirection::NotFinite);
        }
        let calibrating = !scales.is_calibrated;
        let treatment = if self.is_new { Treatment::Review } else { Treatment::Keep };
        let mut multipliers = Multipliers::new(
            &self.workspace.parameters,
            if calibrating { Treatment::Ignore } else { treatment },
        );
        let has_defects = self.plan.kind == Kind::Guess;

        // At the top of the loop this is the cost-to-go of the stage after.
        let mut on_stack;
        // A small model's can stay in registers, and a linear plant seldom comes here.
        let q = if const { NX <= SMALL || M::Integrator::LINEAR } {
            on_stack = Quadratic::ZERO;
            &mut on_stack
        } else {
            self.scratch.as_deref_mut().ok_or(NoDirection::NotFinite)?
        };
        let mut to_go = CostToGo::terminal(problem, plan, q);
        let (mut soundness, mut twice_decrease) = (T::ZERO, T::ZERO);

        for k in (0..=N).rev() {
            let (x, u) = (&plan.states[k], &plan.inputs[k.min(N - 1)]);
            if k < N {
                let dynamics = Dynamics { problem, jacobians: jacobians.as_deref(), plan };
                let beside = &spare.states.rest[k];
                to_go.pull_back(&dynamics, k, has_defects.then_some(beside));
                if is_exact {
                    let costate = array!(NX, |i| exactness * beside[i]);
                    let along = [x, &plan.states.rest[k], &costate];
                    if const { NX <= SMALL } {
                        // Lending the original would keep it out of the registers.
                        let mut curved = to_go.q.clone();
                        curved.add_curvature_of_dynamics(problem, along, u, k);
                        *to_go.q = curved;
                    } else {
                        to_go.q.add_curvature_of_dynamics(problem, along, u, k);
                    }
                }
            }
            if let Some(pairs) = pairs.states.get_mut(k.wrapping_sub(1)) {
                let limits = problem.state_limits(k);
                unroll!(NX, |i| if let Some(multiplier) =
                    multipliers.of(scales.state(i, limits[i], x[i]), &mut pairs[i])
                {
                    to_go.q.gx[i] -= multiplier.estimate;
                    to_go.q.h.xx[i][i] += multiplier.weight;
                });
            }

            // A stage whose terms are all inactive takes no derivatives.
            let (roles, term_pairs) = (problem.term_values(x, u, k), &mut pairs.terms[k]);
            let engaged = array!(NC, |i| match roles[i].limit() {
                Some(limit) =>
                    !calibrating
                        && scales.knows_term(i)
                        && (!term_pairs[i].is_inactive()
                            || limit.min == limit.max
                            || (multipliers.reviews() && self.workspace.broken[k][i])),
                None => roles[i].applies,
            });
            if const { NC > 0 } && any(&engaged) {
                multipliers.involved = Involved::More;
                let multiplier_of = inlined!(|i: usize, limit, z, _| {
                    let pair = term_pairs.get_mut(i)?;
                    Some((multipliers.of(scales.term(i, limit, z), pair)?, pair.multiplier))
                });
                let exactness = if is_exact { exactness } else { T::ZERO };
                soundness +=
                    to_go.add_terms(problem, (x, u, k), (&engaged, exactness), multiplier_of);
            }
            if k >= N {
                to_go.q.mirror();
                continue;
            }

            let limits = problem.input_limits(k);
            let change = problem.changes(k).map(|changes| {
                let before = plan.inputs.get(k.wrapping_sub(1)).unwrap_or(&problem.last_input);
                array!(NU, |i| {
                    let row = scales.change(i, changes.limits[i], u[i], before[i]);
                    let active =
                        if k > 0 { multipliers.of(row, &mut pairs.changes[k][i]) } else { None };
                    let active = active.unwrap_or_default();
                    Multiplier {
                        estimate: active.estimate - changes.weights[i] * row.value,
                        weight: active.weight + changes.weights[i],
                    }
                })
            });
            if calibrating {
                scales.observe(to_go.q, &limits, u, change.as_ref());
            }
            unroll!(NU, |i| {
                to_go.q.h.uu[i][i] += (regularisation + T::EPSILON) * scales.of.inputs[i];
                let row = scales.input(i, limits[i], u[i]);
                let gradient = to_go.q.gu[i] - change.map_or(T::ZERO, |change| change[i].estimate);
                if let Some(multiplier) =
                    multipliers.of_input(row, &mut pairs.inputs[k][i], gradient)
                {
                    to_go.q.gu[i] -= multiplier.estimate;
                    to_go.q.h.uu[i][i] += multiplier.weight;
                }
            });
            let stage = to_go.factor(change);
            if is_exact && !stage.is_convex {
                return Err(NoDirection::NotConvex);
            }
            if let Some(jacobians) = jacobians.as_mut().filter(|_| !M::Integrator::LINEAR) {
                jacobians.factors[k] = stage.factors;
            }
            twice_decrease += to_go.eliminate(stage, policy, k);
        }

        if !(soundness + twice_decrease * T::ZERO).is_finite() {
            self.workspace.has_gains = false;
            return Err(NoDirection::NotFinite);
        }
        let involved = multipliers.involved;
        (self.workspace.has_gains, self.is_new) = (true, false);
        if calibrating {
            scales.of.settle_by(problem, self.jacobians.as_deref());
            scales.is_calibrated = true;
        } else if !self.workspace.parameters.is_centred() && regularisation == T::ZERO {
            self.factors = Factors::ThisActiveSet;
        }
        Ok(Direction { decrease: T::HALF * twice_decrease, involved })
    }
}
