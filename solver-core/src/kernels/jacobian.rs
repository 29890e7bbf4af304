//! Products with the Jacobian [A B] of the dynamics that skip its structural zeros.

use crate::numbers::{Dual, Entry};
use crate::{Real, Value};

/// A value with its first derivatives in the states and the inputs.
pub(crate) type Gradient<T, const NX: usize, const NU: usize> = Dual<Value<T>, NX, NU>;

/// The states and inputs as independent variables, ready to pass to a model.
#[inline(always)]
pub(crate) fn variables<S: Entry, const NX: usize, const NU: usize>(
    x: &[S; NX],
    u: &[S; NU],
) -> ([Dual<S, NX, NU>; NX], [Dual<S, NX, NU>; NU]) {
    (array!(NX, |i| Dual::state(x[i], i)), array!(NU, |i| Dual::input(u[i], i)))
}

/// A value that knows which variables it depends on, and carries no derivatives.
pub(crate) type Traced<T> = Dual<Value<T>, 0, 0>;

/// The states and inputs as [`Traced`] variables.
#[inline(always)]
pub(crate) fn traces<T: Real, const NX: usize, const NU: usize>(
    x: &[T; NX],
    u: &[T; NU],
) -> ([Traced<T>; NX], [Traced<T>; NU]) {
    (array!(NX, |i| Dual::state(Value(x[i]), i)), array!(NU, |i| Dual::input(Value(u[i]), i)))
}

impl<T: Real, const NX: usize, const NU: usize> Gradient<T, NX, NU> {
    /// Visits each derivative in a state that can be non-zero.
    #[inline(always)]
    pub fn each_state(&self, mut visit: impl FnMut(usize, T)) {
        unroll!(NX, |j| if self.dx.mask.has(j) {
            visit(j, self.dx.entries[j].0)
        });
    }

    /// Visits each derivative in an input that can be non-zero.
    #[inline(always)]
    pub fn each_input(&self, mut visit: impl FnMut(usize, T)) {
        unroll!(NU, |j| if self.du.mask.has(j) {
            visit(j, self.du.entries[j].0)
        });
    }
}

/// A symmetric matrix over the states and inputs.
#[derive(Clone)]
pub(crate) struct Hessian<T, const NX: usize, const NU: usize> {
    pub xx: [[T; NX]; NX],
    pub xu: [[T; NU]; NX],
    pub uu: [[T; NU]; NU],
}

/// The next state, each entry with its row of [A B].
pub(crate) struct Jacobian<T, const NX: usize, const NU: usize>(pub [Gradient<T, NX, NU>; NX]);

impl<T: Real, const NX: usize, const NU: usize> Jacobian<T, NX, NU> {
    /// The next state at the point of linearisation.
    #[inline(always)]
    pub fn value(&self) -> [T; NX] {
        array!(NX, |i| self.0[i].value.0)
    }

    /// Writes the non-zeros of A and B, for work that is not done every iteration.
    #[inline(always)]
    pub fn write_into(&self, a: &mut [[T; NX]; NX], b: &mut [[T; NU]; NX]) {
        unroll!(NX, |i| {
            let row = &self.0[i];
            visit!(row.each_state, |j, slope| a[i][j] = slope);
            visit!(row.each_input, |j, slope| b[i][j] = slope);
        });
    }

    /// A·x + B·u + c.
    #[inline(always)]
    pub fn apply(&self, x: &[T; NX], u: &[T; NU], c: &[T; NX]) -> [T; NX] {
        array!(NX, |i| {
            let mut sum = c[i];
            let row = &self.0[i];
            visit!(row.each_state, |j, slope| sum += slope * x[j]);
            visit!(row.each_input, |j, slope| sum += slope * u[j]);
            sum
        })
    }

    /// Aᵀ·v and Bᵀ·v.
    #[inline(always)]
    pub fn pull_back(&self, v: &[T; NX]) -> ([T; NX], [T; NU]) {
        (array!(NX, |j| self.state_column(j, v)), array!(NU, |j| self.input_column(j, v)))
    }
}

/// [A B], as far as products with its columns need it.
pub(crate) trait Columns<T: Real, const NX: usize, const NU: usize> {
    /// Entry `j` of Aᵀ·v.
    fn state_column(&self, j: usize, v: &[T; NX]) -> T;

    /// Entry `j` of Bᵀ·v.
    fn input_column(&self, j: usize, v: &[T; NX]) -> T;

    /// Replaces P, found in `h.xx`, by [A B]ᵀ·P·[A B]. Of `xx`, only the lower triangle is written.
    ///
    /// It works in place. Each pass holds one row or column in registers while the non-zeros of A or
    /// B stream past it.
    #[inline(always)]
    fn congruence(&self, h: &mut Hessian<T, NX, NU>) {
        rows!(NX, |i| {
            let row = h.xx[i];
            h.xu[i] = array!(NU, |j| self.input_column(j, &row));
        });
        rows!(NX, |i| {
            let row = h.xx[i];
            unroll!(NX, |j| h.xx[i][j] = self.state_column(j, &row));
        });
        rows!(NX, |j| {
            let column = array!(NX, |i| h.xx[i][j]);
            unroll!(NX, |i| if i >= j {
                h.xx[i][j] = self.state_column(i, &column)
            });
        });
        rows!(NU, NX, |j| {
            let column = array!(NX, |i| h.xu[i][j]);
            unroll!(NX, |i| h.xu[i][j] = self.state_column(i, &column));
            unroll!(NU, |i| if i >= j {
                let entry = self.input_column(i, &column);
                (h.uu[i][j], h.uu[j][i]) = (entry, entry);
            });
        });
    }
}

impl<T: Real, const NX: usize, const NU: usize> Columns<T, NX, NU> for Jacobian<T, NX, NU> {
    #[inline(always)]
    fn state_column(&self, j: usize, v: &[T; NX]) -> T {
        let mut sum = T::NEGATIVE_ZERO;
        unroll!(NX, |i| if self.0[i].dx.mask.has(j) {
            sum += self.0[i].dx.entries[j].0 * v[i]
        });
        sum
    }

    #[inline(always)]
    fn input_column(&self, j: usize, v: &[T; NX]) -> T {
        let mut sum = T::NEGATIVE_ZERO;
        unroll!(NX, |i| if self.0[i].du.mask.has(j) {
            sum += self.0[i].du.entries[j].0 * v[i]
        });
        sum
    }
}
