//! The limits that have multipliers, and Newton's method on the dual function over them.

use super::factor::{CAPACITY, Factor};
use super::responses::Responses;
use super::row::{Row, Variable};
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Problem, copy_down};

/// The rows, with the factors of the dual Hessian J·H⁻¹·Jᵀ + diag(1/k).
#[derive(Clone)]
pub(super) struct WorkingSet<T> {
    rows: [Row<T>; CAPACITY],
    count: usize,
    factor: Factor<T>,
    /// Whether a bound is so large that its row's 1/k alone would take it past its allowance.
    pub is_exacting: bool,
    /// It is kept here because clearing it on the stack would cost more than its use.
    scratch: [[T; 2]; CAPACITY],
}

impl<T: Real> WorkingSet<T> {
    pub const EMPTY: Self = Self {
        rows: [Row::UNUSED; CAPACITY],
        count: 0,
        factor: Factor::EMPTY,
        is_exacting: false,
        scratch: [[T::ZERO; 2]; CAPACITY],
    };

    /// A row's 1/k over its compliance. It lets dependent rows share the set, and stands well
    /// above the rounding in a pivot.
    #[inline(always)]
    pub fn softness() -> T {
        T::from(if size_of::<T>() == size_of::<f32>() { 5e-6 } else { 2e-10 })
    }

    #[inline(always)]
    pub fn rows(&self) -> &[Row<T>] {
        &self.rows[..self.count.min(CAPACITY)]
    }

    #[inline(always)]
    pub fn rows_mut(&mut self) -> &mut [Row<T>] {
        &mut self.rows[..self.count.min(CAPACITY)]
    }

    #[inline(always)]
    pub fn find(&self, variable: Variable) -> Option<&Row<T>> {
        self.rows().iter().find(|row| row.variable == variable)
    }

    /// Whether a row's residual is no more than the rounding in the multipliers' pushes.
    #[inline(never)]
    pub fn is_rounding(&self, row: &Row<T>, residual: T) -> bool {
        let push = |sum, row: &Row<T>| sum + row.multiplier * row.multiplier * row.compliance;
        let error = residual / (T::EPSILON * T::from(4.0));
        error * error <= row.compliance * self.rows().iter().fold(T::ZERO, push)
    }

    pub fn clear(&mut self) {
        self.count = 0;
    }

    /// Adds a row. Fails if the set is full, or no input moves the variable.
    #[inline(never)]
    pub fn add<
        M: Model<NX, NU, NC>,
        const NX: usize,
        const NU: usize,
        const N: usize,
        const NC: usize,
    >(
        &mut self,
        row: &Row<T>,
        responses: &mut Responses<M, T, NX, NU, N, NC>,
    ) -> bool {
        let count = self.count;
        if count >= CAPACITY {
            return false;
        }
        if responses.problem.is_beyond_input_bounds() && row.is_frozen {
            self.add_frozen(row);
        } else {
            self.rows[count] = *row;
            let column = self.scratch.as_flattened_mut();
            responses.column(row.variable, &self.rows[..=count], column);
            let (compliance, give) = (column[count], column[count] * Self::softness());
            if give < T::MIN_POSITIVE || !give.is_finite() {
                return false;
            }
            self.factor.append(&mut column[..count], compliance + give, give);
            (self.rows[count].compliance, self.count) = (compliance, count + 1);
        }
        true
    }

    #[inline(never)]
    fn add_frozen(&mut self, row: &Row<T>) {
        if let Some(place) = self.rows.get_mut(self.count) {
            self.factor.append_idle(self.count);
            (*place, self.count) = (*row, self.count + 1);
        }
    }

    /// Frees the multipliers of the rows that must thaw. Returns whether there were any, or `None`
    /// if one is lost.
    #[inline(always)]
    pub fn thaw<
        M: Model<NX, NU, NC>,
        const NX: usize,
        const NU: usize,
        const N: usize,
        const NC: usize,
    >(
        &mut self,
        responses: &mut Responses<M, T, NX, NU, N, NC>,
    ) -> Option<bool> {
        let mut any = false;
        if !responses.problem.is_beyond_input_bounds() {
            return Some(any);
        }
        for i in (0..self.count.min(CAPACITY)).rev() {
            if self.rows[i].must_thaw {
                let row = Row { is_frozen: false, must_thaw: false, ..self.rows[i] };
                self.remove(i);
                any = self.add(&row, responses).then_some(true)?;
            }
        }
        Some(any)
    }

