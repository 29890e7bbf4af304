//! The Riccati recursion's vectors alone, with the gains and factors that it last left.

use super::Solve;
use super::backward::Promise;
use super::forces::{Felt, Forces, Regard};
use crate::Real;
use crate::kernels::{any, difference, dot};
use crate::model::Model;
use crate::mpc::stagewise::Dynamics;

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Writes the multipliers of the dynamics into the spare plan's states.
    #[inline(always)]
    pub(super) fn find_costates(&mut self) {
        self.resweep(Regard::Read);
    }

    /// Writes the step into the policy.
    #[inline(never)]
    pub(super) fn resweep(&mut self, regard: Regard) -> Promise<T> {
        let (problem, scales) = (self.problem, &*self.scales);
        let Some(slopes) = self.slopes.as_deref() else {
            return Promise { fall: T::INFINITY, felt: Felt::More };
        };
        let (plan, spare) = self.workspace.plans.split();
        let dynamics = Dynamics { problem, jacobians: Some(slopes), plan };
        let (pairs, policy) = (&mut self.workspace.pairs, &mut self.workspace.policy);
        let (mut forces, mut twice_fall, mut has_terms) =
            (Forces::new(self.regime, regard), T::ZERO, false);
        let mut pull = inlined!(|row, pair: &mut _| match forces.on(row, pair) {
            Some(force) => force.estimate,
            None => T::ZERO,
        });
        // The cost-to-go's slopes in the next state, and in this input as the one before the next.
        let (_, mut gx, mut gv) = problem.terminal_cost(&plan.states[N], &plan.inputs[N - 1]);

        for k in (0..=N).rev() {
            let (x, u, mut gu) = (&plan.states[k], &plan.inputs[k.min(N - 1)], [T::ZERO; NU]);
            if k < N {
                if regard == Regard::Read {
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
            let rises = array!(NC, |i| {
                let z = terms[i].value.value.0;
                match (terms[i].limit(), terms[i].cost_at(z)) {
                    (Some(limit), _) if scales.knows_term(i) => {
                        -pull(scales.term(i, limit, z), &mut term_pairs[i])
                    }
                    (_, Some([_, rise, _])) => rise,
                    _ => T::ZERO,
                }
            });
            if any(&array!(NC, |i| rises[i] != T::ZERO)) {
                let terms = problem.sloped_terms(x, u, k);
                each_term!(|i| if rises[i] != T::ZERO {
                    let function = &terms[i].value;
                    visit!(function.each_state, |j, slope| gx[j] += rises[i] * slope);
                    visit!(function.each_input, |j, slope| gu[j] += rises[i] * slope);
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
                    let held = if k > 0 { pull(row, &mut pairs.changes[k][i]) } else { T::ZERO };
                    gv[i] = held - changes.weights[i] * row.z;
                    gu[i] -= gv[i];
                }
            });
            let step = slopes.factors[k].step(&gu);
            policy.steps[k] = step;
            twice_fall -= dot(&gu, &step);
            policy.carry_back(k, &gu, &mut gx, changes.map(|_| &mut gv));
        }
        Promise {
            fall: T::HALF * twice_fall,
            felt: if has_terms { Felt::More } else { forces.felt },
        }
    }
}
