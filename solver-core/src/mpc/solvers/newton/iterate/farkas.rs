//! Evidence that the hard limits cannot be met.

use super::super::limits::{Pair, Parameters, Row};
use super::super::tuning::{REACH, ROUNDINGS};
use super::{Iterate, Kind};
use crate::Real;
use crate::kernels::{difference, dot};
use crate::model::Model;
use crate::mpc::problem::Tolerances;
use crate::mpc::stagewise::Dynamics;
use crate::unroll::rolled;

/// The hard limits' violations, weighted by their multipliers.
struct Weighted<'a, T> {
    parameters: &'a Parameters<T>,
    tolerances: &'a Tolerances<T>,
    violation: T,
    size: T,
}

impl<T: Real> Weighted<'_, T> {
    /// Returns the limit's weight.
    #[inline(always)]
    fn add(&mut self, row: Row<T>, pair: Pair<T>) -> T {
        if row.limit.is_absent() || row.is_soft() || pair.is_inactive() {
            return T::ZERO;
        }
        self.count(&{ row }, pair)
    }

    #[inline(never)]
    fn count(&mut self, row: &Row<T>, pair: Pair<T>) -> T {
        let ([margin, _], _) = self.parameters.margins(row).facing(pair);
        let margin = margin + T::HALF * self.tolerances.allowance(row.size);
        if !margin.is_finite() {
            return T::ZERO;
        }
        self.violation -= pair.multiplier.abs() * margin;
        self.size += (pair.multiplier * margin).abs();
        pair.multiplier
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Iterate<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Whether the multipliers prove that no inputs meet the linearised hard limits: Farkas's lemma.
    /// The limits, weighted by them, are broken by more than all the inputs together can mend.
    #[inline(never)]
    pub fn is_infeasible(&mut self) -> bool {
        self.linearise();
        let (problem, scales) = (self.problem, &self.workspace.scales);
        let ((plan, spare), pairs) = (self.workspace.plans.split(), &self.workspace.pairs);
        let dynamics = Dynamics { problem, jacobians: self.jacobians.as_deref(), plan };
        let mut sum = Weighted {
            parameters: &self.workspace.parameters,
            tolerances: &problem.tolerances,
            violation: T::ZERO,
            size: T::ZERO,
        };
        // The sum's gradients in the state, and in the input through the change after it.
        let (mut gx, mut gv, mut mended) = ([T::ZERO; NX], [T::ZERO; NU], T::ZERO);

        for k in (0..=N).rev() {
            let (x, u, mut gu) = (&plan.states[k], &plan.inputs[k.min(N - 1)], [T::ZERO; NU]);
            if k < N {
                if self.plan.kind == Kind::Guess {
                    mended -= dot(&gx, &spare.states.rest[k]);
                }
                gu = dynamics.pull_back(k, &mut gx);
            }
            if let Some(pairs) = pairs.states.get(k.wrapping_sub(1)) {
                let limits = problem.state_limits(k);
                unroll!(NX, |i| gx[i] -= sum.add(scales.state(i, limits[i], x[i]), pairs[i]));
            }
            let terms = problem.term_gradients(x, u, k);
            each_term!(|i| if let Some(limit) = terms[i].limit() {
                let function = &terms[i].value;
                let weight = sum.add(scales.term(i, limit, function.value.0), pairs.terms[k][i]);
                if weight != T::ZERO {
                    visit!(function.each_state, |j, entry| gx[j] -= weight * entry);
                    visit!(function.each_input, |j, entry| gu[j] -= weight * entry);
                }
            });
            if k >= N {
                continue;
            }

            let (limits, changes) = (problem.input_limits(k), problem.changes(k));
            let before = plan.inputs.get(k.wrapping_sub(1));
            for i in rolled::<NU>() {
                let mut gradient = gu[i] + core::mem::take(&mut gv[i]);
                if let Some((changes, before)) = changes.as_ref().zip(before) {
                    let row = scales.change(i, changes.limits[i], u[i], before[i]);
                    gv[i] = sum.add(row, pairs.changes[k][i]);
                    gradient -= gv[i];
                }
                let room =
                    if gradient > T::ZERO { u[i] - limits[i].min } else { limits[i].max - u[i] };
                let reach =
                    T::from(REACH) * (self.workspace.parameters.cost / scales.of.inputs[i]).sqrt();
                mended += gradient.abs() * if room < T::INFINITY { room } else { reach };
            }
        }
        if self.plan.kind == Kind::Shifted && Self::JACOBIANS_ARE_EXACT {
            mended -= dot(&gx, &difference(&problem.start, &plan.states.first));
        }
        sum.violation - mended > T::from(ROUNDINGS * ROUNDINGS) * T::EPSILON * sum.size
    }
}