    /// Solves in place with the dual Hessian.
    pub fn solve(&self, values: &mut [T; CAPACITY]) {
        self.factor.solve(&mut values[..self.count.min(CAPACITY)]);
    }

    /// The second-order multiplier update: a Newton step on the dual function that brings every
    /// residual to zero. A multiplier that would change sign stops the step, and its row leaves.
    /// One that would pass its price stops it too, and is frozen there.
    ///
    /// Returns whether the step was whole and the rows are the same. Each row's `residual` is then
    /// the change in its multiplier. Gives `None` if the rows contradict each other.
    #[inline(never)]
    pub fn update_multipliers<
        M: Model<NX, NU, NC>,
        const NX: usize,
        const NU: usize,
        const N: usize,
        const NC: usize,
    >(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
    ) -> Option<bool> {
        for pass in 0..=CAPACITY {
            let count = self.count.min(CAPACITY);
            let (rows, step) =
                (&mut self.rows[..count], &mut self.scratch.as_flattened_mut()[..count]);
            step.iter_mut().zip(&*rows).for_each(|(step, row)| *step = row.residual);
            self.factor.solve(step);

            // The row that stops the step, and the multiplier that it is left with.
            let (mut length, mut stop) = (T::ONE, None);

            for (i, (row, &step)) in rows.iter().zip(&*step).enumerate() {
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
                let (mut work, mut stored) = (T::ZERO, T::ZERO);
                for (row, &step) in rows.iter().zip(&*step) {
                    work += row.residual * step;
                    stored += row.compliance * step * step;
                }
                // If the step's work would go into the 1/k terms, the variables cannot move.
                if stored * Self::softness() <= T::from(0.9) * work {
                    let again =
                        problem.is_beyond_input_bounds() && core::mem::take(&mut self.is_exacting);
                    for (row, &step) in rows.iter_mut().zip(&*step) {
                        let left =
                            if again { Self::softness() * row.compliance * step } else { step };
                        (row.multiplier, row.residual) = (row.multiplier + step, left);
                    }
                    if again {
                        continue;
                    }
                    return Some(pass == 0);
                }
                (length, stop) = (T::ZERO, Self::can_give(problem, rows, step, work));
            }
            let (i, multiplier) = stop?;
            for (row, &step) in rows.iter_mut().zip(&*step) {
                row.multiplier += length * step;
                row.residual -= length * row.residual;
            }
            let row = Row { multiplier, is_frozen: true, ..*rows.get(i)? };
            self.remove(i);
            if problem.is_beyond_input_bounds() && multiplier != T::ZERO {
                self.add_frozen(&row);
            }
        }
        None
    }

    /// Among rows that contradict each other along `ray`, one that can take up the whole gap within
    /// its allowance, with its multiplier. A state that is measured with rounding makes such gaps.
    #[inline(always)]
    fn can_give<
        M: Model<NX, NU, NC>,
        const NX: usize,
        const NU: usize,
        const N: usize,
        const NC: usize,
    >(
        problem: &Problem<M, T, NX, NU, N, NC>,
        rows: &[Row<T>],
        ray: &[T],
        gap: T,
    ) -> Option<(usize, T)> {
        if !problem.is_beyond_input_bounds() {
            return None;
        }
        let (mut most, mut best) = (gap, None);
        for (i, (row, &part)) in rows.iter().zip(ray).enumerate() {
            let bound = row.bound(&problem.limit_of(row.variable));
            let room = part.abs() * problem.goals.allowance(bound.abs());
            if usize::from(row.variable.index) >= NU && room > most {
                (most, best) = (room, Some((i, row.multiplier)));
            }
        }
        best
    }

    #[inline(never)]
    pub fn remove(&mut self, gone: usize) {
        self.factor.remove(gone, self.count, &mut self.scratch);
        copy_down(self.rows_mut().get_mut(gone..).unwrap_or_default(), 1);
        self.count = self.count.saturating_sub(1);
    }
}
