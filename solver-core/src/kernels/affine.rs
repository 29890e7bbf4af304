//! A Jacobian in memory, and the masks that make it sparse again.

use core::hint::select_unpredictable;

use super::{Columns, Jacobian};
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
        !super::any(&array!(NX, |i| self.0[i] != other.0[i]))
    }

    /// The values that do not depend on their own state.
    #[inline(always)]
    pub fn hollow(&self) -> [bool; NX] {
        array!(NX, |i| !self.0[i].0.has(i))
    }

    /// That of any number of such steps in a row: Warshall's transitive closure.
    #[inline(always)]
    pub fn repeated(mut self) -> Self {
        unroll!(NX, |via| unroll!(NX, |i| {
            let (states, inputs) = self.0[i];
            let more = select_unpredictable(states.has(via), self.0[via], (Mask::NONE, Mask::NONE));
            self.0[i] = (states.with(more.0), inputs.with(more.1));
        }));
        self
    }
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
        unroll!(NX, |i| {
            let row = &jacobian.0[i];
            visit!(row.each_state, |j, slope| self.by_state[j][i] = slope);
            visit!(row.each_input, |j, slope| self.by_input[j][i] = slope);
        });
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
