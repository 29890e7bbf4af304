//! The squared terms, as the regulator beyond the horizon sees them.

use super::align::about;
use super::lqr::Residual;
use crate::Real;
use crate::kernels::{all_finite, widen};
use crate::model::{Model, Stage, stretch, term_gradients, term_values};

/// Whether stage N − 1 has a squared term.
#[inline(always)]
pub(super) fn has_squares<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    horizon: usize,
) -> bool
where
    M: Model<NX, NU, NC>,
{
    let terms = term_values(model, (&[0.0f32; NX], &[0.0; NU]), Stage::new(horizon - 1, horizon));
    let mut any = false;
    unroll!(NC, |i| any |= terms[i].weight().is_some());
    any
}

/// The terms of stage N − 1 about the LQR point. One that is no square, or has no gradient there, is zero.
#[inline(never)]
pub(super) fn residuals<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    model: &M,
) -> [Residual<T, NX, NU>; NC]
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let stage = Stage::new(N - 1, N);
    let (x, u): ([T; NX], [T; NU]) = (about(model), widen(&model.weights(stage).rest));
    let last = term_values(model, (&x, &u), Stage::new(N, N));
    let (terms, steps) = (term_gradients(model, (&x, &u), stage), T::from(stretch(model, stage)));
    let none = Residual {
        by_state: [T::ZERO; NX],
        by_input: [T::ZERO; NU],
        weight: T::ZERO,
        repeated: T::ZERO,
    };
    array!(NC, |t| {
        let (mut term, function) = (none, &terms[t].value);
        let Some(weight) = terms[t].weight() else { return none };
        visit!(function.each_state, |j, gradient| term.by_state[j] = gradient);
        visit!(function.each_input, |j, gradient| term.by_input[j] = gradient);
        term.weight = weight * steps;
        if !function.du.mask.any() {
            term.repeated = last[t].weight().unwrap_or_default().at_most(weight) * steps;
        }
        if all_finite(&term.by_state) && all_finite(&term.by_input) { term } else { none }
    })
}
