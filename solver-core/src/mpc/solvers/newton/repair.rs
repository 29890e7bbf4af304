//! Changes to a plan or to its treatment, for when Newton steps will not do.

use super::Solve;
use super::multipliers::Freedom;
use super::rollout::Law;
use crate::kernels::variables;
use crate::model::Model;
use crate::{Real, Value};

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Keeps the later inputs by a barrier from here on.
    ///
    /// A stiff limit on a state is held by feedback. Where projection cuts that feedback off, the
    /// limit breaks along every step, however short. With a barrier, the step knows of both.
    #[cold]
    pub(super) fn relax(&mut self) {
        self.relaxed = true;
        self.workspace.multipliers.inputs.as_flattened_mut().fill(T::ZERO);
    }

    /// Simulates the plan again, with all inputs projected. Returns whether it stayed finite.
    pub(super) fn tighten(&mut self) -> bool {
        self.relaxed = false;
        let has_gains = self.workspace.has_gains;
        self.adopt(if has_gains { Law::Feedback { ahead: 0 } } else { Law::OpenLoop }, T::INFINITY)
            < T::INFINITY
    }

    /// Goes back to projection for good, if that leaves the limits met.
    #[cold]
    pub(super) fn stays_feasible_when_tightened(&mut self) -> bool {
        let feasible =
            self.tighten() && !self.update_multipliers(T::ZERO, Freedom::Frozen).infeasible;
        self.relaxed = !feasible;
        feasible
    }

    /// Moves every input a little and unevenly, to leave a point where a broken term has no
    /// gradient: the centre of an obstacle, or a line through it.
    #[cold]
    pub(super) fn nudge(&mut self) {
        if const { NC == 0 } {
            return;
        }
        for k in 0..N {
            let (limits, u) =
                (self.problem.input_limits(k), self.workspace.plans.current().inputs[k]);
            for i in 0..NU {
                let width = limits[i].max - limits[i].min;
                let size = if width.is_finite() { width } else { u[i].abs().at_least(T::ONE) };
                let inward = if u[i] - limits[i].min > limits[i].max - u[i] { -size } else { size };
                self.workspace.policy.steps[k][i] = inward * T::from(0.02 / (i as f32 + 1.618));
            }
        }
        self.adopt(Law::Step(T::ONE), T::INFINITY);
    }

    /// Projects the first input onto the hard terms that it breaks. A plan that was cut short can
    /// be mended later, but this input is about to be applied.
    #[inline(never)]
    pub(super) fn mend_first_input(&mut self) {
        let problem = self.problem;
        let planned = self.workspace.plans.current().inputs[0];
        let (limits, mut u) = (problem.input_limits(0), planned);
        for _ in 0..8 {
            let (x, inputs) = variables(&problem.start.map(Value), &u.map(Value));
            let terms = problem.terms(x, inputs, 0);
            let (mut worst, mut shortfall, mut slopes) =
                (problem.goals.feasibility, T::ZERO, [T::ZERO; NU]);
            unroll!(NC, |i| if let Some(limit) = terms[i].limit() {
                let z = terms[i].value.value.0;
                if limit.price == T::INFINITY && limit.violation(z) > worst {
                    (worst, shortfall) = (limit.violation(z), limit.clamp(z) - z);
                    slopes = array!(NU, |j| terms[i].value.du.entries[j].0);
                }
            });
            // The shortest move in the cost's own metric, by the inputs that are free to make it.
            let (mut direction, mut gain) = ([T::ZERO; NU], T::ZERO);
            unroll!(NU, |j| {
                let room = if slopes[j] * shortfall > T::ZERO {
                    limits[j].max - u[j]
                } else {
                    u[j] - limits[j].min
                };
                if room > T::ZERO && shortfall != T::ZERO {
                    direction[j] = slopes[j]
                        / if self.scales.is_calibrated() {
                            self.scales.of.inputs[j]
                        } else {
                            T::ONE
                        };
                    gain += direction[j] * slopes[j];
                }
            });
            if !(gain > T::MIN_POSITIVE && gain.is_finite()) {
                break;
            }
            let length = shortfall / gain;
            u = array!(NU, |j| limits[j].clamp(u[j] + length * direction[j]));
        }
        if u != planned {
            self.workspace.plans.split().0.inputs[0] = u;
            if !self.tighten() {
                self.workspace.plans.split().0.inputs[0] = planned;
            }
        }
    }
}
