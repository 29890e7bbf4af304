//! The factorisation H = L·D·Lᵀ of a small symmetric matrix.

use crate::Real;

/// L and D⁻¹. A variable with no curvature has a zero in D⁻¹, which leaves it out of every solve.
#[derive(Clone, Copy)]
pub(crate) struct Ldl<T, const N: usize> {
    lower: [[T; N]; N],
    inverse_pivots: [T; N],
}

impl<T: Real, const N: usize> Ldl<T, N> {
    pub const ZERO: Self = Self { lower: [[T::ZERO; N]; N], inverse_pivots: [T::ZERO; N] };

    /// Factors the lower triangle of `h`, and says whether no pivot was negative beyond rounding.
    ///
    /// A pivot lost to rounding is raised to that rounding's size, and a negative one changes sign,
    /// so the result is always positive semidefinite.
    #[inline(always)]
    pub fn new(h: &[[T; N]; N]) -> (Self, bool) {
        let mut convex = true;
        let Self { mut lower, mut inverse_pivots } = Self::ZERO;
        rows!(N, |i| {
            // Row i of L·D.
            let mut scaled = h[i];
            below!(N, i, |j| {
                below!(N, j, |m| scaled[j] -= scaled[m] * lower[j][m]);
                lower[i][j] = scaled[j] * inverse_pivots[j];
                scaled[i] -= scaled[j] * lower[i][j];
            });
            let pivot = scaled[i].abs().at_least(h[i][i] * (T::EPSILON * T::from(4.0)));
            convex &= scaled[i] >= h[i][i].abs() * (T::EPSILON * T::from(-64.0));
            let flat = pivot <= T::MIN_POSITIVE;
            inverse_pivots[i] = if flat { T::ZERO } else { T::ONE / pivot };
        });
        (Self { lower, inverse_pivots }, convex)
    }

    /// −H⁻¹·g: the Newton step for the gradient g.
    #[inline(always)]
    pub fn step(&self, gradient: &[T; N]) -> [T; N] {
        let mut y = *gradient;
        unroll!(N, |i| unroll!(N, |j| if j < i {
            y[i] -= self.lower[i][j] * y[j]
        }));
        self.back_substitute(array!(N, |i| -(y[i] * self.inverse_pivots[i])))
    }

    /// Column `j` of a matrix C with C·Cᵀ = H⁻¹.
    pub fn inverse_root(&self, j: usize) -> [T; N] {
        self.back_substitute(array!(N, |i| if i == j {
            self.inverse_pivots[i].sqrt()
        } else {
            T::ZERO
        }))
    }

    /// L⁻ᵀ·y.
    #[inline(always)]
    fn back_substitute(&self, mut y: [T; N]) -> [T; N] {
        unroll!(N, |from_end| {
            let i = N - 1 - from_end;
            unroll!(N, |j| if j > i {
                y[i] -= self.lower[j][i] * y[j]
            });
        });
        y
    }
}
