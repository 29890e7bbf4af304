//! The limits that have multipliers, and Newton's method on the dual function over them.

use super::factor;
use super::responses::Responses;
use super::row::{Row, Variable};
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Problem, copy_down};

/// The most rows, however long the horizon. A step that needs more goes to Newton's method.
pub(super) const CAPACITY: usize = 53;

/// A row's 1/k over its compliance. It lets dependent rows share the set, and stands well above the
/// rounding in a pivot.
#[inline(always)]
pub(super) fn softness<T: Real>() -> T {
    T::from(if size_of::<T>() == size_of::<f32>() { 5e-6 } else { 2e-10 })
}

/// How many of the set's first rows are [kept](super::kept), and in how many words.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    pub rows: usize,
    pub words: usize,
}

impl Kept {
    pub const NONE: Self = Self { rows: 0, words: 0 };
}

/// The rows that have factors, and after them those that wait for theirs.
#[derive(Clone)]
pub(super) struct Rows<T> {
    rows: [Row<T>; CAPACITY],
    count: usize,
    pub factored: usize,
    pub kept: Kept,
    /// How many there is room to factor.
    pub capacity: usize,
    /// The calls for which moving on in time has left the rows as they were, up to a limit.
    pub steady: u8,
    /// Whether a frozen row is marked.
    pub must_thaw: bool,
}

impl<T: Real> Rows<T> {
    pub const EMPTY: Self = Self {
        rows: [Row::UNUSED; CAPACITY],
        count: 0,
        factored: 0,
        kept: Kept::NONE,
        capacity: 0,
        steady: 0,
        must_thaw: false,
    };

    #[inline(always)]
    pub fn all(&self) -> &[Row<T>] {
        &self.rows[..self.count.min(CAPACITY)]
    }

    #[inline(always)]
    pub fn all_mut(&mut self) -> &mut [Row<T>] {
        &mut self.rows[..self.count.min(CAPACITY)]
    }

    #[inline(always)]
    pub fn find(&mut self, variable: Variable) -> Option<&mut Row<T>> {
        self.all_mut().iter_mut().find(|row| row.variable == variable)
    }

    pub fn clear(&mut self) {
        self.count = 0;
        self.unfactor();
    }

    /// Has every row wait for new factors.
    pub fn unfactor(&mut self) {
        (self.factored, self.kept, self.steady) = (0, Kept::NONE, 0);
    }

    pub fn drop_waiting(&mut self) {
        self.count = self.factored;
    }

    /// Has a row wait, if there is a place.
    #[inline(always)]
    pub fn push(&mut self, row: Row<T>) {
        if let Some(place) = self.rows.get_mut(self.count) {
            (*place, self.count) = (row, self.count + 1);
        }
    }

    /// Has a row wait, if it is among the best `batch`. A waiting row's compliance is its merit.
    #[inline(always)]
    pub fn offer(&mut self, row: Row<T>, merit: T, batch: usize) {
        let (row, first) = (Row { compliance: merit, ..row }, self.factored);
        if self.count < (first + batch).min(CAPACITY) {
            return self.push(row);
        }
        let waiting = self.all_mut().iter_mut().skip(first);
        let least = waiting.reduce(|a, b| if b.compliance < a.compliance { b } else { a });
        if let Some(least) = least.filter(|least| least.compliance < merit) {
            *least = row;
        }
    }
}

/// The rows, with the factors of the dual Hessian J·H⁻¹·Jᵀ + diag(1/k).
pub(super) struct WorkingSet<'a, T, const NU: usize, const N: usize> {
    pub rows: &'a mut Rows<T>,
    /// Two words for each row.
    pub scratch: &'a mut [T],
    pub factors: &'a mut [T],
}

