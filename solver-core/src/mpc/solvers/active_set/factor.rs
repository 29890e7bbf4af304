//! An L·D·Lᵀ factorisation that gains and loses rows one at a time.

use core::cell::Cell;

use crate::Real;

/// The most rows. A step that needs more goes to the Riccati solver, which is faster by then.
pub(super) const CAPACITY: usize = 36;

#[derive(Clone)]
pub(super) struct Factor<T> {
    /// The rows of L below its diagonal, end to end.
    lower: [T; CAPACITY * (CAPACITY - 1) / 2],
    inverse_pivots: [T; CAPACITY],
}

/// Where row `i` of L is stored.
#[inline(always)]
fn row(i: usize) -> core::ops::Range<usize> {
    let start = i * i.wrapping_sub(1) / 2;
    start..start + i
}

impl<T: Real> Factor<T> {
    pub const EMPTY: Self = Self {
        lower: [T::ZERO; CAPACITY * (CAPACITY - 1) / 2],
        inverse_pivots: [T::ZERO; CAPACITY],
    };

    /// Replaces `y` by L⁻¹·y.
    #[inline(never)]
    fn forward_substitute(&self, y: &mut [T]) {
        // Two rows at a time share the loads of y, and the loop's own cost.
        let mut rest = &self.lower[..];
        for i in (1..y.len()).step_by(2) {
            let Some((known, unknown)) = y.split_at_mut_checked(i) else { return };
            let Some((upper, below)) = rest.split_at_checked(i) else { return };
            match (unknown, below.split_at_checked(i + 1)) {
                ([first, second, ..], Some(([lower @ .., last], after))) => {
                    let (mut a, mut b) = (*first, *second);
                    for ((&y, &l), &m) in known.iter().zip(upper).zip(lower) {
                        a -= l * y;
                        b -= m * y;
                    }
                    (*first, *second, rest) = (a, b - *last * a, after);
                }
                ([only], _) => *only = known.iter().zip(upper).fold(*only, |a, (&y, &l)| a - l * y),
                _ => {}
            }
        }
    }

    /// Adds a row to a matrix of `column.len()` rows. Its pivot is kept above `least`.
    #[inline(always)]
    pub fn append(&mut self, column: &mut [T], diagonal: T, least: T) {
        self.forward_substitute(column);
        let mut pivot = diagonal;
        let new_row = self.lower.get_mut(row(column.len())).unwrap_or_default();
        for ((l, &y), &inverse) in new_row.iter_mut().zip(&*column).zip(&self.inverse_pivots) {
            *l = y * inverse;
            pivot -= *l * y;
        }
        if let Some(inverse) = self.inverse_pivots.get_mut(column.len()) {
            *inverse = T::ONE / pivot.at_least(least);
        }
    }

    /// Adds row `i` as one that takes no part: a solve gives zero for it.
    #[inline(always)]
    pub fn append_idle(&mut self, i: usize) {
        self.lower.get_mut(row(i)).unwrap_or_default().fill(T::ZERO);
        if let Some(inverse) = self.inverse_pivots.get_mut(i) {
            *inverse = T::ZERO;
        }
    }

    /// Solves in place, with a matrix of `y.len()` rows.
    #[inline(never)]
    pub fn solve(&self, y: &mut [T]) {
        self.forward_substitute(y);
        y.iter_mut().zip(&self.inverse_pivots).for_each(|(y, &inverse)| *y *= inverse);
        // Two rows at a time again. If that leaves one, it is the first, which has no entries.
        let mut unknown = y;
        while let [rest @ .., second, first] = unknown {
            let (upper, lower) =
                (self.lower.get(row(rest.len())), self.lower.get(row(rest.len() + 1)));
            let (Some(upper), Some([lower @ .., last])) = (upper, lower) else { return };
            *second -= *last * *first;
            for ((y, &l), &m) in rest.iter_mut().zip(lower).zip(upper) {
                *y = *y - l * *first - m * *second;
            }
            unknown = rest;
        }
    }

    /// Removes row and column `gone` from a matrix of `count` rows. What the rows after it owed to
    /// that column goes back into them as a rank-one update.
    #[inline(never)]
    pub fn remove(&mut self, gone: usize, count: usize, rotations: &mut [[T; 2]]) {
        let Some(&inverse) = self.inverse_pivots.get(gone) else { return };
        let lower = Cell::from_mut(&mut self.lower[..]).as_slice_of_cells();
        let mut share = if inverse > T::ZERO { T::ONE / inverse } else { T::ZERO };
        for (done, i) in (gone + 1..count.min(CAPACITY)).enumerate() {
            let old = lower.get(row(i)).unwrap_or_default().iter();
            let (mut old, mut new) =
                (old.map(Cell::get), lower.get(row(i - 1)).unwrap_or_default().iter());
            for _ in 0..gone {
                if let (Some(to), Some(from)) = (new.next(), old.next()) {
                    to.set(from);
                }
            }
            let mut owed = old.next().unwrap_or_default();
            for ((to, from), &[part, gain]) in new.zip(old).zip(&*rotations) {
                owed -= part * from;
                to.set(from + gain * owed);
            }
            let inverse = self.inverse_pivots[i];
            let shrink = T::ONE / (T::ONE + share * owed * owed * inverse);
            if let (Some(rotation), Some(pivot)) =
                (rotations.get_mut(done), self.inverse_pivots.get_mut(i.wrapping_sub(1)))
            {
                *pivot = inverse * shrink;
                *rotation = [owed, share * owed * *pivot];
            }
            share *= shrink;
        }
    }
}
