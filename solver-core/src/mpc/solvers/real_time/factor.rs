//! The one Riccati recursion of a period, which is also its first backward sweep.

use super::Period;
use super::smooth_limit::{Row, SmoothLimit, Smoothing};
use super::tuning::STIFFNESS;
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Changes, Curvatures};
use crate::mpc::stagewise::{CostToGo, Dynamics, Multiplier, Quadratic};
use crate::unroll::SMALL;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Period<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// The smoothing at stage 0, and how many times softer each stage is than the one before.
    #[inline(always)]
    pub(super) fn smoothing(&self) -> (Smoothing<T>, T) {
        let (monitor, share) = (&self.own.monitor, T::from(1.0 / N as f32));
        // Until the limits have scales, they have no weights either.
        let mu = if self.own.has_limits { monitor.smoothing * share } else { T::ZERO };
        let smoothing = Smoothing {
            mu,
            weighting: mu.at_least(monitor.alertness * share),
            softness: T::ONE / (self.problem.tolerances.stiffness * STIFFNESS[0].into()),
            level: monitor.level,
        };
        (smoothing, self.own.softening)
    }

    /// Writes the policy and the factors, with the `added` curvature in each variable.
    ///
    /// The first recursion after a cold start leaves the limits out, and calibrates their scales.
    #[inline(never)]
    pub(super) fn factor(&mut self, added: &Curvatures<T, NX, NU>) {
        self.own.has_limits = self.own.scales.is_calibrated;
        let (mut smoothing, softening) = self.smoothing();
        smoothing.softness *= (STIFFNESS[0] / STIFFNESS[1]).into();
        let (problem, own, lent) = (self.problem, &mut *self.own, &mut self.lent);
        let (limits, scales, has_limits) = (&mut own.limits, &own.scales, own.has_limits);
        let point = &*lent.plans.split().1;
        // The largest curvature in each state, and the sum of the compliances of each input.
        let mut seen = Curvatures { states: [T::ZERO; NX], inputs: [T::ZERO; NU] };

        let mut on_stack;
        // A small model's can stay in registers.
        let q = if const { NX <= SMALL } {
            on_stack = Quadratic::ZERO;
            &mut on_stack
        } else {
            &mut *lent.scratch
        };
        let mut to_go = CostToGo::terminal(problem, point, q);
        for k in (0..=N).rev() {
            let (x, u) = (&point.states[k], &point.inputs[k.min(N - 1)]);
            let multiplier_of = inlined!(|row: Row<T>, limit: &mut SmoothLimit<T>| {
                (has_limits && !row.limit.is_absent()).then(|| limit.recentre(&row, &smoothing))
            });
            if k < N {
                own.costates[k] = to_go.q.gx;
                let dynamics = Dynamics { problem, jacobians: Some(lent.jacobians), plan: point };
                to_go.pull_back(&dynamics, k, Some(&own.defects[k]));
                unroll!(NX, |i| to_go.q.h.xx[i][i] += added.states[i]);
            }
            if let Some(limits) = limits.states.get_mut(k.wrapping_sub(1)) {
                let bounds = problem.state_limits(k);
                unroll!(NX, |i| if let Some(multiplier) =
                    multiplier_of(scales.state(i, bounds[i], x[i]), &mut limits[i])
                {
                    to_go.q.gx[i] -= multiplier.estimate;
                    to_go.q.h.xx[i][i] += multiplier.weight;
                });
            }
            if const { NC > 0 } {
                let on_term = inlined!(|i: usize, interval, value, is_of_input| {
                    let limit = limits.terms[k].get_mut(i)?;
                    let multiplier =
                        multiplier_of(scales.term(i, interval, value, is_of_input), limit)?;
                    Some((multiplier, limit.multiplier()))
                });
                let roles = problem.term_values(x, u, k);
                let applying = array!(NC, |i| roles[i].applies);
                to_go.add_terms(problem, (x, u, k), (&applying, T::ZERO), on_term);
            }
            if k < N {
                let bounds = problem.input_bounds(k);
                let before = point.inputs.get(k.wrapping_sub(1)).unwrap_or(&problem.last_input);
                let change = problem.changes(k).map(inlined!(|changes: Changes<T, NU>| {
                    array!(NU, |i| {
                        let row = scales.input(i, changes.limits[i], u[i] - before[i]);
                        let limit =
                            multiplier_of(row, &mut limits.changes[k][i]).unwrap_or_default();
                        Multiplier {
                            estimate: limit.estimate - changes.weights[i] * row.value,
                            weight: limit.weight + changes.weights[i],
                        }
                    })
                }));
                if !has_limits {
                    let inputs = to_go.q.input_curvatures(&bounds, u, change.as_ref());
                    unroll!(NU, |i| if inputs[i] > T::ZERO {
                        seen.inputs[i] += T::ONE / inputs[i]
                    });
                    unroll!(NX, |i| seen.states[i] = seen.states[i].at_least(to_go.q.h.xx[i][i]));
                }
                unroll!(NU, |i| {
                    to_go.q.h.uu[i][i] += added.inputs[i];
                    let row = scales.input(i, bounds[i], u[i]);
                    if let Some(multiplier) = multiplier_of(row, &mut limits.inputs[k][i]) {
                        to_go.q.gu[i] -= multiplier.estimate;
                        to_go.q.h.uu[i][i] += multiplier.weight;
                    }
                });
                let stage = to_go.factor(change);
                lent.jacobians.factors[k] = stage.factors;
                to_go.eliminate(stage, lent.policy, k);
            } else {
                to_go.q.mirror();
            }
            smoothing.softness /= softening;
        }
        if !has_limits {
            self.calibrate(seen);
        }
    }

    /// An input's curvature is the harmonic mean, which a heavy terminal weight does not sway.
    #[inline(never)]
    fn calibrate(&mut self, mut seen: Curvatures<T, NX, NU>) {
        let stages = T::from(N as f32);
        seen.inputs = seen.inputs.map(|sum| if sum > T::ZERO { stages / sum } else { T::ZERO });
        seen.settle_by(self.problem, Some(self.lent.jacobians));
        let scales = &mut self.own.scales;
        (scales.curvature, scales.is_calibrated) = (seen, true);
        scales.scale(T::ONE);
    }
}
