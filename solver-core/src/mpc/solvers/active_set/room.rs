//! The memory that a solve works in, and how it is shared out.
//!
//! One block, linear in the horizon, holds in turn: the working set's factors, their scratch,
//! a [`Table`] if the factors leave room for it, and the [plant](super::plant) if that is stored.

use super::factor::{self, WORDS};
use super::regulator::Regulator;
use super::responses::Responses;
use super::table::{Starts, Table};
use super::working_set::{CAPACITY, Rows, WorkingSet};
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Horizon, Plan, Policy, Problem};

#[derive(Clone)]
pub(super) struct Room<T, const NU: usize, const N: usize> {
    words: [[T; WORDS]; N],
    pub rows: Rows<T>,
    pushes: [[T; NU]; N],
    marks: Horizon<u32, N>,
    pub starts: Starts,
    /// The words that the table takes.
    table: usize,
}

impl<T: Real, const NU: usize, const N: usize> Room<T, NU, N> {
    pub const EMPTY: Self = Self {
        words: [[T::ZERO; WORDS]; N],
        rows: Rows::EMPTY,
        pushes: [[T::ZERO; NU]; N],
        marks: Horizon::all(0),
        starts: [0; _],
        table: 0,
    };

    /// The most rows that the block holds beside so many other words. Each has two of scratch.
    #[inline(never)]
    pub fn capacity(taken: usize) -> usize {
        let fits = |rows: &usize| factor::words(*rows) + 2 * rows + taken <= WORDS * N;
        (0..=CAPACITY).rev().find(fits).unwrap_or(0)
    }

    /// Sets words aside for the table and the plant. The factors stay where they are.
    #[inline(always)]
    pub fn share(&mut self, table: usize, stored: usize) {
        (self.table, self.rows.capacity) = (table, Self::capacity(table + stored));
    }

    #[inline(always)]
    pub fn all(&mut self) -> &mut [T] {
        self.words.as_flattened_mut()
    }

    /// The block's last words.
    #[inline(always)]
    pub fn end(&mut self, words: usize) -> &mut [T] {
        self.words.as_flattened_mut().get_mut((WORDS * N).wrapping_sub(words)..).unwrap_or_default()
    }

    /// Copies the pushes of so many stages to a place that is counted from the block's end.
    pub fn keep_pushes(&mut self, stages: usize, place: usize) {
        let words = self.words.as_flattened_mut().iter_mut().skip((WORDS * N).wrapping_sub(place));
        let pushes = self.pushes.as_flattened().iter().take(stages * NU);
        words.zip(pushes).for_each(|(word, push)| *word = *push);
    }

    /// The factors, the table and the plant, to read.
    pub fn parts(&self, stored: usize) -> [&[T]; 3] {
        let (words, plant) = self.words.as_flattened().split_at((WORDS * N).saturating_sub(stored));
        let (factors, table) = words.split_at(words.len().saturating_sub(self.table));
        [factors, table, plant]
    }

    /// Shares the memory out for a solve. The policy's steps are returned, for the offsets.
    #[inline(always)]
    pub fn open<'a, M: Model<NX, NU, NC>, const NX: usize, const NC: usize>(
        &'a mut self,
        problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
        regulator: &'a Regulator<T, NX, NU>,
        policy: &'a mut Policy<T, NX, NU, N>,
        plan: &'a mut Plan<T, NX, NU, N>,
    ) -> (WorkingSet<'a, T, NU, N>, Responses<'a, M, T, NX, NU, N, NC>, &'a mut [[T; NU]; N]) {
        let Self { words, rows, pushes, marks, starts, table } = self;
        let (words, stored) = words
            .as_flattened_mut()
            .split_at_mut((WORDS * N).saturating_sub(problem.stored_words()));
        let triangles = if problem.is_tabulated() { 0 } else { *table };
        let (words, table) = words.split_at_mut(words.len().saturating_sub(triangles));
        let (factors, scratch) = words.split_at_mut(words.len().saturating_sub(2 * rows.capacity));
        let Policy { steps, state_gains: gains, change_gains: inverses } = policy;
        let table = Table::new::<NX, NC>(problem.is_tabulated(), inverses, gains, starts, table);
        let responses =
            Responses { problem, regulator, gains, inverses, stored, table, plan, pushes, marks };
        (WorkingSet { rows, scratch, factors }, responses, steps)
    }
}
