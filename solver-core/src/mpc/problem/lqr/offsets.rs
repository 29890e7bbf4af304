//! What lasts for ever: a constant state, a drift, or a residual that is not zero at the target.
//!
//! Each adds a gradient to the cost-to-go. That is kept as a move of its centre, so that the cost stays
//! a sum of squares.

use super::column;
use super::regulator::{Regulator, padded};
use super::space::{Space, Square};
use crate::Real;
use crate::kernels::inverse;

impl<S: Space, T: Real, const NX: usize, const NU: usize> Regulator<'_, S, T, NX, NU> {
    /// Turns the cost-to-go into the terminal weight: without the terms that the problem has at its
    /// last stage anyway, and with the pull of the constant states.
    #[inline(always)]
    pub fn finish(&self, p: &mut Square<S, T>) {
        self.add_repeated(p, -T::ONE);
        if self.constants != 0 {
            self.add_constants(p);
        }
    }

    #[inline(never)]
    pub(super) fn add_repeated(&self, p: &mut Square<S, T>, sign: T) {
        for term in self.residuals {
            S::add_outer(p, sign * term.repeated, &self.lift(&term.by_state));
        }
    }

    #[inline(never)]
    fn add_constants(&self, p: &mut Square<S, T>) {
        // How each state changes the distance from the centre.
        let mut columns = S::all(S::all(T::ZERO));
        for j in S::indices() {
            if self.is_constant(j) {
                // A borrowed index would have to be checked again after the call.
                let offset = move |t: usize| {
                    self.residuals.get(t).map_or(T::ZERO, |term| padded(&term.by_state, j))
                };
                let centre = self.centre(p, &column(&self.plant.a, j), &offset);
                S::add_scaled(&mut columns[j], -T::ONE, &centre);
            } else {
                columns[j][j] = T::ONE;
            }
        }
        let moving = *p;
        S::congruence(&columns, &moving, p);
    }

    /// Where the terminal `weight` is least, if every step adds `drift` to the state and each
    /// residual has an `offset`. Zero if that is not finite.
    #[inline(never)]
    pub fn centre(
        &self,
        weight: &Square<S, T>,
        drift: &[T; NX],
        offset: &dyn Fn(usize) -> T,
    ) -> S::Of<T> {
        let mut p = *weight;
        self.add_repeated(&mut p, T::ONE);
        let sizes = S::vector(|i| if self.is_constant(i) { T::ZERO } else { p[i][i] });
        let mut gradient = self.gradient(&mut p, &sizes, drift, offset);
        for (t, term) in self.residuals.iter().enumerate() {
            S::add_scaled(&mut gradient, -term.repeated * offset(t), &self.lift(&term.by_state));
        }
        p = *weight;
        let centre = minimise::<S, T>(&mut p, &sizes, gradient);
        if S::dot(&centre, &centre).is_finite() { centre } else { S::all(T::ZERO) }
    }

    /// The cost-to-go's gradient at zero: that of one step, summed along the closed loop by doubling.
    /// It writes over `p`.
    #[inline(never)]
    fn gradient(
        &self,
        p: &mut Square<S, T>,
        sizes: &S::Of<T>,
        drift: &[T; NX],
        offset: &dyn Fn(usize) -> T,
    ) -> S::Of<T> {
        let (mut gain, mut transition) = (S::all([T::ZERO; NU]), S::all(S::all(T::ZERO)));
        self.gain(p, &mut gain);
        self.transition(&gain, &mut transition);
        let mut gradient = S::times(&transition, &S::times(p, &self.lift(drift)));
        for (t, term) in self.residuals.iter().enumerate() {
            S::add_scaled(&mut gradient, term.weight * offset(t), &self.closed_slope(term, &gain));
        }
        let norm = |v: &S::Of<T>| S::dot(v, &S::vector(|i| v[i] * inverse(sizes[i])));
        for _ in 0..24 {
            let more = S::times(&transition, &gradient);
            S::add_scaled(&mut gradient, T::ONE, &more);
            if norm(&more) <= T::EPSILON * norm(&gradient) {
                break;
            }
            S::square(&mut transition, p);
        }
        gradient
    }
}

/// A minimum of ½·zᵀPz + gradientᵀz, by elimination in `p`. An entry stays zero if its size is zero, or
/// if its pivot is only the rounding of that size.
#[inline(never)]
fn minimise<S: Space, T: Real>(
    p: &mut Square<S, T>,
    sizes: &S::Of<T>,
    mut gradient: S::Of<T>,
) -> S::Of<T> {
    let mut inverses = S::all(T::ZERO);
    for i in S::indices() {
        if sizes[i] > T::ZERO && p[i][i] > T::from(16.0) * T::EPSILON * sizes[i] {
            let (row, pull) = (p[i], gradient[i]);
            inverses[i] = inverse(row[i]);
            for j in S::indices().filter(|&j| j != i) {
                let factor = p[j][i] * inverses[i];
                S::add_scaled(&mut p[j], -factor, &row);
                gradient[j] -= factor * pull;
            }
        }
    }
    S::vector(|i| -gradient[i] * inverses[i])
}
