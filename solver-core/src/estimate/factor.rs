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

    /// Becomes the factor of W·D·Wᵀ plus independent noises with these `deviations`, for `rows` W = A·L.
    ///
    /// A reflection turns each row of [noise W] onto its own noise, so the first block never fills in.
    #[inline(never)]
    pub fn propagate(&mut self, rows: &mut [[T; N]; N], deviations: &[T; N]) {
        let weights = self.variances;
        for k in rolled::<N>() {
            let Some((pivot, below)) = rows.get_mut(k..).and_then(<[_]>::split_first_mut) else {
                return;
            };
            let weighted = array!(N, |j| pivot[j] * weights[j]);
            let own = dot(pivot, &weighted) + deviations[k] * deviations[k];
            // An overflow must stay one, for the caller to see.
            self.variances[k] = own.at_most(variance(T::INFINITY)) + own * T::ZERO;
            let (scale, reflection) = (inverse(own), inverse(own + own.sqrt() * deviations[k]));
            // Two passes, so that each keeps its own vector in registers.
            let column = self.columns[k].get_mut(k + 1..).unwrap_or_default();
            for (row, entry) in below.iter().zip(&mut *column) {
                *entry = dot(row, &weighted);
            }
            let pivot = *core::hint::black_box(pivot);
            for (row, entry) in below.iter_mut().zip(column) {
                add_scaled(row, -(*entry * reflection), &pivot);
                *entry *= scale;
            }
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
