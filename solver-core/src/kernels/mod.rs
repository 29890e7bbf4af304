//! Small fixed-size linear algebra for the hot loops.
//!
//! nalgebra's general routines take about twice the cycles of these on a Cortex-M4F, cannot skip
//! structural zeros, and contain paths to a panic.

mod affine;
mod columns;
mod derivatives;
mod fingerprint;
mod jacobian;
mod ldl;
mod lu;

pub(crate) use affine::{Affine, Sparsity, Stored};
pub(crate) use columns::{Columns, Hessian};
pub(crate) use derivatives::{
    Curved, Function, evaluate, gradients, hessian_column, hessian_entry, jacobian,
};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use jacobian::{Gradient, Jacobian, Traced, traces, values, variables};
pub(crate) use ldl::Ldl;
pub(crate) use lu::Lu;

use crate::Real;

#[inline(always)]
pub(crate) fn dot<T: Real, const N: usize>(a: &[T; N], b: &[T; N]) -> T {
    let mut sum = T::NEGATIVE_ZERO;
    unroll!(N, |i| sum += a[i] * b[i]);
    sum
}

#[inline(always)]
pub(crate) fn difference<T: Real, const N: usize>(a: &[T; N], b: &[T; N]) -> [T; N] {
    array!(N, |i| a[i] - b[i])
}

/// y += factor·x.
#[inline(always)]
pub(crate) fn add_scaled<T: Real, const N: usize>(y: &mut [T; N], factor: T, x: &[T; N]) {
    unroll!(N, |i| y[i] += factor * x[i]);
}

/// y += M·x, for a matrix stored by columns.
#[inline(always)]
pub(crate) fn add_product<T: Real, const R: usize, const C: usize>(
    y: &mut [T; R],
    columns: &[[T; R]; C],
    x: &[T; C],
) {
    unroll!(C, |j| add_scaled(y, x[j], &columns[j]));
}

/// M·x, for a matrix stored by rows.
#[inline(always)]
pub(crate) fn product<T: Real, const R: usize, const C: usize>(
    rows: &[[T; C]; R],
    x: &[T; C],
) -> [T; R] {
    let mut y = [T::ZERO; R];
    rows!(R, |i| y[i] = dot(&rows[i], x));
    y
}

/// Converts a model's `f32` numbers to the solver's precision.
#[inline(always)]
pub(crate) fn widen<T: Real, const N: usize>(values: &[f32; N]) -> [T; N] {
    array!(N, |i| values[i].into())
}

/// Whether every entry is finite, by one test of their sum.
#[inline(always)]
pub(crate) fn all_finite<T: Real, const N: usize>(values: &[T; N]) -> bool {
    let mut sum = T::NEGATIVE_ZERO;
    unroll!(N, |i| sum += values[i]);
    sum.is_finite()
}

#[inline(always)]
pub(crate) fn any<const N: usize>(flags: &[bool; N]) -> bool {
    let mut any = false;
    unroll!(N, |i| any |= flags[i]);
    any
}

/// One over a value, or zero if it is too small for that.
#[inline(always)]
pub(crate) fn inverse<T: Real>(value: T) -> T {
    if value > T::MIN_POSITIVE { T::ONE / value } else { T::ZERO }
}
