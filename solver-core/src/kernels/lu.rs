//! The factorisation of a small square matrix, with row exchanges.

use crate::Real;
use crate::unroll::{rolled, tabulate};

/// L below the diagonal and U from it upward. A singular matrix gives solutions that are not finite.
pub(crate) struct Lu<T, const N: usize> {
    rows: [[T; N]; N],
    /// The row that each was exchanged with.
    partners: [u8; N],
}

impl<T: Real, const N: usize> Lu<T, N> {
    pub const ZERO: Self = Self { rows: [[T::ZERO; N]; N], partners: [0; N] };

    /// Factors the matrix with these entries.
    #[inline(always)]
    pub fn factor(&mut self, entry: impl Fn(usize, usize) -> T) {
        for i in rolled::<N>() {
            self.rows[i] = tabulate(|j| entry(i, j));
        }
        for j in rolled::<N>() {
            let rows = &mut self.rows;
            let larger = |best: usize, i: usize| {
                if rows[i][j].abs() > rows[best % N][j].abs() { i } else { best }
            };
            let partner = (j..N).fold(j, larger) % N;
            rows.swap(j, partner);
            self.partners[j] = partner as u8;
            let pivots = rows[j];
            for row in rows.iter_mut().skip(j + 1) {
                let factor = row[j] / pivots[j];
                row[j] = factor;
                for (entry, &above) in row.iter_mut().zip(&pivots).skip(j + 1) {
                    *entry -= factor * above;
                }
            }
        }
    }

    #[inline(never)]
    pub fn solve(&self, mut y: [T; N]) -> [T; N] {
        for i in rolled::<N>() {
            y.swap(i, usize::from(self.partners[i]) % N);
            y[i] = self.rows[i].iter().zip(&y).take(i).fold(y[i], |rest, (&l, &y)| rest - l * y);
        }
        for i in rolled::<N>().map(|from_end| N - 1 - from_end) {
            let known = self.rows[i].iter().zip(&y).skip(i + 1);
            y[i] = known.fold(y[i], |rest, (&u, &y)| rest - u * y) / self.rows[i][i];
        }
        y
    }
}
