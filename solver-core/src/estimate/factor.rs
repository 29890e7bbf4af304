//! A covariance as L·D·Lᵀ, which rounding cannot make indefinite.
//!
//! L is lower triangular, so a reading of the first states touches only the first columns.

use crate::Real;
use crate::kernels::{add_scaled, dot, inverse};
use crate::unroll::{rolled, tabulate};

/// The deviation that stands for knowing nothing. Its square leaves `f32` room for sums.
pub(super) const UNKNOWN: f32 = 1e12;

/// The square of a deviation that may be infinite.
#[inline(always)]
pub(super) fn variance<T: Real>(deviation: T) -> T {
    let deviation = deviation.at_most(UNKNOWN.into());
    deviation * deviation
}

#[derive(Clone, Copy)]
pub(super) struct Factor<T, const N: usize> {
    /// L, with its ones and zeros.
    pub columns: [[T; N]; N],
    /// D: each entry's variance, given those before it.
    pub variances: [T; N],
}

impl<T: Real, const N: usize> Factor<T, N> {
    pub const ZERO: Self = Self { columns: [[T::ZERO; N]; N], variances: [T::ZERO; N] };

    /// That of independent errors.
    pub fn diagonal(deviations: &[T; N]) -> Self {
        let mut factor = Self::ZERO;
        for i in rolled::<N>() {
            (factor.columns[i][i], factor.variances[i]) = (T::ONE, variance(deviations[i]));
        }
        factor
    }

    /// Entry (i, j) of the covariance.
    pub fn entry(&self, i: usize, j: usize) -> T {
        let parts = self.columns.iter().zip(&self.variances);
        parts.fold(T::ZERO, |sum, (column, &d)| sum + column[i % N] * column[j % N] * d)
    }

    /// The `v` for which L·√D·v is `error`, with zero for an entry that has no variance.
    pub fn whiten(&self, mut error: [T; N]) -> [T; N] {
        tabulate(|j| {
            let own = error[j];
            add_scaled(&mut error, -own, &self.columns[j]);
            own * inverse(self.variances[j].sqrt())
        })
    }

    /// Bierman's update, for a reading with this variance whose slopes h give `seen` = Lᵀ·h.
    /// Returns P·h as it was before.
    #[inline(always)]
    pub fn absorb(&mut self, seen: &[T; N], mut variance: T) -> [T; N] {
        let mut gain = [T::ZERO; N];
        unroll!(N, |from_end| {
            let j = N - 1 - from_end;
            if seen[j] != T::ZERO {
                let (before, share) = (variance, self.variances[j] * seen[j]);
                variance += share * seen[j];
                self.variances[j] *= before / variance;
                let (column, pull) = (&mut self.columns[j], seen[j] / before);
                unroll!(N, |i| if i > j {
                    let entry = column[i];
                    column[i] = entry - pull * gain[i];
                    gain[i] += share * entry;
                });
                gain[j] = share;
            }
        });
        gain
    }

    /// Thornton's update: becomes the factor of W·D·Wᵀ + `noise`, where `rows` is W = A·L.
    ///
    /// It makes the rows of [W I] orthogonal under the weights [D noise], one after another.
    #[inline(never)]
    pub fn propagate(&mut self, rows: &mut [[T; N]; N], noise: &[T; N]) {
        let (weights, mut beside) = (self.variances, [[T::ZERO; N]; N]);
        for k in rolled::<N>() {
            beside[k][k] = T::ONE;
            // Row k of the second block ends at entry k, so most of the work needs only its first half.
            if k < N / 2 {
                self.project_out::<2>(k, (rows, &weights), (&mut beside, noise));
            } else {
                self.project_out::<1>(k, (rows, &weights), (&mut beside, noise));
            }
        }
    }

    /// Takes row `k` out of those below it. Only one `PART`th of the second block's columns are in use.
    #[inline(always)]
    fn project_out<const PART: usize>(
        &mut self,
        k: usize,
        (first, first_weights): (&mut [[T; N]; N], &[T; N]),
        (second, second_weights): (&mut [[T; N]; N], &[T; N]),
    ) {
        let (pivot, second_pivot) = (first[k], second[k]);
        let weighted = array!(N, |j| pivot[j] * first_weights[j]);
        let second_weighted = array!(N, |j| second_pivot[j] * second_weights[j]);
        let product = inlined!(|row: &[T; N], second_row: &[T; N]| {
            let mut sum = dot(row, &weighted);
            unroll!(N, |j| if j < N / PART {
                sum += second_row[j] * second_weighted[j]
            });
            sum
        });
        let own = product(&pivot, &second_pivot);
        self.variances[k] = own.at_most(variance(T::INFINITY));
        let scale = inverse(own);
        for i in k + 1..N {
            let (row, second_row) = (&mut first[i], &mut second[i]);
            let share = product(row, second_row) * scale;
            self.columns[k][i] = share;
            unroll!(N, |j| row[j] -= share * pivot[j]);
            unroll!(N, |j| if j < N / PART {
                second_row[j] -= share * second_pivot[j]
            });
        }
    }

    /// Whether every entry is finite, by one test of their sum.
    #[inline(always)]
    pub fn is_finite(&self) -> bool {
        let mut sum = T::NEGATIVE_ZERO;
        unroll!(N, |j| {
            sum += self.variances[j];
            unroll!(N, |i| if i > j {
                sum += self.columns[j][i]
            });
        });
        sum.is_finite()
    }
}
