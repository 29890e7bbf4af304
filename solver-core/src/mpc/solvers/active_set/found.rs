//! Which broken bounds join the working set.

use super::cache::Cache;
use super::row::{Row, Variable};
use crate::Real;

/// The most bounds that one sweep adds.
const BATCH: usize = 4;
/// The same where only inputs are bounded. Their rows seldom leave again.
const INPUT_BATCH: usize = 8;

/// What a sweep is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Finding broken bounds.
    Search,
    /// Only the residuals of the working set.
    Residuals,
    /// The plan to return, whose inputs must keep their bounds.
    Answer,
}

/// The worst bounds that a sweep has broken.
///
/// A variable that is out of bounds over a run of stages gives one row, where it is furthest out.
/// Holding that usually mends the whole run, and rows that would only leave again are dear.
/// Holding an input mends no other, so where only inputs are bounded the earliest are taken.
#[derive(Clone)]
pub(super) struct Found<T> {
    rows: [Row<T>; INPUT_BATCH],
    /// What each row would save, and the stage at which its run would go on.
    merits: [(T, usize); BATCH],
    count: usize,
    pub purpose: Purpose,
    /// Whether a variable is outside its bounds, be it in the working set or not.
    pub astray: bool,
}

impl<T: Real> Found<T> {
    pub const EMPTY: Self = Self {
        rows: [Row::UNUSED; INPUT_BATCH],
        merits: [(T::ZERO, 0); BATCH],
        count: 0,
        purpose: Purpose::Search,
        astray: false,
    };

    #[inline(always)]
    pub fn restart(&mut self, purpose: Purpose) {
        (self.count, self.purpose, self.astray) = (0, purpose, purpose == Purpose::Residuals);
    }

    #[inline(always)]
    pub fn rows(&self) -> &[Row<T>] {
        &self.rows[..self.count.min(INPUT_BATCH)]
    }

    /// Whether the sweep has all it needs from the stages past the working set.
    #[inline(always)]
    pub fn has_enough(&self) -> bool {
        match self.purpose {
            Purpose::Search => self.count >= INPUT_BATCH,
            Purpose::Residuals => true,
            Purpose::Answer => false,
        }
    }

    /// Notes that a variable is `residual` short of a bound. Returns true if it is in the working
    /// set, and that is only the set's rounding.
    #[inline(always)]
    pub fn note<const NX: usize, const NU: usize, const NC: usize>(
        &mut self,
        cache: &Cache<T, NX, NU, NC>,
        stage: usize,
        index: usize,
        residual: T,
    ) -> bool {
        (self.purpose == Purpose::Search || !self.astray)
            && self.rank(cache, stage, index, residual)
    }

    #[inline(never)]
    fn rank<const NX: usize, const NU: usize, const NC: usize>(
        &mut self,
        cache: &Cache<T, NX, NU, NC>,
        stage: usize,
        index: usize,
        residual: T,
    ) -> bool {
        let variable = Variable::new(stage, index);
        let member = || cache.set.find(variable);
        if let Some(row) = (index < NU).then(member).flatten() {
            return cache.set.is_rounding(row, residual);
        }
        let row = Row::new(variable, residual > T::ZERO, residual);
        if cache.only_inputs {
            if let Some(free) = self.rows.get_mut(self.count) {
                (*free, self.count) = (row, self.count + 1);
            }
            return false;
        }
        let merit = residual * residual * cache.stiffness(index);

        let same_run = |i: usize| {
            let other = &self.rows[i];
            other.variable.index == variable.index
                && other.on_min == row.on_min
                && self.merits[i].1 == stage
        };
        let count = self.count.min(BATCH);
        let (rival, to_beat) = if let Some(i) = (0..count).find(|&i| same_run(i)) {
            self.merits[i].1 = stage + 1;
            (i, self.merits[i].0)
        } else if count < BATCH {
            (count, -T::ONE)
        } else {
            let least = |least: (usize, T), i: usize| {
                if self.merits[i].0 < least.1 { (i, self.merits[i].0) } else { least }
            };
            (0..BATCH).fold((0, T::INFINITY), least)
        };
        if merit > to_beat && rival < BATCH && (index < NU || member().is_none()) {
            (self.rows[rival], self.merits[rival]) = (row, (merit, stage + 1));
            self.count = count.max(rival + 1);
        }
        false
    }
}
