//! A Newton step on the barrier function, by a Riccati recursion.

use super::Solve;
use super::backward::{NoStep, Promise};
use super::changes::ChangeCostToGo;
use super::dynamics::Dynamics;
use super::forces::{Felt, Forces, Regard};
use super::pair::Force;
use super::quadratic::Quadratic;
use super::standing::Footing;
use crate::Real;
use crate::kernels::{Affine, Curved, Ldl, add_scaled, any, difference, dot, product};
use crate::model::{Model, Scheme, Size, Stage, Term, curved_term};
use crate::numbers::Entry;
use crate::unroll::{SMALL, apart, rolled};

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
        let (_, by_state, by_input) = problem.terminal_cost(&plan.states[N], &plan.inputs[N - 1]);
        q.gx = by_state;
        rows!(NX, |i| q.h.xx[i] = array!(NX, |j| problem.terminal[i][j]));
        let mut change_cost = ChangeCostToGo::terminal(problem.terminal_input_blocks(), by_input);
        let (mut soundness, mut twice_fall) = (T::ZERO, T::ZERO);

        for k in (0..=N).rev() {
            let (x, u) = (&plan.states[k], &plan.inputs[k.min(N - 1)]);
            if k < N {
                let dynamics = Dynamics { problem, slopes: slopes.as_deref(), plan };
                let beside = &spare.states.rest[k];
                if has_gaps {
                    add_scaled(&mut q.gx, T::ONE, &product(&q.h.xx, beside));
                    change_cost.move_by(beside);
                }
                q.gu = dynamics.pull_back(k, &mut q.gx);
                dynamics.congruence(k, &mut q.h);
                change_cost.pull_back(inlined!(|v: &mut _| dynamics.pull_back(k, v)), q);
                let (state_weights, input_weights, rest) = problem.weights(k);
                let error = difference(x, problem.target(k));
                q.add_tracking(&state_weights, &error, &input_weights, &difference(u, &rest));
                if is_exact {
                    let costate = array!(NX, |i| exactness * beside[i]);
                    let along = [x, &plan.states.rest[k], &costate];
                    if const { NX <= SMALL } {
                        // Lending the original would keep it out of the registers.
                        let mut bent = q.clone();
                        bent.add_bend_of_dynamics(problem, along, u, k);
                        *q = bent;
                    } else {
                        q.add_bend_of_dynamics(problem, along, u, k);
                    }
                }
            }
            if let Some(pairs) = pairs.states.get_mut(k.wrapping_sub(1)) {
                let limits = problem.state_limits(k);
                unroll!(NX, |i| if let Some(force) =
                    forces.on(scales.state(i, limits[i], x[i]), &mut pairs[i])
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
                            || limit.min == limit.max
                            || (forces.reviews() && self.workspace.broken[k][i])),
                None => roles[i].applies,
            });
            if const { NC > 0 } && any(&engaged) {
                forces.felt = Felt::More;
                let mut add = inlined!(|i: usize, term: &Term<Curved<T, NX, NU>>| {
                    let (function, z) = (&term.value, term.value.value.value.0);
                    soundness += z;
                    if let Some([_, rise, weight]) = term.cost_at(z) {
                        q.add_outer_product::<Size<M, NX, NU, NC>>(&function.value, rise, weight);
                        q.add_bend_of_cost::<Size<M, NX, NU, NC>>(
                            function,
                            rise,
                            term.weight().is_some(),
                            exactness,
                        );
                    } else if let Some(limit) = term.limit()
                        && let Some(Force { estimate, weight }) =
                            forces.on(scales.term(i, limit, z), &mut term_pairs[i])
                    {
                        q.add_outer_product::<Size<M, NX, NU, NC>>(
                            &function.value,
                            -estimate,
                            weight,
                        );
                        q.add_bend_of_limit::<Size<M, NX, NU, NC>>(
                            function,
                            -term_pairs[i].multiplier,
                            exactness,
                        );
                    }
                });
                if const { Size::<M, NX, NU, NC>::HAS_LARGE_HESSIANS } {
                    let terms = apart(inlined!(|| problem.sloped_terms(x, u, k)));
                    for i in rolled::<NC>().filter(|&i| engaged[i]) {
                        let curved = Curved { value: terms[i].value, ..Curved::NOTHING };
                        let mut term = terms[i].with_value(curved);
                        if is_exact || term.weight().is_none() {
                            let place = (Stage::new(k, N), i);
                            curved_term(problem.model, (x, u), place, &mut term.value);
                        }
                        add(i, &term);
                    }
                } else {
                    let terms = problem.curved_terms(x, u, k);
                    unroll!(NC, |i| if engaged[i] {
                        add(i, &terms[i])
                    });
                }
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
                    let held = if k > 0 { forces.on(row, &mut pairs.changes[k][i]) } else { None };
                    let held = held.unwrap_or_default();
                    Force {
                        estimate: held.estimate - changes.weights[i] * row.z,
                        weight: held.weight + changes.weights[i],
                    }
                })
            });
            if calibrating {
                scales.observe(q, &limits, u, change.as_ref());
            }
            unroll!(NU, |i| {
                q.h.uu[i][i] += (damping + T::EPSILON) * scales.of.inputs[i];
                let row = scales.input(i, limits[i], u[i]);
                let slope = q.gu[i] - change.map_or(T::ZERO, |change| change[i].estimate);
                if let Some(force) = forces.on_input(row, &mut pairs.inputs[k][i], slope) {
                    q.gu[i] -= force.estimate;
                    q.h.uu[i][i] += force.weight;
                }
            });
            let own = ChangeCostToGo::add_stage(change, q);

            // As in `eliminate`, this outweighs the rounding.
            unroll!(NU, |i| q.h.uu[i][i] *= T::ONE + T::from(4.0) * T::EPSILON);
            let (factors, convex) = Ldl::new(&q.h.uu);
            if is_exact && !convex {
                return Err(NoStep::NotConvex);
            }
            let step = factors.step(&q.gu);
            if let Some(slopes) = slopes.as_mut().filter(|_| !M::Integrator::LINEAR) {
                slopes.factors[k] = factors;
            }
            let gains = &mut policy.state_gains[k];
            policy.steps[k] = step;
            twice_fall -= dot(&q.gu, &step);
            q.eliminate(&factors, &step, gains);
            change_cost.eliminate(own, &step, gains, &factors, &mut policy.change_gains[k]);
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
    #[inline(never)]
    pub(super) fn settle_scales(&mut self) {
        if const { M::Integrator::LINEAR } {
            let mut plant = Affine::ZERO;
            plant.store(&self.problem.linear_plant(0));
            self.scales.settle(&plant);
        } else if let Some(slopes) = &self.slopes {
            self.scales.settle(slopes.stage(0));
        }
    }
}
