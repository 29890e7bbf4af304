//! The gradient of the Lagrangian, by a backward sweep of vectors.

use super::Solve;
use super::pair::{Pair, Row};
use super::slopes::dynamics;
use crate::kernels::{difference, dot, variables};
use crate::model::Model;
use crate::{Real, Value};

/// How far an input with no bound is taken to reach, in moves that would cost as much as the plan.
const REACH: f32 = 1e3;

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Whether the multipliers prove that no inputs meet the linearised hard limits: Farkas's lemma.
    /// The limits, weighted by them, are broken by more than all the inputs together can mend.
    #[inline(always)]
    pub(super) fn is_infeasible(&mut self) -> bool {
        self.sweep_adjoint(false) > T::ZERO
    }

    /// Writes the multipliers of the dynamics into the spare plan's states.
    #[inline(always)]
    pub(super) fn find_costates(&mut self) {
        self.sweep_adjoint(true);
    }

    /// Sweeps the whole Lagrangian `with_cost`, or else the hard limits alone. Returns the weighted
    /// violation that no inputs can mend.
    #[inline(never)]
    fn sweep_adjoint(&mut self, with_cost: bool) -> T {
        let (problem, sparsity, scales) = (self.problem, self.sparsity(), &*self.scales);
        let (plan, spare) = self.workspace.plans.split();
        let (pairs, policy) = (&self.workspace.pairs, &self.workspace.policy);
        let share = if with_cost { T::ONE } else { T::ZERO };
        let (mut left, mut noise) = (T::ZERO, T::ZERO);
        let mut pull = |row: Row<T>, pair: Pair<T>| {
            if row.limit.is_absent()
                || pair.is_idle()
                || !(with_cost || row.limit.price == T::INFINITY)
            {
                return T::ZERO;
            }
            let gap = self.regime.gaps(&row, pair)[0] + T::HALF * problem.goals.allowance(row.size);
            if gap < T::INFINITY {
                left -= pair.multiplier.abs() * gap;
                noise += (pair.multiplier * gap).abs();
                pair.multiplier
            } else {
                T::ZERO
            }
        };
        let (by_state, by_input) = problem.terminal_slopes(&plan.states[N], &plan.inputs[N - 1]);
        let (mut costate, mut later_change) =
            (array!(NX, |i| share * by_state[i]), array!(NU, |i| -share * by_input[i]));
        let mut mended = T::ZERO;

        for k in (0..=N).rev() {
            let (x, u) = (&plan.states[k], &plan.inputs[k.min(N - 1)]);
            let (error, (q, r, rest)) = (difference(x, problem.target(k)), problem.weights(k));
            let (mut gx, mut gu) = (costate, [T::ZERO; NU]);
            if k < N {
                if with_cost {
                    spare.states.rest[k] = costate;
                } else if !self.plan.is_real {
                    mended -= dot(&costate, &spare.states.rest[k]);
                }
                (gx, gu) = dynamics!(self, sparsity, k).pull_back(&costate);
                unroll!(NX, |i| gx[i] += share * q[i] * error[i]);
                let (changes, before) = (problem.changes(k), plan.inputs.get(k.wrapping_sub(1)));
                let before = before.unwrap_or(&problem.last_input);
                for i in 0..NU {
                    let mut change = T::ZERO;
                    if let Some(changes) = &changes {
                        change = share * changes.weights[i] * (u[i] - before[i]);
                        if k > 0 {
                            change -= pull(
                                scales.change(i, changes.limits[i], u[i], before[i]),
                                pairs.changes[k][i],
                            );
                        }
                    }
                    gu[i] += share * r[i] * (u[i] - rest[i]) + change - later_change[i];
                    later_change[i] = change;
                }
            }
            if let Some(pairs) = pairs.states.get(k.wrapping_sub(1)) {
                let limits = problem.state_limits(k);
                unroll!(NX, |i| gx[i] -= pull(scales.state(i, limits[i], x[i]), pairs[i]));
            }
            let (at_x, at_u) =
                variables(&array!(NX, |i| Value(x[i])), &array!(NU, |i| Value(u[i])));
            let terms = problem.terms(at_x, at_u, k);
            unroll!(NC, |i| {
                let (function, z) = (&terms[i].value, terms[i].value.value.0);
                let rise = match terms[i].limit() {
                    Some(limit) => -pull(scales.term(i, limit, z), pairs.terms[k][i]),
                    None => terms[i].cost_at(z).map_or(T::ZERO, |[_, rise, _]| share * rise),
                };
                if rise != T::ZERO {
                    visit!(function.each_state, |j, slope| gx[j] += rise * slope);
                    visit!(function.each_input, |j, slope| gu[j] += rise * slope);
                }
            });

            if k < N && with_cost {
                // The feedback keeps what is left of the inputs' gradient from growing backward.
                let left = array!(NU, |i| gu[i] - pairs.inputs[k][i].multiplier);
                unroll!(NX, |i| gx[i] += dot(&policy.state_gains[k][i], &left));
            } else if k < N {
                let limits = problem.input_limits(k);
                for i in 0..NU {
                    let room =
                        if gu[i] > T::ZERO { u[i] - limits[i].min } else { limits[i].max - u[i] };
                    let reach = T::from(REACH) * (self.regime.energy / scales.of.inputs[i]).sqrt();
                    mended += gu[i].abs() * if room < T::INFINITY { room } else { reach };
                }
            }
            costate = gx;
        }
        left - mended - T::from(64.0) * T::EPSILON * noise
    }
}
