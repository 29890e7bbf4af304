//! The passes along the horizon.

use super::copies::{Copies, Residual};
use super::limits::Copied;
use super::projection::clamp;
use super::{Factors, Solve};
use crate::kernels::{Columns, add_product, all_finite, dot, product};
use crate::model::Model;
use crate::mpc::problem::Plan;
use crate::unroll::rolled;
use crate::{Real, Scalar};

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Backward: the law that minimises the augmented Lagrangian, with the copies held still.
    /// Returns whether it is finite.
    #[inline(never)]
    pub fn minimise(
        &self,
        factors: &mut Factors<T, NX, NU, N>,
        states: &Copies<T, NX, N>,
        inputs: &Copies<T, NU, N>,
    ) -> bool {
        let (Self { problem, splitting }, plant) = (self, self.plant());
        let mut gradient = product(problem.terminal, &array!(NX, |i| -problem.final_target[i]));
        let mut target = *problem.final_target;
        // The count is hidden, or the compiler gives each gain an address of its own.
        for k in (0..core::hint::black_box(N).min(N)).rev() {
            let (copied, (q, r, rest)) =
                (Copied::at::<M, N, NC>(problem.model, k), problem.weights(k));
            states.add_gradient(k, &copied.states, &splitting.states.rho, &mut gradient);
            let (by_state, mut by_input) = plant.pull_back(&gradient);
            unroll!(NU, |i| by_input[i] -= r[i] * rest[i]);
            inputs.add_gradient(k, &copied.inputs, &splitting.inputs.rho, &mut by_input);

            let mut offset = factors.drifts[k];
            add_product(&mut offset, &factors.inverses[k], &by_input);
            factors.offsets[k] = offset;
            if let Some(given) = problem.targets.get(k.wrapping_sub(1)) {
                target = *given;
            }
            gradient = array!(NX, |i| by_state[i] + dot(&factors.gains[k][i], &by_input)
                - q[i] * target[i]);
        }
        all_finite(&gradient)
    }

    /// Forward: follows that law, projects each copy and updates its multiplier. The law is left
    /// leading to the inputs' copies. `again` says that the copies are from this same call, and so
    /// of the same limits. Returns whether all was finite.
    #[inline(never)]
    pub fn project(
        &self,
        factors: &mut Factors<T, NX, NU, N>,
        states: &mut Copies<T, NX, N>,
        inputs: &mut Copies<T, NU, N>,
        again: bool,
    ) -> bool {
        let (problem, plant) = (self.problem, self.plant());
        let (mut x, relaxation) = (problem.start, self.splitting.relaxation);
        for k in 0..N {
            let (copied, u) = (Copied::at::<M, N, NC>(problem.model, k), factors.input(k, &x));
            x = plant.apply(&x, &u, &plant.offset());

            let aim = inputs.aim(k, &copied.inputs, &u, relaxation);
            let copy = self.nearest_input(k, &copied, &aim, again.then_some(inputs.projection(k)));
            inputs.update(k, &copied.inputs, &aim, &copy);
            unroll!(NU, |i| factors.offsets[k][i] += copy[i] - u[i]);

            let aim = states.aim(k, &copied.states, &x, relaxation);
            let copy = self.nearest_state(k, &copied, &aim, again.then_some(states.projection(k)));
            states.update(k, &copied.states, &aim, &copy);
        }
        dot(&x, &x).is_finite()
    }

    /// Whether the law leads to the copies already.
    #[inline(never)]
    pub fn has_settled(
        &self,
        factors: &Factors<T, NX, NU, N>,
        states: &Copies<T, NX, N>,
        inputs: &Copies<T, NU, N>,
    ) -> bool {
        let (Self { problem, splitting }, plant) = (self, self.plant());
        let (mut x, mut residual) = (problem.start, Residual::default());
        for k in rolled::<N>() {
            let (copied, u) = (Copied::at::<M, N, NC>(problem.model, k), factors.input(k, &x));
            x = plant.apply(&x, &u, &plant.offset());
            let (rest, target) = (&problem.weights(k).2, problem.target(k + 1));
            inputs.measure(k, &copied.inputs, [&u, rest, &splitting.inputs.rho], &mut residual);
            states.measure(k, &copied.states, [&x, target, &splitting.states.rho], &mut residual);
        }
        residual.is_negligible(&problem.tolerances)
    }

    /// Makes a real plan of the law, with its inputs within their bounds and its true violation.
    /// Returns whether it is finite.
    #[inline(never)]
    pub fn simulate(&self, factors: &Factors<T, NX, NU, N>, plan: &mut Plan<T, NX, NU, N>) -> bool {
        let (problem, plant) = (self.problem, self.plant());
        let mut x = problem.start;
        let mut u = self.safe_first_input(&factors.input(0, &x));

        let (mut violation, mut soundness) = (T::ZERO, T::ZERO);
        plan.states.first = x;
        for k in 0..N {
            x = plant.apply(&x, &u, &plant.offset());
            (plan.inputs[k], plan.states.rest[k]) = (u, x);
            let limits = problem.state_limits(k + 1);
            unroll!(NX, |i| if !limits[i].holds(x[i]) {
                violation = violation.at_least(limits[i].violation(x[i]))
            });
            // No term has both a state and an input, so either's are right with any of the other.
            let (of_input, of_state) =
                (problem.term_values(&x, &u, k), problem.term_values(&x, &u, k + 1));
            for (terms, uses_input) in [(&of_input, true), (&of_state, false)] {
                unroll!(NC, |i| if let Some(limit) = terms[i].limit() {
                    let z = terms[i].value.value();
                    if terms[i].value.du.mask.any() == uses_input && !limit.holds(z) {
                        violation = violation.at_least(limit.violation(z));
                        soundness += z;
                    }
                });
            }
            if k + 1 < N {
                u = clamp(&problem.input_limits(k + 1), &factors.input(k + 1, &x));
            }
        }
        plan.violation = violation;
        soundness.is_finite() && all_finite(&x)
    }
}
