//! The first input of a plan that was cut short.

use super::Solve;
use crate::Real;
use crate::model::Model;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Projects the first input onto the hard terms that it breaks. A plan that was cut short can
    /// be mended later, but this input is about to be applied.
    #[inline(never)]
    pub(super) fn mend_first_input(&mut self) {
        let problem = self.problem;
        let planned = self.workspace.plans.current().inputs[0];
        let (limits, mut u) = (problem.input_limits(0), planned);
        for _ in 0..8 {
            let terms = problem.sloped_terms(&problem.start, &u, 0);
            let (mut worst, mut shortfall, mut slopes) =
                (problem.goals.feasibility, T::ZERO, [T::ZERO; NU]);
            each_term!(|i| if let Some(limit) = terms[i].limit() {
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
            if self.adopt(self.following(0), T::INFINITY, false) == T::INFINITY {
                self.workspace.plans.split().0.inputs[0] = planned;
            }
        }
    }
}
