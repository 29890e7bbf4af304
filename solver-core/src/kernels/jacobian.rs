//! Products with the Jacobian [A B] of the dynamics that skip its structural zeros.

use super::Columns;
use crate::numbers::pick;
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
    (array!(all NX, |i| Dual::state(x[i], i)), array!(all NU, |i| Dual::input(u[i], i)))
}

/// Plain numbers as scalars.
#[inline(always)]
pub(crate) fn values<T: Real, const N: usize>(numbers: &[T; N]) -> [Value<T>; N] {
    array!(all N, |i| Value(numbers[i]))
}

/// A value that knows which variables it depends on, and carries no derivatives.
pub(crate) type Traced<T> = Dual<Value<T>, 0, 0>;

/// The states and inputs as [`Traced`] variables.
#[inline(always)]
pub(crate) fn traces<T: Real, const NX: usize, const NU: usize>(
    x: &[T; NX],
    u: &[T; NU],
) -> ([Traced<T>; NX], [Traced<T>; NU]) {
    (
        array!(all NX, |i| Dual::state(Value(x[i]), i)),
        array!(all NU, |i| Dual::input(Value(u[i]), i)),
    )
}

impl<T: Real, const NX: usize, const NU: usize> Gradient<T, NX, NU> {
    /// The same, with the masks of a traced value.
    #[inline(always)]
    pub fn within(mut self, traced: &Traced<T>) -> Self {
        (self.dx.mask, self.du.mask) = (traced.dx.mask, traced.du.mask);
        unroll!(NX, |j| self.dx.entries[j] = self.dx.entries[j].keep_if(self.dx.mask.has(j)));
        unroll!(NU, |j| self.du.entries[j] = self.du.entries[j].keep_if(self.du.mask.has(j)));
        self
    }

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

/// The next state, each entry with its row of [A B].
#[derive(Clone, Copy)]
pub(crate) struct Jacobian<T, const NX: usize, const NU: usize>(pub [Gradient<T, NX, NU>; NX]);

impl<T: Real, const NX: usize, const NU: usize> Jacobian<T, NX, NU> {
    /// The next state at the point of linearisation.
    #[inline(always)]
    pub fn value(&self) -> [T; NX] {
        array!(NX, |i| self.0[i].value.0)
    }

    /// Writes the entries within the masks, by columns.
    #[inline(always)]
    pub fn write_columns(&self, a: &mut [[T; NX]; NX], b: &mut [[T; NX]; NU]) {
        // Branches here would cost the compiler a pass over the whole inlined model for each.
        unroll!(NX, |i| {
            let Dual { dx, du, .. } = &self.0[i];
            unroll!(NX, |j| a[j][i] = pick(dx.mask.has(j), dx.entries[j].0, a[j][i]));
            unroll!(NU, |j| b[j][i] = pick(du.mask.has(j), du.entries[j].0, b[j][i]));
        });
    }

    /// A·x + B·u + c.
    #[inline(always)]
    pub fn apply(&self, x: &[T; NX], u: &[T; NU], c: &[T; NX]) -> [T; NX] {
        array!(NX, |i| {
            let mut sum = c[i];
            let row = &self.0[i];
            visit!(row.each_state, |j, derivative| sum += derivative * x[j]);
            visit!(row.each_input, |j, derivative| sum += derivative * u[j]);
            sum
        })
    }

    /// The chain rule, for a function whose states are themselves these functions.
    #[inline(always)]
    pub fn after(&self, states: &[Gradient<T, NX, NU>; NX]) -> [Gradient<T, NX, NU>; NX] {
        array!(NX, |i| {
            let row = &self.0[i];
            let mut sum = Dual { value: row.value, du: row.du, ..Dual::NOTHING };
            unroll!(NX, |j| {
                let (counts, derivative) = (row.dx.mask.has(j), row.dx.entries[j].0);
                sum.dx.add_scaled_if(counts, derivative, &states[j].dx);
                sum.du.add_scaled_if(counts, derivative, &states[j].du);
            });
            sum
        })
    }

    /// The same in place, by loops that skip the zeros as they run.
    #[inline(never)]
    pub fn compose(&mut self, states: &[Gradient<T, NX, NU>; NX]) {
        for row in &mut self.0 {
            let mut sum = Dual { value: row.value, du: row.du, ..Dual::NOTHING };
            for j in row.dx.mask.indices::<NX>() {
                sum.dx.add_scaled(row.dx.entries[j].0, &states[j].dx);
                sum.du.add_scaled(row.dx.entries[j].0, &states[j].du);
            }
            *row = sum;
        }
    }
}

impl<T: Real, const NX: usize, const NU: usize> Columns<T, NX, NU> for Jacobian<T, NX, NU> {
    #[inline(always)]
    fn of_state(&self, i: usize, j: usize) -> Option<T> {
        self.0[i].dx.mask.has(j).then_some(self.0[i].dx.entries[j].0)
    }

    #[inline(always)]
    fn of_input(&self, i: usize, j: usize) -> Option<T> {
        self.0[i].du.mask.has(j).then_some(self.0[i].du.entries[j].0)
    }
}
