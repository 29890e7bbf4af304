//! The input that is about to be applied, of a plan that need not have converged.

use crate::Real;
use crate::model::Model;
use crate::mpc::problem::Problem;

/// Moves u₀ within its bounds onto the hard terms of stage 0, by projecting it `rounds` times onto
/// each in turn. Distance is measured by the `compliance` of each input, which is one over the
/// cost's curvature in it.
#[inline(always)]
pub(in crate::mpc) fn project_on_terms<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    mut u: [T; NU],
    compliance: &[T; NU],
    rounds: usize,
) -> [T; NU] {
    let bounds = problem.input_limits(0);
    for _ in 0..rounds {
        let (terms, about) = (problem.term_gradients(&problem.start, &u, 0), u);
        each_term!(|t| if let Some(limit) = terms[t].limit().filter(|l| l.price == T::INFINITY) {
            let (function, mut value) = (&terms[t].value, terms[t].value.value.0);
            visit!(function.each_input, |j, derivative| value += derivative * (u[j] - about[j]));
            let shortfall = limit.clamp(value) - value;
            // Only the inputs that are free to help take part.
            let (mut direction, mut gain) = ([T::ZERO; NU], T::ZERO);
            visit!(function.each_input, |j, derivative| {
                let end =
                    if derivative * shortfall > T::ZERO { bounds[j].max } else { bounds[j].min };
                direction[j] = if u[j] == end { T::ZERO } else { derivative * compliance[j] };
                gain += direction[j] * derivative;
            });
            let length = shortfall / gain;
            let length = if length.is_finite() && gain.is_finite() { length } else { T::ZERO };
            visit!(function.each_input, |j, _derivative| if length != T::ZERO {
                u[j] = bounds[j].clamp(u[j] + length * direction[j])
            });
        });
    }
    u
}
