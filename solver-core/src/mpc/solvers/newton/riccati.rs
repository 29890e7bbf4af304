//! A Newton step on the barrier function, by a Riccati recursion.

use super::Solve;
use super::backward::{NoStep, Promise};
use super::forces::{Felt, Forces, Regard};
use super::standing::Footing;
use crate::Real;
use crate::kernels::any;
use crate::model::{Model, Scheme};
use crate::mpc::stagewise::{CostToGo, Dynamics, Force, Quadratic};
use crate::unroll::SMALL;

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Writes the step and its gains into the policy.
    ///
    /// The first sweep after a cold start has no barrier terms, and calibrates their scales.
    #[inline(never)]
    pub(super) fn recurse(
        &mut self,
        regard: Regard,
        damping: T,
        exactness: T,
    ) -> Result<Promise<T>, NoStep> {
        let is_exact = !Self::IS_QUADRATIC && exactness > T::ZERO;
        if is_exact && !M::Integrator::LINEAR {
            self.find_costates();
        }
        self.plan.is_factored = false;
        let (problem, (plan, spare)) = (self.problem, self.workspace.plans.split());
        let (pairs, policy, scales) =
            (&mut self.workspace.pairs, &mut self.workspace.policy, &mut *self.scales);
        let mut slopes = self.slopes.as_deref_mut();
        if slopes.is_none() && !M::Integrator::LINEAR {
            return Err(NoStep::NotFinite);
        }
        let calibrating = !scales.is_calibrated();
        let mut forces =
            Forces::new(self.regime, if calibrating { Regard::Ignore } else { regard });
        let has_gaps = self.plan.footing == Footing::Guess;

        // At the top of the loop this is the cost-to-go of the stage after.
        let mut on_stack;
        // A small model's can stay in registers, and a linear plant seldom comes here.
        let q = if const { NX <= SMALL || M::Integrator::LINEAR } {
            on_stack = Quadratic::ZERO;
            &mut on_stack
        } else {
            self.scratch.as_deref_mut().ok_or(NoStep::NotFinite)?
        };
        let mut to_go = CostToGo::terminal(problem, plan, q);
        let (mut soundness, mut twice_fall) = (T::ZERO, T::ZERO);

        for k in (0..=N).rev() {
            let (x, u) = (&plan.states[k], &plan.inputs[k.min(N - 1)]);
            if k < N {
                let dynamics = Dynamics { problem, jacobians: slopes.as_deref(), plan };
                let beside = &spare.states.rest[k];
                to_go.pull_back(&dynamics, k, has_gaps.then_some(beside));
                if is_exact {
                    let costate = array!(NX, |i| exactness * beside[i]);
                    let along = [x, &plan.states.rest[k], &costate];
                    if const { NX <= SMALL } {
                        // Lending the original would keep it out of the registers.
                        let mut bent = to_go.q.clone();
                        bent.add_bend_of_dynamics(problem, along, u, k);
                        *to_go.q = bent;
                    } else {
                        to_go.q.add_bend_of_dynamics(problem, along, u, k);
                    }
                }
            }
            if let Some(pairs) = pairs.states.get_mut(k.wrapping_sub(1)) {
                let limits = problem.state_limits(k);
                unroll!(NX, |i| if let Some(force) =
                    forces.on(scales.state(i, limits[i], x[i]), &mut pairs[i])
                {
                    to_go.q.gx[i] -= force.estimate;
                    to_go.q.h.xx[i][i] += force.weight;
                });
            }

            // A stage whose terms are all idle takes no derivatives.
            let (roles, term_pairs) = (problem.term_values(x, u, k), &mut pairs.terms[k]);
            let engaged = array!(NC, |i| match roles[i].limit() {
                Some(limit) =>
                    !calibrating
                        && scales.knows_term(i)
                        && (!term_pairs[i].is_idle()
                            || limit.min == limit.max
                            || (forces.reviews() && self.workspace.broken[k][i])),
                None => roles[i].applies,
            });
            if const { NC > 0 } && any(&engaged) {
                forces.felt = Felt::More;
                let force_on = inlined!(|i: usize, limit, z, _| {
                    let pair = term_pairs.get_mut(i)?;
                    Some((forces.on(scales.term(i, limit, z), pair)?, pair.multiplier))
                });
                let exactness = if is_exact { exactness } else { T::ZERO };
                soundness += to_go.add_terms(problem, (x, u, k), (&engaged, exactness), force_on);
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
                    let held = if k > 0 { forces.on(row, &mut pairs.changes[k][i]) } else { None };
                    let held = held.unwrap_or_default();
                    Force {
                        estimate: held.estimate - changes.weights[i] * row.z,
                        weight: held.weight + changes.weights[i],
                    }
                })
            });
            if calibrating {
                scales.observe(to_go.q, &limits, u, change.as_ref());
            }
            unroll!(NU, |i| {
                to_go.q.h.uu[i][i] += (damping + T::EPSILON) * scales.of.inputs[i];
                let row = scales.input(i, limits[i], u[i]);
                let slope = to_go.q.gu[i] - change.map_or(T::ZERO, |change| change[i].estimate);
                if let Some(force) = forces.on_input(row, &mut pairs.inputs[k][i], slope) {
                    to_go.q.gu[i] -= force.estimate;
                    to_go.q.h.uu[i][i] += force.weight;
                }
            });
            let stage = to_go.factor(change);
            if is_exact && !stage.is_convex {
                return Err(NoStep::NotConvex);
            }
            if let Some(slopes) = slopes.as_mut().filter(|_| !M::Integrator::LINEAR) {
                slopes.factors[k] = stage.factors;
            }
            twice_fall += to_go.eliminate(stage, policy, k);
        }

        if !(soundness + twice_fall * T::ZERO).is_finite() {
            self.workspace.has_gains = false;
            return Err(NoStep::NotFinite);
        }
        (self.workspace.has_gains, self.plan.is_new) = (true, false);
        let promise = Promise { fall: T::HALF * twice_fall, felt: forces.felt };
        self.plan.is_factored = !calibrating && !self.regime.is_centred() && damping == T::ZERO;
        Ok(promise)
    }

    /// Ends the calibration, by the plant at the start.
    #[inline(always)]
    pub(super) fn settle_scales(&mut self) {
        self.scales.of.settle_by(self.problem, self.slopes.as_deref());
        self.scales.calibrated = true;
    }
}
