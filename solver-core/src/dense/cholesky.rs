//! The square-root-free Cholesky factorisation, over the variables that are not held.

use super::vector::from_fn;
use crate::Real;

/// A symmetric matrix's lower triangle, and then L of L·D·Lᵀ in its place.
pub(super) struct Cholesky<T, const N: usize> {
    pub lower: [[T; N]; N],
    /// 1/D, or zero for a held variable, which takes it out of every solve.
    inverse: [T; N],
}

/// What a factorisation found.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Inertia {
    Definite,
    /// This row's pivot was lost in rounding, and was raised to that level.
    Singular(usize),
    /// This row's pivot is negative. The rows above it are factored.
    Indefinite(usize),
}

impl<T: Real, const N: usize> Cholesky<T, N> {
    pub const fn new() -> Self {
        Self { lower: [[T::ZERO; N]; N], inverse: [T::ZERO; N] }
    }

    pub fn factor(&mut self, held: &[bool; N]) -> Inertia {
        let mut inertia = Inertia::Definite;
        self.inverse = [T::ZERO; N];
        for i in 0..N {
            if held[i] {
                self.lower[i] = [T::ZERO; N];
                continue;
            }
            // Row i of L·D.
            let mut row = self.lower[i];
            let mut pivot = row[i];
            let rounding =
                (T::from(4.0) * T::EPSILON * pivot.abs()).at_least(T::EPSILON * T::EPSILON);
            for j in 0..i {
                let mut entry = row[j];
                for p in 0..j {
                    entry -= row[p] * self.lower[j][p];
                }
                row[j] = entry;
                self.lower[i][j] = entry * self.inverse[j];
                pivot -= entry * self.lower[i][j];
            }
            if !(pivot.is_finite() && pivot >= -rounding) {
                return Inertia::Indefinite(i);
            }
            if pivot < rounding {
                inertia = Inertia::Singular(i);
            }
            self.inverse[i] = T::ONE / pivot.at_least(rounding);
        }
        inertia
    }

    pub fn solve(&self, mut b: [T; N]) -> [T; N] {
        for i in 0..N {
            for j in 0..i {
                b[i] -= self.lower[i][j] * b[j];
            }
        }
        for i in 0..N {
            b[i] *= self.inverse[i];
        }
        self.back_substitute(b, N)
    }

    /// A direction whose curvature is the pivot of `row`.
    pub fn pivot_direction(&self, row: usize) -> [T; N] {
        let unit = from_fn(|i| if i == row { T::ONE } else { T::ZERO });
        self.back_substitute(unit, row + 1)
    }

    #[inline(always)]
    fn back_substitute(&self, mut b: [T; N], rows: usize) -> [T; N] {
        for i in (0..N).rev() {
            if i < rows {
                for j in 0..i {
                    b[j] -= self.lower[i][j] * b[i];
                }
            }
        }
        b
    }
}
