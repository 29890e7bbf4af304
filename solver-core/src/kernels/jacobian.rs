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
pub(crate) struct Hessian<T, const NX: usize, const NU: usize> {
    pub xx: [[T; NX]; NX],
    pub xu: [[T; NU]; NX],
    pub uu: [[T; NU]; NU],
}

/// Room for AᵀP and BᵀP. A sweep makes one for all its stages, because clearing it is not free.
pub(crate) struct Products<T, const NX: usize, const NU: usize> {
    at_p: [[T; NX]; NX],
    bt_p: [[T; NX]; NU],
}

impl<T: Real, const NX: usize, const NU: usize> Products<T, NX, NU> {
    pub const ZERO: Self = Self { at_p: [[T::ZERO; NX]; NX], bt_p: [[T::ZERO; NX]; NU] };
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

    /// Entry `j` of Aᵀ·v.
    #[inline(always)]
    fn state_column(&self, j: usize, v: &[T; NX]) -> T {
        let mut sum = T::NEGATIVE_ZERO;
        unroll!(NX, |i| if self.0[i].dx.mask.has(j) {
            sum += self.0[i].dx.entries[j].0 * v[i]
        });
        sum
    }

    /// Entry `j` of Bᵀ·v.
    #[inline(always)]
    fn input_column(&self, j: usize, v: &[T; NX]) -> T {
        let mut sum = T::NEGATIVE_ZERO;
        unroll!(NX, |i| if self.0[i].du.mask.has(j) {
            sum += self.0[i].du.entries[j].0 * v[i]
        });
        sum
    }

    /// Aᵀ·v and Bᵀ·v.
    #[inline(always)]
    pub fn pull_back(&self, v: &[T; NX]) -> ([T; NX], [T; NU]) {
        (array!(NX, |j| self.state_column(j, v)), array!(NU, |j| self.input_column(j, v)))
    }

    /// Replaces P, found in `h.xx`, by [A B]ᵀ·P·[A B]. Of `xx`, only the lower triangle is written.
    ///
    /// Each pass holds one row in registers while the non-zeros of [A B] stream past it.
    #[inline(always)]
    pub fn congruence(&self, h: &mut Hessian<T, NX, NU>, scratch: &mut Products<T, NX, NU>) {
        let Products { at_p, bt_p } = scratch;
        rows!(NX, |i| {
            let row = h.xx[i];
            unroll!(NX, |j| at_p[j][i] = self.state_column(j, &row));
            unroll!(NU, |j| bt_p[j][i] = self.input_column(j, &row));
        });
        rows!(NX, |i| {
            let row = at_p[i];
            unroll!(NX, |j| if j <= i {
                h.xx[i][j] = self.state_column(j, &row)
            });
        });
        rows!(NU, NX, |i| {
            let row = bt_p[i];
            unroll!(NX, |j| h.xu[j][i] = self.state_column(j, &row));
            unroll!(NU, |j| if j <= i {
                h.uu[i][j] = self.input_column(j, &row);
                h.uu[j][i] = h.uu[i][j];
            });
        });
    }
}