impl<T: Real, const NU: usize, const N: usize> WorkingSet<'_, T, NU, N> {
    /// Gives the waiting rows their factors, and returns how many got them. A row is dropped if
    /// there is no room, or if no input moves its variable.
    #[inline(never)]
    pub fn admit<M: Model<NX, NU, NC>, const NX: usize, const NC: usize>(
        &mut self,
        responses: &mut Responses<M, T, NX, NU, N, NC>,
    ) -> usize {
        let before = self.rows.factored;
        for _ in before..self.rows.count {
            let (i, mut kept) = (self.rows.factored, None);
            if self.is_full() {
                break;
            } else if !responses.has_table() {
                self.keep(i, responses);
                let first = self.factors.len().wrapping_sub(self.rows.kept.words);
                kept = self.factors.get(first..).filter(|_| self.rows.kept.rows > i);
            }
            let (Some(rows), Some(column)) =
                (self.rows.all_mut().get_mut(..=i), self.scratch.get_mut(..=i))
            else {
                break;
            };
            if responses.problem.is_beyond_input_bounds() && rows[i].is_frozen {
                factor::append_idle(self.factors, i);
            } else {
                responses.column(rows[i].variable, rows, kept, column);
                let (compliance, give) = (column[i], column[i] * softness());
                if give < T::MIN_POSITIVE || !give.is_finite() {
                    self.remove(i);
                    continue;
                }
                factor::append(self.factors, &mut column[..i], compliance + give, give);
                rows[i].compliance = compliance;
            }
            (self.rows.factored, self.rows.steady) = (i + 1, 0);
        }
        self.rows.drop_waiting();
        self.rows.factored - before
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.rows.factored >= self.rows.capacity
    }

    /// Has the frozen rows that are marked wait again, with free multipliers.
    #[inline(never)]
    pub fn thaw(&mut self) {
        for i in (0..self.rows.factored.min(CAPACITY)).rev() {
            let row = &self.rows.rows[i];
            if row.is_marked {
                let row = Row { is_frozen: false, is_marked: false, ..*row };
                self.remove(i);
                self.rows.push(row);
            }
        }
    }

    /// The second-order multiplier update: a Newton step on the dual function that brings every
    /// residual to zero. A multiplier that would change sign stops the step, and its row leaves.
    /// One that would pass its price stops it too, and is frozen there.
    ///
    /// If it `may_be_last`, it also takes out what the 1/k terms would leave past the tolerances.
    ///
    /// Returns whether the step was whole and the rows are the same. Each row's `residual` is then
    /// the change in its multiplier. Gives `None` if the rows contradict each other.
    #[inline(never)]
    pub fn update_multipliers<M: Model<NX, NU, NC>, const NX: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        may_be_last: bool,
    ) -> Option<bool> {
        // The entries of L⁻¹·residual that are known from the pass before.
        let mut known = 0;
        for pass in 0..=CAPACITY {
            let rows = self.rows.all_mut();
            let (half, step) = self.scratch.split_at_mut_checked(rows.len())?;
            let step = step.get_mut(..rows.len())?;
            for i in known..rows.len() {
                half[i] = rows[i].residual;
            }
            factor::substitute_forward(self.factors, half, known);
            factor::substitute_back(self.factors, half, step);

            // The row that stops the step, and the multiplier that it is left with.
            let (mut length, mut stop) = (T::ONE, None);
            let (mut work, mut stored) = (T::ZERO, T::ZERO);
            for (i, (row, &step)) in rows.iter().zip(&*step).enumerate() {
                (work, stored) =
                    (work + row.residual * step, stored + row.compliance * step * step);
                let (end, price) = (row.multiplier + length * step, problem.price_of(row.variable));
                let edge =
                    if if row.on_min { end < T::ZERO } else { end > T::ZERO } && !row.is_equality {
                        T::ZERO
                    } else if price < T::INFINITY && end.abs() > price {
                        if end > T::ZERO { price } else { -price }
                    } else {
                        continue;
                    };
                (length, stop) =
                    (((edge - row.multiplier) / step).at_least(T::ZERO), Some((i, edge)));
            }
            if stop.is_none() {
                // If the step's work would go into the 1/k terms, the variables cannot move.
                if stored * softness() <= T::from(0.9) * work {
                    let share = problem.tolerances.optimality * T::from(0.05);
                    let (least, mut is_loose) =
                        (problem.tolerances.feasibility / softness(), false);
                    for (row, (&step, half)) in rows.iter_mut().zip(step.iter().zip(&mut *half)) {
                        (row.multiplier, row.residual) = (row.multiplier + step, step);
                        *half = row.compliance * step;
                        is_loose = is_loose
                            || (may_be_last && half.abs() > least && {
                                let is_input = usize::from(row.variable.index) < NU;
                                !is_input || half.abs() * softness() > share * row.bound.abs()
                            });
                    }
                    if is_loose && problem.is_beyond_input_bounds() {
                        self.tighten(problem);
                    }
                    return Some(pass == 0);
                }
                (length, stop) = (T::ZERO, can_give(problem, rows, step, work));
            }
            let (i, multiplier) = stop?;
            if length > T::ZERO {
                for (row, (&step, half)) in rows.iter_mut().zip(step.iter().zip(half)) {
                    row.multiplier += length * step;
                    row.residual -= length * row.residual;
                    *half -= length * *half;
                }
            }
            let row = Row { multiplier, is_frozen: true, ..*rows.get(i)? };
            self.remove(i);
            known = i;
            if problem.is_beyond_input_bounds() && multiplier != T::ZERO {
                factor::append_idle(self.factors, self.rows.factored);
                self.rows.push(row);
                self.rows.factored += 1;
            }
        }
        None
    }

    /// Takes out what the 1/k terms have left of the residuals, unless a multiplier would leave its
    /// range. That, over their softness, is in the scratch.
    #[inline(never)]
    fn tighten<M: Model<NX, NU, NC>, const NX: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
    ) -> Option<()> {
        let rows = self.rows.all_mut();
        let (half, step) = self.scratch.split_at_mut_checked(rows.len())?;
        let step = step.get_mut(..rows.len())?;
        factor::substitute_forward(self.factors, half, 0);
        factor::substitute_back(self.factors, half, step);
        let fits = |(row, &step): (&Row<T>, &T)| {
            let end = row.multiplier + softness::<T>() * step;
            (row.is_equality || end * row.multiplier >= T::ZERO)
                && end.abs() <= problem.price_of(row.variable)
        };
        rows.iter().zip(&*step).all(fits).then_some(())?;
        for (row, &step) in rows.iter_mut().zip(&*step) {
            let step = softness::<T>() * step;
            (row.multiplier, row.residual) = (row.multiplier + step, row.residual + step);
        }
        Some(())
    }

    /// Keeps the first `gone` words of the scratch.
    #[inline(never)]
    pub fn remove(&mut self, gone: usize) {
        if gone < self.rows.kept.rows {
            self.discard(gone);
        }
        if gone + 1 < self.rows.factored {
            let scratch = self.scratch.get_mut(gone..).unwrap_or_default();
            factor::remove(self.factors, gone, self.rows.factored, scratch.as_chunks_mut().0);
        }
        self.rows.factored -= usize::from(gone < self.rows.factored);
        copy_down(self.rows.all_mut().get_mut(gone..).unwrap_or_default(), 1);
        (self.rows.count, self.rows.steady) = (self.rows.count.saturating_sub(1), 0);
    }
}

/// Among rows that contradict each other along `ray`, one that can take up the whole conflict within its
/// allowance, with its multiplier. A state that is measured with rounding makes such conflicts.
#[inline(always)]
fn can_give<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    rows: &[Row<T>],
    ray: &[T],
    conflict: T,
) -> Option<(usize, T)>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (mut most, mut best) = (conflict, None);
    for (i, (row, &part)) in rows.iter().zip(ray).enumerate() {
        let room = part.abs() * problem.tolerances.allowance(row.bound.abs());
        if usize::from(row.variable.index) >= NU && room > most {
            (most, best) = (room, Some((i, row.multiplier)));
        }
    }
    best.filter(|_| problem.is_beyond_input_bounds())
}
