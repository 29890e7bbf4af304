//! Arithmetic on plain arrays.

use crate::Real;

#[inline(always)]
pub fn dot<T: Real, const N: usize>(a: &[T; N], b: &[T; N]) -> T {
    (0..N).fold(-T::ZERO, |sum, j| sum + a[j] * b[j])
}

/// Σ|aⱼ·bⱼ|, which sets the rounding error of the dot product.
#[inline(always)]
pub fn absolute_dot<T: Real, const N: usize>(a: &[T; N], b: &[T; N]) -> T {
    (0..N).fold(-T::ZERO, |sum, j| sum + (a[j] * b[j]).abs())
}

#[inline(always)]
pub fn add_scaled<T: Real, const N: usize>(sum: &mut [T; N], factor: T, a: &[T; N]) {
    for j in 0..N {
        sum[j] += factor * a[j];
    }
}

/// The largest magnitude.
#[inline(always)]
pub fn largest<T: Real, const N: usize>(a: &[T; N]) -> T {
    a.iter().fold(T::ZERO, |most, entry| most.at_least(entry.abs()))
}

#[inline(always)]
pub fn is_finite<T: Real, const N: usize>(a: &[T; N]) -> bool {
    a.iter().all(|entry| entry.is_finite())
}

#[inline(always)]
pub fn from_fn<V: Copy + Default, const N: usize>(mut entry: impl FnMut(usize) -> V) -> [V; N] {
    let mut entries = [V::default(); N];
    for j in 0..N {
        entries[j] = entry(j);
    }
    entries
}

#[inline(always)]
pub fn product<T: Real, const N: usize>(matrix: &[[T; N]; N], a: &[T; N]) -> [T; N] {
    from_fn(|i| dot(&matrix[i], a))
}
