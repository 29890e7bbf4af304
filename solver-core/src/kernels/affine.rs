//! A Jacobian in memory, and the masks that make it sparse again.

use super::{Columns, Jacobian};
use crate::numbers::pick;
use crate::numbers::{Dual, Entry, Mask, Slopes};
use crate::{Real, Value};

/// Which states and which inputs each of `NX` values depends on.
#[derive(Clone, Copy)]
pub(crate) struct Sparsity<const NX: usize>([(Mask, Mask); NX]);

impl<const NX: usize> Sparsity<NX> {
    pub const NONE: Self = Self([(Mask::NONE, Mask::NONE); NX]);
    pub const ALL: Self = Self([(Mask::ALL, Mask::ALL); NX]);

    #[inline(always)]
    pub fn of<S: Entry, const DX: usize, const DU: usize>(values: &[Dual<S, DX, DU>; NX]) -> Self {
        Self(array!(NX, |i| (values[i].dx.mask, values[i].du.mask)))
    }

    #[inline(always)]
    pub fn with(&self, other: &Self) -> Self {
        Self(array!(NX, |i| (self.0[i].0.with(other.0[i].0), self.0[i].1.with(other.0[i].1))))
    }

    #[inline(always)]
    pub fn is_same(&self, other: &Self) -> bool {
        !super::any(&array!(NX, |i| (self.0[i].0 != other.0[i].0) | (self.0[i].1 != other.0[i].1)))
    }

    /// The values that do not depend on their own state.
    #[inline(always)]
    pub fn hollow(&self) -> [bool; NX] {
        array!(NX, |i| !self.0[i].0.has(i))
    }

    /// Makes these the masks of a Jacobian, where the compiler could not see its own.
    #[inline(always)]
    pub fn impose<T: Real, const NU: usize>(&self, jacobian: &mut Jacobian<T, NX, NU>) {
        unroll!(NX, |i| (jacobian.0[i].dx.mask, jacobian.0[i].du.mask) = self.0[i]);
    }

    /// How many entries it has.
    #[inline(always)]
    pub fn count<const NU: usize>(&self) -> usize {
        let mut count = 0;
        unroll!(NX, |i| count += self.0[i].0.count::<NX>() + self.0[i].1.count::<NU>());
        count
    }

    /// That of these values added to the states.
    #[inline(always)]
    pub fn with_diagonal(&self) -> Self {
        Self(array!(NX, |i| (self.0[i].0.with(Mask::only(i)), self.0[i].1)))
    }

    /// That of these values at states which are themselves functions.
    #[inline(always)]
    pub fn after(&self, states: &Self) -> Self {
        Self(array!(NX, |i| {
            let mut sum = (Mask::NONE, self.0[i].1);
            unroll!(NX, |j| sum = with_if(self.0[i].0.has(j), sum, states.0[j]));
            sum
        }))
    }

    /// That of any number of such steps in a row: Warshall's transitive closure.
    #[inline(always)]
    pub fn repeated(mut self) -> Self {
        unroll!(NX, |via| unroll!(NX, |i| {
            self.0[i] = with_if(self.0[i].0.has(via), self.0[i], self.0[via])
        }));
        self
    }
}

#[inline(always)]
fn with_if(condition: bool, row: (Mask, Mask), more: (Mask, Mask)) -> (Mask, Mask) {
    let [states, inputs] =
        [pick(condition, more.0, Mask::NONE), pick(condition, more.1, Mask::NONE)];
    (row.0.with(states), row.1.with(inputs))
}

impl<T: Real, const NX: usize, const NU: usize> Jacobian<T, NX, NU> {
    /// The value, with −0 for zero, which the compiler drops from a sum.
    #[inline(always)]
    pub fn offset(&self) -> [T; NX] {
        let value = self.value();
        array!(NX, |i| if value[i] == T::ZERO { T::NEGATIVE_ZERO } else { value[i] })
    }
}

