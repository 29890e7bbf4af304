//! Evidence that the hard limits cannot be met.

use super::Solve;
use super::pair::{Pair, Regime};
use super::row::Row;
use super::standing::Footing;
use crate::Real;
use crate::kernels::{difference, dot};
use crate::model::Model;
use crate::mpc::problem::Goals;
use crate::mpc::stagewise::Dynamics;
use crate::unroll::rolled;

/// How far an input with no bound is taken to reach, in moves that would cost as much as the plan.
const REACH: f32 = 1e3;

/// The hard limits' violations, weighted by their multipliers.
struct Weighted<'a, T> {
    regime: &'a Regime<T>,
    goals: &'a Goals<T>,
    violation: T,
    noise: T,
}

impl<T: Real> Weighted<'_, T> {
    /// Returns the limit's weight.
    #[inline(always)]
    fn add(&mut self, row: Row<T>, pair: Pair<T>) -> T {
        if row.limit.is_absent() || row.is_soft() || pair.is_idle() {
            return T::ZERO;
        }
        self.count(&{ row }, pair)
    }

    #[inline(never)]
    fn count(&mut self, row: &Row<T>, pair: Pair<T>) -> T {
        let ([gap, _], _) = self.regime.gaps(row).facing(pair);
        let gap = gap + T::HALF * self.goals.allowance(row.size);
        if !gap.is_finite() {
            return T::ZERO;
        }
        self.violation -= pair.multiplier.abs() * gap;
        self.noise += (pair.multiplier * gap).abs();
        pair.multiplier
    }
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
    /// Whether the multipliers prove that no inputs meet the linearised hard limits: Farkas's lemma.
    /// The limits, weighted by them, are broken by more than all the inputs together can mend.
    #[inline(never)]
    pub(super) fn is_infeasible(&mut self) -> bool {
        self.linearise();
        let (problem, scales) = (self.problem, &*self.scales);
        let ((plan, spare), pairs) = (self.workspace.plans.split(), &self.workspace.pairs);
        let dynamics = Dynamics { problem, jacobians: self.slopes.as_deref(), plan };
        let mut sum = Weighted {
            regime: self.regime,
            goals: &problem.goals,
            violation: T::ZERO,
            noise: T::ZERO,
        };
        // The sum's slopes in the state, and in the input through the change after it.
        let (mut gx, mut gv, mut mended) = ([T::ZERO; NX], [T::ZERO; NU], T::ZERO);

        for k in (0..=N).rev() {
            let (x, u, mut gu) = (&plan.states[k], &plan.inputs[k.min(N - 1)], [T::ZERO; NU]);
            if k < N {
                if self.plan.footing == Footing::Guess {
                    mended -= dot(&gx, &spare.states.rest[k]);
                }
                gu = dynamics.pull_back(k, &mut gx);
            }
            if let Some(pairs) = pairs.states.get(k.wrapping_sub(1)) {
                let limits = problem.state_limits(k);
                unroll!(NX, |i| gx[i] -= sum.add(scales.state(i, limits[i], x[i]), pairs[i]));
            }
            let terms = problem.sloped_terms(x, u, k);
            each_term!(|i| if let Some(limit) = terms[i].limit() {
                let function = &terms[i].value;
                let weight = sum.add(scales.term(i, limit, function.value.0), pairs.terms[k][i]);
                if weight != T::ZERO {
                    visit!(function.each_state, |j, slope| gx[j] -= weight * slope);
                    visit!(function.each_input, |j, slope| gu[j] -= weight * slope);
                }
            });
            if k >= N {
                continue;
            }

            let (limits, changes) = (problem.input_limits(k), problem.changes(k));
            let before = plan.inputs.get(k.wrapping_sub(1));
            for i in rolled::<NU>() {
                let mut slope = gu[i] + core::mem::take(&mut gv[i]);
                if let Some((changes, before)) = changes.as_ref().zip(before) {
                    let row = scales.change(i, changes.limits[i], u[i], before[i]);
                    gv[i] = sum.add(row, pairs.changes[k][i]);
                    slope -= gv[i];
                }
                let room =
                    if slope > T::ZERO { u[i] - limits[i].min } else { limits[i].max - u[i] };
                let reach = T::from(REACH) * (self.regime.energy / scales.of.inputs[i]).sqrt();
                mended += slope.abs() * if room < T::INFINITY { room } else { reach };
            }
        }
        if self.plan.footing == Footing::Shifted && Self::SLOPES_ARE_EXACT {
            mended -= dot(&gx, &difference(&problem.start, &plan.states.first));
        }
        sum.violation - mended > T::from(64.0) * T::EPSILON * sum.noise
    }
}
