//! The working set's own rows of the condensed problem, where there is no table of them all.
//!
//! Each comes from the sweep that brought it into the set. While all are kept, a new row needs no
//! forward sweep, and the pushes need no sweep at all. They fill the factors' memory from its far end,
//! in the set's order, and the last ones make way when the factors need it.

use core::cell::Cell;

use super::factor;
use super::responses::Responses;
use super::row::Row;
use super::working_set::{Kept, WorkingSet};
use crate::Real;
use crate::model::Model;

impl<T: Real, const NU: usize, const N: usize> WorkingSet<'_, T, NU, N> {
    #[inline(always)]
    fn words_of(rows: &[Row<T>]) -> usize {
        rows.iter().map(|row| (usize::from(row.variable.stage) + 1).min(N) * NU).sum()
    }

    /// The kept rows, if they are the first `count`.
    #[inline(always)]
    pub fn kept(&self, count: usize) -> Option<&[T]> {
        let first = self.factors.len().wrapping_sub(self.rows.kept.words);
        self.factors.get(first..).filter(|_| self.rows.kept.rows == count)
    }

    /// Leaves row `i` in the pushes. Keeps it if it is next and there is room, and in any case makes
    /// room for its factors.
    #[inline(never)]
    pub fn keep<M: Model<NX, NU, NC>, const NX: usize, const NC: usize>(
        &mut self,
        i: usize,
        responses: &mut Responses<M, T, NX, NU, N, NC>,
    ) -> Option<()> {
        let stages = responses.sweep_row(self.rows.all().get(i)?.variable);
        let row = responses.pushes.get(..stages)?.as_flattened();
        let free = self.factors.get_mut(factor::words(self.rows.factored.max(i + 1))..)?;
        let Kept { rows, words } = self.rows.kept;
        if let Some(first) = free.len().checked_sub(words + row.len()).filter(|_| rows == i) {
            free.iter_mut().skip(first).zip(row).for_each(|(word, entry)| *word = *entry);
            self.rows.kept = Kept { rows: rows + 1, words: words + row.len() };
        }
        let free = free.len();
        while self.rows.kept.words > free {
            self.discard(self.rows.kept.rows.checked_sub(1)?);
        }
        Some(())
    }

    /// Keeps one more row, if all that are missing would fit by now.
    #[inline(always)]
    pub fn catch_up<M: Model<NX, NU, NC>, const NX: usize, const NC: usize>(
        &mut self,
        responses: &mut Responses<M, T, NX, NU, N, NC>,
    ) {
        let (rows, next) = (self.rows.all(), self.rows.kept.rows);
        if next < rows.len()
            && factor::words(rows.len()) + Self::words_of(rows) <= self.factors.len()
        {
            self.keep(next, responses);
            // The pushes are no longer the set's.
            self.rows.steady = self.rows.steady.min(1);
        }
    }

    /// Stops keeping a row, and closes the gap.
    #[inline(never)]
    pub fn discard(&mut self, gone: usize) -> Option<()> {
        let Kept { rows, words } = self.rows.kept;
        let (own, later) = self.rows.all().get(gone..rows)?.split_at_checked(1)?;
        let (own, later) = (Self::words_of(own), Self::words_of(later));
        self.rows.kept = Kept { rows: rows - 1, words: words - own };
        let first = self.factors.len().wrapping_sub(words);
        let cells =
            Cell::from_mut(self.factors.get_mut(first..first + later + own)?).as_slice_of_cells();
        for (to, from) in cells.get(own..)?.iter().zip(cells).rev() {
            to.set(from.get());
        }
        Some(())
    }
}