/// A and B, by columns.
#[derive(Clone, Copy)]
pub(crate) struct Affine<T, const NX: usize, const NU: usize> {
    pub by_state: [[T; NX]; NX],
    pub by_input: [[T; NX]; NU],
}

impl<T: Real, const NX: usize, const NU: usize> Affine<T, NX, NU> {
    pub const ZERO: Self = Self { by_state: [[T::ZERO; NX]; NX], by_input: [[T::ZERO; NX]; NU] };

    /// A step that changes nothing.
    pub const IDENTITY: Self = {
        let (mut identity, mut i) = (Self::ZERO, 0);
        while i < NX {
            identity.by_state[i][i] = T::ONE;
            i += 1;
        }
        identity
    };

    /// Writes the entries within a Jacobian's masks.
    #[inline(always)]
    pub fn store(&mut self, jacobian: &Jacobian<T, NX, NU>) {
        jacobian.write_columns(&mut self.by_state, &mut self.by_input);
    }

    /// The Jacobian with this value, and the entries within these masks.
    #[inline(always)]
    pub fn masked(&self, value: &[T; NX], sparsity: &Sparsity<NX>) -> Jacobian<T, NX, NU> {
        Jacobian(array!(NX, |i| {
            let (states, inputs) = sparsity.0[i];
            Dual {
                value: Value(value[i]),
                dx: Slopes {
                    mask: states,
                    entries: array!(NX, |j| Value(self.by_state[j][i]).keep_if(states.has(j))),
                },
                du: Slopes {
                    mask: inputs,
                    entries: array!(NU, |j| Value(self.by_input[j][i]).keep_if(inputs.has(j))),
                },
            }
        }))
    }

    /// Each column, with the input that it belongs to if it is one of B's.
    #[inline(always)]
    pub fn columns(&mut self) -> impl Iterator<Item = (Option<usize>, &mut [T; NX])> {
        let columns = self.by_state.iter_mut().chain(&mut self.by_input);
        columns.enumerate().map(|(j, column)| (j.checked_sub(NX), column))
    }

    /// Adds one more step, under the same input.
    #[inline(always)]
    pub fn follow_with(&mut self, step: &Jacobian<T, NX, NU>) {
        for (input, column) in self.columns() {
            let push = array!(NU, |j| if input == Some(j) { T::ONE } else { T::ZERO });
            *column = step.apply(column, &push, &[T::NEGATIVE_ZERO; NX]);
        }
    }
}

/// A and B, read from memory at each use: a large model's would not stay in registers.
pub(crate) struct Stored<'a, T, const NX: usize, const NU: usize> {
    pub entries: &'a Affine<T, NX, NU>,
    pub sparsity: Sparsity<NX>,
    /// Where A's diagonal is one.
    pub ones: [bool; NX],
}

impl<T: Real, const NX: usize, const NU: usize> Stored<'_, T, NX, NU> {
    /// A·x + B·u.
    #[inline(always)]
    pub fn apply(&self, x: &[T; NX], u: &[T; NU]) -> [T; NX] {
        array!(NX, |i| {
            let ((states, inputs), mut sum) = (self.sparsity.0[i], T::NEGATIVE_ZERO);
            unroll!(NX, |j| if i == j && self.ones[i] {
                sum += x[j]
            } else if states.has(j) {
                sum += self.entries.by_state[j][i] * x[j]
            });
            unroll!(NU, |j| if inputs.has(j) {
                sum += self.entries.by_input[j][i] * u[j]
            });
            sum
        })
    }
}

impl<T: Real, const NX: usize, const NU: usize> Columns<T, NX, NU> for Stored<'_, T, NX, NU> {
    #[inline(always)]
    fn of_state(&self, i: usize, j: usize) -> Option<T> {
        let entry = if i == j && self.ones[i] { T::ONE } else { self.entries.by_state[j][i] };
        self.sparsity.0[i].0.has(j).then_some(entry)
    }

    #[inline(always)]
    fn of_input(&self, i: usize, j: usize) -> Option<T> {
        self.sparsity.0[i].1.has(j).then_some(self.entries.by_input[j][i])
    }
}
