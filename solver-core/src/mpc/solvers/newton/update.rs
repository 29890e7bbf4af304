//! The pass that updates every multiplier after a step.

use super::Solve;
use super::multipliers::{Findings, Freedom, Motion, Update};
use super::scales::{Scales, spread};
use crate::kernels::{any, difference, variables};
use crate::model::Model;
use crate::mpc::problem::{Horizon, Plan, Problem};
use crate::{Real, Value};

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Updates the multipliers after a step of this length from the spare plan to the current one.
    /// With a length of zero, there was no step.
    #[inline(never)]
    pub(super) fn update_multipliers(&mut self, length: T, freedom: Freedom) -> Findings<T> {
        let (problem, scales) = (self.problem, &mut *self.scales);
        let multipliers = &mut self.workspace.multipliers;
        let (new, spare) = self.workspace.plans.split();
        let (new, old, to_whole) = if length > T::ZERO {
            (&*new, &*spare, T::ONE / length)
        } else {
            (&*new, &*new, T::ZERO)
        };
        let findings = Findings { cost: new.cost, ..Findings::default() };
        let mut update = Update { findings, goals: &problem.goals, freedom, length, to_whole };

        for k in 0..N {
            let (limits, before, after) =
                (problem.state_limits(k + 1), &old.states.rest[k], &new.states.rest[k]);
            let multipliers = &mut multipliers.states.rest[k];
            unroll!(NX, |i| if update.involves(&limits[i], before[i], after[i], multipliers[i]) {
                update.apply(
                    &{ limits[i] },
                    &Motion::of_variable(before[i], after[i]),
                    &mut multipliers[i],
                    scales.state(i),
                );
            });
        }

        for k in (1..N).take_while(|_| self.relaxed) {
            let (limits, before, after) = (problem.input_limits(k), &old.inputs[k], &new.inputs[k]);
            for (i, multiplier) in multipliers.inputs[k].iter_mut().enumerate() {
                if update.involves(&limits[i], before[i], after[i], *multiplier) {
                    update.apply(
                        &limits[i],
                        &Motion::of_variable(before[i], after[i]),
                        multiplier,
                        scales.input(i),
                    );
                }
            }
        }

        for k in 1..N {
            let Some(changes) = problem.changes(k) else { continue };
            let before = difference(&old.inputs[k], &old.inputs[k - 1]);
            let after = difference(&new.inputs[k], &new.inputs[k - 1]);
            for (i, multiplier) in multipliers.changes[k].iter_mut().enumerate() {
                if update.involves(&changes.limits[i], before[i], after[i], *multiplier) {
                    let z = Motion {
                        size: new.inputs[k][i].abs(),
                        ..Motion::of_variable(before[i], after[i])
                    };
                    update.apply(&changes.limits[i], &z, multiplier, scales.input(i));
                }
            }
        }

        if const { NC > 0 } {
            update_terms(problem, scales, old, new, &mut multipliers.terms, &mut update);
        }
        update.findings
    }
}

/// The terms' part of the update. It also keeps their scales in step with their gradients.
#[inline(always)]
fn update_terms<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    scales: &mut Scales<T, NX, NU, NC>,
    old: &Plan<T, NX, NU, N, NC>,
    new: &Plan<T, NX, NU, N, NC>,
    multipliers: &mut Horizon<[T; NC], N>,
    update: &mut Update<T>,
) where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (state_freedom, input_freedom) = scales.freedom();
    let mut spreads = [T::ZERO; NC];
    for k in 0..=N {
        let (before, after, multipliers) = (&old.terms[k], &new.terms[k], &mut multipliers[k]);
        // After a short step, a term may have been in the way. One with no scale needs a look too.
        let wanted = array!(NC, |i| {
            (old.in_play[k][i]
                | new.in_play[k][i]
                | (multipliers[i] != T::ZERO)
                | (update.to_whole > T::ONE))
                || (k + 1 >= N && !scales.knows_term(i))
        });
        if !any(&wanted) {
            continue;
        }
        let (x, u) = (&old.states[k], &old.inputs[k.min(N - 1)]);
        let (moved_x, moved_u) = (&new.states[k], &new.inputs[k.min(N - 1)]);
        let (dual_x, dual_u) =
            variables(&array!(NX, |i| Value(x[i])), &array!(NU, |i| Value(u[i])));
        let terms = problem.terms(dual_x, dual_u, k);
        unroll!(NC, |i| match terms[i].limit() {
            None => {
                multipliers[i] = T::ZERO;
                update.findings.term_engaged |= terms[i].applies;
            }
            Some(limit)
                if wanted[i]
                    && (update.involves(&limit, before[i], after[i], multipliers[i])
                        || !scales.knows_term(i)) =>
            {
                let function = &terms[i].value;
                // Zero, unless this call of the model gave NaN.
                let linear_change = function.value.0 - before[i];
                let mut z =
                    Motion { before: before[i], after: after[i], linear_change, size: T::ZERO };
                visit!(function.each_state, |j, slope| {
                    z.linear_change += slope * (moved_x[j] - x[j]);
                    z.size += (slope * x[j]).abs();
                });
                visit!(function.each_input, |j, slope| {
                    z.linear_change += slope * (moved_u[j] - u[j]);
                    z.size += (slope * u[j]).abs();
                });
                let spread = spread(function, &state_freedom, &input_freedom);
                spreads[i] = spreads[i].at_least(spread);
                if limit.violation(after[i]) > problem.goals.feasibility {
                    update.findings.term_broken = true;
                    update.findings.trapped |= spread <= T::MIN_POSITIVE && after[i] == before[i];
                }
                if !z.linear_change.is_finite() {
                    update.findings.not_finite = true;
                } else if update.involves(&limit, before[i], after[i], multipliers[i]) {
                    update.findings.term_engaged = true;
                    update.apply(&limit, &z, &mut multipliers[i], scales.term(i));
                }
            }
            Some(_) => update.findings.not_finite |= !terms[i].value.value.0.is_finite(),
        });
    }
    unroll!(NC, |i| update.findings.provisional |=
        scales.follow_term(i, spreads[i]) && update.findings.engaged);
}
