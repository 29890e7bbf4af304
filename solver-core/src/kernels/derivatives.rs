//! Derivatives of a function that is too large to copy into each place that needs them.
//!
//! The function is compiled once for each kind of derivative, and its masks are read at run time.

use super::{Gradient, values, variables};
use crate::numbers::pick;
use crate::numbers::{Dual, Entry, Mask};
use crate::{Real, Scalar, Value};

/// The variables in each pass of a function that takes passes. More would repeat less of its
/// arithmetic, and lengthen its build.
const PASS: usize = 3;

/// A value with first and second derivatives.
pub(crate) type Curved<T, const NX: usize, const NU: usize> = Dual<Gradient<T, NX, NU>, NX, NU>;

/// A value with its derivative along one direction.
type Directed<T> = Dual<Value<T>, 1, 0>;

/// `R` values that depend on the states and the inputs.
pub(crate) trait Function<T: Real, const NX: usize, const NU: usize, const R: usize> {
    /// Whether it is differentiated in a few variables at a time. Its code is then no longer for
    /// having many, but it knows nothing of which derivatives are zero.
    const IN_PASSES: bool;

    fn at<S: Scalar<Real = T>>(&self, x: [S; NX], u: [S; NU]) -> [S; R];
}

/// The values alone.
#[inline(never)]
pub(crate) fn evaluate<F, T: Real, const NX: usize, const NU: usize, const R: usize>(
    function: &F,
    x: &[Value<T>; NX],
    u: &[Value<T>; NU],
) -> [Value<T>; R]
where
    F: Function<T, NX, NU, R>,
{
    function.at(*x, *u)
}

/// The values with their gradients.
#[inline(always)]
pub(crate) fn gradients<F, T: Real, const NX: usize, const NU: usize, const R: usize>(
    function: &F,
    x: &[T; NX],
    u: &[T; NU],
) -> [Gradient<T, NX, NU>; R]
where
    F: Function<T, NX, NU, R>,
{
    differentiate::<F, _, NX, NU, R, PASS>(function, &values(x), &values(u))
}

/// The same, as a function of its own.
#[inline(never)]
pub(crate) fn jacobian<F, T: Real, const NX: usize, const NU: usize, const R: usize>(
    function: &F,
    x: &[T; NX],
    u: &[T; NU],
) -> [Gradient<T, NX, NU>; R]
where
    F: Function<T, NX, NU, R>,
{
    gradients(function, x, u)
}

/// The gradients, each with its own derivative in one variable, times `length`. The inputs are
/// numbered on from the states.
#[inline(always)]
pub(crate) fn hessian_column<F, T: Real, const NX: usize, const NU: usize, const R: usize>(
    function: &F,
    (x, u): (&[T; NX], &[T; NU]),
    column: usize,
    length: T,
) -> [Dual<Directed<T>, NX, NU>; R]
where
    F: Function<T, NX, NU, R>,
{
    let along = inlined!(|value, i| directed(Value(value), pick(i == column, length, T::ZERO)));
    let (x, u) = (array!(all NX, |i| along(x[i], i)), array!(all NU, |i| along(u[i], NX + i)));
    differentiate::<F, _, NX, NU, R, 1>(function, &x, &u)
}

/// The second derivatives in two variables, numbered likewise. An affine value has none.
#[inline(always)]
pub(crate) fn hessian_entry<F, T: Real, const NX: usize, const NU: usize, const R: usize>(
    function: &F,
    (x, u): (&[T; NX], &[T; NU]),
    [row, column]: [usize; 2],
) -> [Option<T>; R]
where
    F: Function<T, NX, NU, R>,
{
    let unit = inlined!(|is_one| pick(is_one, T::ONE, T::ZERO));
    let along = inlined!(|value, i| {
        directed(directed(Value(value), unit(i == row)), unit(i == column))
    });
    let (x, u) = (array!(all NX, |i| along(x[i], i)), array!(all NU, |i| along(u[i], NX + i)));
    let found = function.at(x, u);
    array!(R, |r| {
        let second = &found[r].dx.entries[0].dx;
        second.mask.any().then_some(second.entries[0].0)
    })
}

/// A variable that moves at this rate.
#[inline(always)]
fn directed<S: Entry>(value: S, rate: S::Real) -> Dual<S, 1, 0> {
    let mut variable = Dual::state(value, 0);
    variable.dx.entries[0] = S::constant(rate);
    variable
}

#[inline(always)]
fn differentiate<F, S: Entry, const NX: usize, const NU: usize, const R: usize, const K: usize>(
    function: &F,
    x: &[S; NX],
    u: &[S; NU],
) -> [Dual<S, NX, NU>; R]
where
    F: Function<S::Real, NX, NU, R>,
{
    if const { !F::IN_PASSES } {
        let (x, u) = variables(x, u);
        return function.at(x, u);
    }
    let mut rows = [Dual::<S, NX, NU>::NOTHING; R];
    for pass in 0..core::hint::black_box((NX + NU).div_ceil(K)) {
        let first = pass.wrapping_mul(K);
        let seeded = inlined!(|value: S, i: usize| {
            let mut variable = Dual::<S, K, 0> { value, ..Dual::NOTHING };
            variable.dx.mask = Mask::ALL;
            unroll!(K, |j| variable.dx.entries[j] = S::from(f32::from(i == first.wrapping_add(j))));
            variable
        });
        let (x, u) =
            (array!(all NX, |i| seeded(x[i], i)), array!(all NU, |i| seeded(u[i], NX + i)));
        for (row, found) in rows.iter_mut().zip(&function.at(x, u)) {
            (row.value, row.dx.mask, row.du.mask) = (found.value, Mask::ALL, Mask::ALL);
            let entries = row.dx.entries.iter_mut().chain(&mut row.du.entries).skip(first);
            entries.zip(found.dx.entries).for_each(|(entry, derivative)| *entry = derivative);
        }
    }
    rows
}
