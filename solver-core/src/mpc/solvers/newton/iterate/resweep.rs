//! The Riccati recursion's vectors alone, with the gains and factors that it last left.

use super::super::limits::{Involved, Multipliers, Treatment};
use super::{Direction, Iterate};
use crate::Real;
use crate::kernels::{any, difference, dot};
use crate::model::Model;
use crate::mpc::stagewise::Dynamics;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Iterate<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Writes the multipliers of the dynamics into the spare plan's states.
    #[inline(always)]
    pub(super) fn find_costates(&mut self) {
        self.sweep_vectors(Treatment::Read);
    }

    /// Writes the step into the policy, unless it predicts a decrease of `most` or more.
    #[inline(always)]
    pub fn resweep(&mut self, most: T) -> Option<Direction<T>> {
        let direction = self.sweep_vectors(Treatment::Keep);
        let is_taken = direction.decrease < most;
        self.is_new &= !is_taken;
        is_taken.then_some(direction)
    }

    #[inline(never)]
    fn sweep_vectors(&mut self, treatment: Treatment) -> Direction<T> {
        let (problem, scales) = (self.problem, &self.workspace.scales);
        let Some(jacobians) = self.jacobians.as_deref() else {
            return Direction { decrease: T::INFINITY, involved: Involved::More };
        };
        let (plan, spare) = self.workspace.plans.split();
        let dynamics = Dynamics { problem, jacobians: Some(jacobians), plan };
        let (pairs, policy) = (&mut self.workspace.pairs, &mut self.workspace.policy);
        let (mut multipliers, mut twice_decrease, mut has_terms) =
            (Multipliers::new(&self.workspace.parameters, treatment), T::ZERO, false);
        let mut pull = inlined!(|row, pair: &mut _| match multipliers.of(row, pair) {
            Some(multiplier) => multiplier.estimate,
            None => T::ZERO,
        });
        // The cost-to-go's gradients in the next state, and in this input as the one before the next.
        let (_, mut gx, mut gv) = problem.terminal_cost(&plan.states[N], &plan.inputs[N - 1]);

        for k in (0..=N).rev() {
            let (x, u, mut gu) = (&plan.states[k], &plan.inputs[k.min(N - 1)], [T::ZERO; NU]);
            if k < N {
                if treatment == Treatment::Read {
                    unroll!(NX, |i| spare.states.rest[k][i] = gx[i]);
                }
                let ((q, r, rest), error) = (problem.weights(k), difference(x, problem.target(k)));
                gu = dynamics.pull_back(k, &mut gx);
                unroll!(NX, |i| gx[i] += q[i] * error[i]);
                unroll!(NU, |i| gu[i] += r[i] * (u[i] - rest[i]));
            }
            if let Some(pairs) = pairs.states.get_mut(k.wrapping_sub(1)) {
                let limits = problem.state_limits(k);
                unroll!(NX, |i| gx[i] -= pull(scales.state(i, limits[i], x[i]), &mut pairs[i]));
            }

            let (terms, term_pairs) = (problem.term_values(x, u, k), &mut pairs.terms[k]);
            let derivatives = array!(NC, |i| {
                let z = terms[i].value.value.0;
                match (terms[i].limit(), terms[i].cost_at(z)) {
                    (Some(limit), _) if scales.knows_term(i) => {
                        -pull(scales.term(i, limit, z), &mut term_pairs[i])
                    }
                    (_, Some([_, derivative, _])) => derivative,
                    _ => T::ZERO,
                }
            });
            if any(&array!(NC, |i| derivatives[i] != T::ZERO)) {
                let terms = problem.term_gradients(x, u, k);
                each_term!(|i| if derivatives[i] != T::ZERO {
                    let function = &terms[i].value;
                    visit!(function.each_state, |j, entry| gx[j] += derivatives[i] * entry);
                    visit!(function.each_input, |j, entry| gu[j] += derivatives[i] * entry);
                });
                has_terms = true;
            }
            if k >= N {
                continue;
            }

            let (limits, changes) = (problem.input_limits(k), problem.changes(k));
            let before = plan.inputs.get(k.wrapping_sub(1)).unwrap_or(&problem.last_input);
            unroll!(NU, |i| {
                gu[i] -= pull(scales.input(i, limits[i], u[i]), &mut pairs.inputs[k][i]);
                gu[i] += core::mem::replace(&mut gv[i], T::NEGATIVE_ZERO);
                if let Some(changes) = &changes {
                    let row = scales.change(i, changes.limits[i], u[i], before[i]);
                    let active = if k > 0 { pull(row, &mut pairs.changes[k][i]) } else { T::ZERO };
                    gv[i] = active - changes.weights[i] * row.value;
                    gu[i] -= gv[i];
                }
            });
            let step = jacobians.factors[k].step(&gu);
            policy.steps[k] = step;
            twice_decrease -= dot(&gu, &step);
            policy.carry_back(k, &gu, &mut gx, changes.map(|_| &mut gv));
        }
        Direction {
            decrease: T::HALF * twice_decrease,
            involved: if has_terms { Involved::More } else { multipliers.involved },
        }
    }
}
