//! The bounds that have multipliers, and Newton's method on the dual function over them.

use super::factor::{CAPACITY, Factor};
use super::responses::{Responses, Variable, coupling};
use crate::Real;
use crate::mpc::problem::copy_down;

/// A bound in the working set.
#[derive(Clone, Copy)]
pub(super) struct Row<T> {
    pub variable: Variable,
    pub on_min: bool,
    /// Positive on a minimum, negative on a maximum.
    pub multiplier: T,
    /// The bound less the variable.
    pub residual: T,
    /// The row's diagonal entry of J·H⁻¹·Jᵀ.
    pub compliance: T,
}

impl<T: Real> Row<T> {
    pub const fn new(variable: Variable, on_min: bool, residual: T) -> Self {
        Self { variable, on_min, multiplier: T::ZERO, residual, compliance: T::ZERO }
    }

    pub const UNUSED: Self = Self::new(Variable { stage: 0, index: 0 }, false, T::ZERO);
}

/// The rows, with the factors of the dual Hessian J·H⁻¹·Jᵀ + diag(1/k).
#[derive(Clone)]
pub(super) struct WorkingSet<T> {
    rows: [Row<T>; CAPACITY],
    count: usize,
    factor: Factor<T>,
    /// One number a row. It is kept here because clearing it on the stack would cost more than its use.
    scratch: [T; CAPACITY],
}

impl<T: Real> WorkingSet<T> {
    pub const EMPTY: Self = Self {
        rows: [Row::UNUSED; CAPACITY],
        count: 0,
        factor: Factor::EMPTY,
        scratch: [T::ZERO; CAPACITY],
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
    fn add<const NU: usize, const N: usize>(
        &mut self,
        mut row: Row<T>,
        responses: &Responses<T, NU, N>,
    ) -> bool {
        let count = self.count;
        if count >= CAPACITY {
            return false;
        }
        self.rows[count] = row;
        let column = &mut self.scratch;
        let own = responses.row(row.variable);
        for (entry, other) in column.iter_mut().zip(&self.rows[..=count]) {
            *entry = coupling(own, responses.row(other.variable));
        }
        row.compliance = column[count];
        let give = row.compliance * Self::softness();
        if give < T::MIN_POSITIVE {
            return false;
        }
        self.factor.append(&mut column[..count], row.compliance + give, give);
        (self.rows[count], self.count) = (row, count + 1);
        true
    }

    /// Adds as many of `rows` as there is room for, or gives `None` if that is none of them.
    #[inline(always)]
    pub fn extend<const NU: usize, const N: usize>(
        &mut self,
        rows: &[Row<T>],
        responses: &Responses<T, NU, N>,
    ) -> Option<()> {
        let added = rows.iter().take_while(|&&row| self.add(row, responses)).count();
        (added > 0 || rows.is_empty()).then_some(())
    }

    /// The push v that the multipliers give each stage, up to the last that has a row.
    #[inline(never)]
    pub fn pushes<'a, const NU: usize, const N: usize>(
        &self,
        responses: &Responses<T, NU, N>,
        memory: &'a mut [[T; NU]; N],
    ) -> &'a [[T; NU]] {
        let stages = self.rows().iter().map(|row| usize::from(row.variable.stage) + 1).max();
        let pushes = &mut memory[..stages.unwrap_or(0).min(N)];
        pushes.fill([T::NEGATIVE_ZERO; NU]);
        for row in self.rows() {
            responses.push(row.variable, row.multiplier, pushes);
        }
        pushes
    }

    /// Moves every row `stages` earlier, keeps those that `keep` passes, and factorises afresh.
    #[inline(always)]
    pub fn carry_over<const NU: usize, const N: usize>(
        &mut self,
        stages: u16,
        responses: &Responses<T, NU, N>,
        keep: impl Fn(&Row<T>) -> bool,
    ) {
        for i in 0..core::mem::take(&mut self.count).min(CAPACITY) {
            let mut row = self.rows[i];
            if let Some(stage) = row.variable.stage.checked_sub(stages) {
                row.variable.stage = stage;
                if keep(&row) {
                    self.add(row, responses);
                }
            }
        }
    }

    /// Solves in place with the dual Hessian.
    pub fn solve(&self, values: &mut [T; CAPACITY]) {
        self.factor.solve(&mut values[..self.count.min(CAPACITY)]);
    }

    /// The second-order multiplier update: a Newton step on the dual function that brings every
    /// residual to zero. A multiplier that would change sign stops the step, and its row leaves.
    ///
    /// Gives `None` if the rows contradict each other.
    #[inline(never)]
    pub fn update_multipliers(&mut self) -> Option<()> {
        for _ in 0..=CAPACITY {
            let count = self.count.min(CAPACITY);
            let (rows, step) = (&mut self.rows[..count], &mut self.scratch[..count]);
            step.iter_mut().zip(&*rows).for_each(|(step, row)| *step = row.residual);
            self.factor.solve(step);

            let (mut length, mut leaving) = (T::ONE, None);
            for (i, (row, &step)) in rows.iter().zip(&*step).enumerate() {
                let end = row.multiplier + length * step;
                if if row.on_min { end < T::ZERO } else { end > T::ZERO } {
                    (length, leaving) = ((-row.multiplier / step).at_least(T::ZERO), Some(i));
                }
            }
            let (mut work, mut stored) = (T::ZERO, T::ZERO);
            for (row, &step) in rows.iter_mut().zip(&*step) {
                work += row.residual * step;
                stored += row.compliance * step * step;
                row.multiplier += length * step;
                row.residual -= length * row.residual;
            }
            match leaving {
                Some(i) => self.remove(i),
                // If the step's work went into the 1/k terms, the variables did not move.
                None => return (stored * Self::softness() <= T::from(0.9) * work).then_some(()),
            }
        }
        None
    }

    fn remove(&mut self, gone: usize) {
        self.factor.remove(gone, self.count);
        let rows = self.rows_mut();
        copy_down(rows.get_mut(gone..).unwrap_or_default(), 1);
        self.count = self.count.saturating_sub(1);
    }
}
