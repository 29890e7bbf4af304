//! A and B, and the states that sweeps measure from.
//!
//! A sparse or small plant is written out as code, with its numbers as constants. A large, dense one
//! would wait for those in flash, so it is stored. So is one whose integrator takes work to
//! differentiate.

use super::factor::WORDS;
use crate::Real;
use crate::kernels::{Affine, Columns, Jacobian, Sparsity, add_scaled, dot};
use crate::model::{Model, Scheme, Shape, Size};
use crate::mpc::problem::Problem;

/// The fewest entries that are worth storing.
const LARGE: usize = 48;

/// A and B, and c as the value.
pub(super) struct Plant<T, const NX: usize, const NU: usize>(pub Jacobian<T, NX, NU>);

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// The words that the plant is stored in, or zero. For most models the compiler can tell.
    #[inline(always)]
    pub(super) fn stored_words(&self) -> usize {
        let words = NX * (NX + NU + 1);
        if const { 3 * NX * (NX + NU + 1) > WORDS * N || Size::<M, NX, NU, NC>::IS_LARGE } {
            return 0;
        } else if const { !M::Integrator::JACOBIAN_RULE.is_direct() } {
            return words;
        } else if const { NX * (NX + NU) < LARGE } {
            return 0;
        }
        let count = Shape::usual(self.model).sparsity.count::<NU>();
        if count >= LARGE && 2 * count > NX * (NX + NU) { words } else { 0 }
    }

    /// Writes the columns of A and of B, and then c.
    #[inline(never)]
    pub(super) fn store_plant(&self, words: &mut [T]) {
        if self.stored_words() > 0 {
            let gradient = self.linear_plant(0);
            unroll!(NX, |i| {
                let mut write = |j: usize, value| words.get_mut(j * NX + i).map(|to| *to = value);
                let row = &gradient.0[i];
                unroll!(NX, |j| _ = write(j, row.dx.entries[j].0));
                unroll!(NU, |j| _ = write(NX + j, row.du.entries[j].0));
                write(NX + NU, row.value.0);
            });
        }
    }

    #[inline(always)]
    pub(super) fn plant(&self, stored: &[T]) -> Plant<T, NX, NU> {
        if self.stored_words() == 0 {
            return Plant(self.linear_plant(0));
        }
        let columns = stored.as_chunks::<NX>().0.get(..=NX + NU).unwrap_or_default();
        let column = |j: usize| columns.get(j).copied().unwrap_or([T::ZERO; NX]);
        let (by_state, by_input) = (array!(NX, |j| column(j)), array!(NU, |j| column(NX + j)));
        let (offset, sparsity) = if const { M::Integrator::JACOBIAN_RULE.is_direct() } {
            let gradient = self.linear_plant(0);
            (gradient.value(), Sparsity::of(&gradient.0))
        } else {
            (column(NX + NU), Sparsity::ALL)
        };
        Plant(Affine { by_state, by_input }.masked(&offset, &sparsity))
    }
}

impl<T: Real, const NX: usize, const NU: usize> Plant<T, NX, NU> {
    /// Adds Bᵀ·`force`: what a force on the next state is on the input.
    #[inline(always)]
    pub fn add_on_input(&self, on_input: &mut [T; NU], force: &[T; NX]) {
        add_scaled(on_input, T::ONE, &self.0.pull_back(force).1);
    }

    /// Aᵀ·`force` + Kᵀ·`on_input`: what the two are on the state.
    #[inline(always)]
    pub fn on_state(&self, force: &[T; NX], gain: &[[T; NU]; NX], on_input: &[T; NU]) -> [T; NX] {
        let open = self.0.pull_back(force).0;
        array!(NX, |j| open[j] + dot(&gain[j], on_input))
    }

    /// `x`, but for the states that keep nothing of themselves, as in a delay line. Rounding does
    /// not add up in those, so they need no origin.
    #[inline(always)]
    pub fn lasting(&self, x: &[T; NX]) -> [T; NX] {
        array!(NX, |i| if self.0.0[i].dx.mask.has(i) { x[i] } else { T::NEGATIVE_ZERO })
    }

    /// The entries of `x` that the plant is indifferent to, as it is to a position, with zero for
    /// the others.
    #[inline(always)]
    pub fn place(&self, x: &[T; NX]) -> [T; NX] {
        array!(NX, |j| {
            let stays = self.0.0[j].dx.entries[j].0 == T::ONE
                && is_zero(&array!(NX, |i| if i == j {
                    T::ZERO
                } else {
                    self.0.0[i].dx.entries[j].0
                }));
            if stays { x[j] } else { T::ZERO }
        })
    }

    /// (A − I)·x + B·u + c. Unlike the next state less x, it keeps its digits far from the origin.
    #[inline(always)]
    pub fn drift(&self, x: &[T; NX], u: &[T; NU]) -> [T; NX] {
        array!(NX, |i| {
            let row = &self.0.0[i];
            let mut sum = row.value.0;
            if row.dx.entries[i].0 != T::ONE {
                sum += (row.dx.entries[i].0 - T::ONE) * x[i];
            }
            visit!(row.each_state, |j, derivative| if j != i {
                sum += derivative * x[j]
            });
            visit!(row.each_input, |j, derivative| sum += derivative * u[j]);
            sum
        })
    }

    /// The drift of a [`lasting`](Self::lasting) state with no input, where the compiler can see
    /// which entries are always zero.
    #[inline(always)]
    pub fn trim(&self, drift: &[T; NX]) -> [T; NX] {
        array!(NX, |i| {
            let row = &self.0.0[i];
            let mut moves = row.value.0 != T::ZERO;
            visit!(row.each_state, |j, derivative| {
                moves |= self.0.0[j].dx.mask.has(j) && (j != i || derivative != T::ONE)
            });
            if moves { drift[i] } else { T::NEGATIVE_ZERO }
        })
    }
}

#[inline(always)]
pub(super) fn is_zero<T: Real, const D: usize>(values: &[T; D]) -> bool {
    let mut sum = T::NEGATIVE_ZERO;
    unroll!(D, |i| sum += values[i].abs());
    sum == T::ZERO
}
