//! The model's terms, taken as the affine functions that they are at the origin.
//!
//! Nothing says that a term is linear. But the conditions for optimality see only its value and its
//! gradient at the plan, so it is enough that those agree there.

use crate::Real;
use crate::kernels::Gradient;
use crate::model::{Model, Term};
use crate::mpc::problem::{Limit, Problem};

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    #[inline(always)]
    pub(super) fn affine_terms(&self, k: usize) -> [Term<Gradient<T, NX, NU>>; NC] {
        self.term_gradients(&[T::ZERO; NX], &[T::ZERO; NU], k)
    }

    /// The terms as they really are. Inlining is only hinted at, so many terms get one copy.
    #[inline]
    pub(super) fn terms_at(
        &self,
        x: &[T; NX],
        u: &[T; NU],
        k: usize,
    ) -> [Term<Gradient<T, NX, NU>>; NC] {
        self.term_gradients(x, u, k)
    }

    /// The terms' intervals, where they are limits.
    #[inline]
    pub(super) fn term_limits(&self, k: usize) -> [Option<Limit<T>>; NC] {
        let terms = self.term_values(&[T::ZERO; NX], &[T::ZERO; NU], k);
        array!(NC, |t| terms[t].limit())
    }

    /// Adds the downhill gradient of a stage's costs.
    #[inline]
    pub(super) fn add_term_forces(
        &self,
        (x, u, k): (&[T; NX], &[T; NU], usize),
        on_state: &mut [T; NX],
        on_input: &mut [T; NU],
    ) {
        let terms = self.affine_terms(k);
        each_term!(|t| {
            let line = &terms[t].value;
            if let Some([_, derivative, _]) = terms[t].cost_at(line.value.0 + along(line, x, u)) {
                add_gradient(line, -derivative, on_state, on_input);
            }
        });
    }

    /// Which terms are, at this point, what they are taken for. A limit's value is always measured,
    /// so only its gradient counts.
    ///
    /// Inlining is only hinted at, so the compiler works this out once. It is usually a constant.
    #[inline]
    pub(super) fn are_affine_at(&self, x: &[T; NX], u: &[T; NU], k: usize) -> [bool; NC] {
        let (taken, real) = (self.affine_terms(k), self.term_gradients(x, u, k));
        let mut are_affine = [true; NC];
        each_term!(|t| {
            let (line, curve) = (&taken[t].value, &real[t].value);
            let mut same = taken[t].applies == real[t].applies;
            unroll!(NX, |j| same &= line.dx.entries[j].0 == curve.dx.entries[j].0);
            unroll!(NU, |j| same &= line.du.entries[j].0 == curve.du.entries[j].0);
            if real[t].weight().is_some() {
                let mut size = line.value.0.abs();
                visit!(line.each_state, |j, derivative| size += (derivative * x[j]).abs());
                visit!(line.each_input, |j, derivative| size += (derivative * u[j]).abs());
                let error = line.value.0 + along(line, x, u) - curve.value.0;
                same &= error.abs() <= T::from(64.0) * T::EPSILON * size
                    && taken[t].weight() == real[t].weight();
            }
            are_affine[t] = same;
        });
        are_affine
    }
}

/// How far a step in x and u moves a function.
#[inline(always)]
pub(super) fn along<T: Real, const NX: usize, const NU: usize>(
    function: &Gradient<T, NX, NU>,
    x: &[T; NX],
    u: &[T; NU],
) -> T {
    let mut sum = T::NEGATIVE_ZERO;
    visit!(function.each_state, |j, derivative| sum += derivative * x[j]);
    visit!(function.each_input, |j, derivative| sum += derivative * u[j]);
    sum
}

/// Adds a multiple of a function's gradient.
#[inline(always)]
pub(super) fn add_gradient<T: Real, const NX: usize, const NU: usize>(
    function: &Gradient<T, NX, NU>,
    factor: T,
    by_state: &mut [T; NX],
    by_input: &mut [T; NU],
) {
    visit!(function.each_state, |j, derivative| by_state[j] += factor * derivative);
    visit!(function.each_input, |j, derivative| by_input[j] += factor * derivative);
}
