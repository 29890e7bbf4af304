//! Elimination that can tell a small entry from rounding, whatever the units.

use crate::Real;
use crate::kernels::{Gradient, inverse};
use crate::unroll::{bits, tabulate};

/// How many roundings an entry may have gathered.
const ROUNDINGS: f32 = 64.0;

/// A coefficient, with the size of the numbers that it came from.
#[derive(Clone, Copy)]
pub(super) struct Entry<T> {
    pub value: T,
    size: T,
}

impl<T: Real> Entry<T> {
    const ZERO: Self = Self { value: T::ZERO, size: T::ZERO };

    #[inline(always)]
    fn scale(&mut self, factor: T) {
        (self.value, self.size) = (self.value * factor, (self.size + self.value.abs()) * factor);
    }

    /// Adds a value that came from numbers of this size. What is left may be only rounding.
    #[inline(always)]
    pub fn add(&mut self, value: T, size: T) {
        (self.value, self.size) = (self.value + value, self.size.at_least(size));
        if self.value.abs() < self.size * (T::EPSILON * ROUNDINGS.into()) {
            self.value = T::ZERO;
        }
    }
}

/// Some of an equation's columns: the states and the inputs whose bits are set, and perhaps the residuals.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Columns {
    pub states: u32,
    pub inputs: u32,
    pub residuals: bool,
}

impl Columns {
    pub const fn of_states(states: u32) -> Self {
        Self { states, inputs: 0, residuals: false }
    }
}

/// A number for each column: the states with the unknowns, the inputs, and the residuals of squared terms.
#[derive(Clone, Copy)]
pub(super) struct Variables<T, const NZ: usize, const NU: usize, const NS: usize = 0> {
    pub z: [T; NZ],
    pub u: [T; NU],
    pub residuals: [T; NS],
}

impl<T: Real, const NZ: usize, const NU: usize, const NS: usize> Variables<T, NZ, NU, NS> {
    pub const ZERO: Self = Self { z: [T::ZERO; NZ], u: [T::ZERO; NU], residuals: [T::ZERO; NS] };

    /// Joins each entry with the same one of `other`.
    #[inline(always)]
    pub fn zip(&self, other: &Self, join: impl Fn(T, T) -> T) -> Self {
        Self {
            z: tabulate(|i| join(self.z[i], other.z[i])),
            u: tabulate(|i| join(self.u[i], other.u[i])),
            residuals: tabulate(|i| join(self.residuals[i], other.residuals[i])),
        }
    }
}

/// states·δz + inputs·δu + residuals·δρ = right.
#[derive(Clone, Copy)]
pub(super) struct Equation<T, const NZ: usize, const NU: usize, const NS: usize = 0> {
    pub states: [Entry<T>; NZ],
    pub inputs: [Entry<T>; NU],
    pub residuals: [Entry<T>; NS],
    pub right: T,
    /// The columns that it has been the pivot for.
    pub pivot_for: Option<Columns>,
}

impl<T: Real, const NZ: usize, const NU: usize, const NS: usize> Equation<T, NZ, NU, NS> {
    pub const ZERO: Self = Self {
        states: [Entry::ZERO; NZ],
        inputs: [Entry::ZERO; NU],
        residuals: [Entry::ZERO; NS],
        right: T::ZERO,
        pivot_for: None,
    };

    /// A function's gradient on the left, and its value on the right.
    #[inline(always)]
    pub fn set(&mut self, function: &Gradient<T, NZ, NU>) {
        visit!(function.each_state, |j, slope| self.states[j].value = slope);
        visit!(function.each_input, |j, slope| self.inputs[j].value = slope);
        self.right = function.value.0;
    }

    /// Visits each product of an entry and its variable.
    #[inline(always)]
    pub fn each_product(&self, of: &Variables<T, NZ, NU, NS>, mut visit: impl FnMut(T)) {
        unroll!(NZ, |j| visit(self.states[j].value * of.z[j]));
        unroll!(NU, |j| visit(self.inputs[j].value * of.u[j]));
        unroll!(NS, |j| visit(self.residuals[j].value * of.residuals[j]));
    }

    /// The left side, for these variables.
    #[inline(never)]
    pub fn left(&self, of: &Variables<T, NZ, NU, NS>) -> T {
        let mut sum = T::NEGATIVE_ZERO;
        self.each_product(of, inlined!(|product| sum += product));
        sum
    }

    /// Gives each column a unit, and then scales the largest entry to one. Returns that last factor,
    /// which is zero for an empty equation and NaN for one that is not finite.
    #[inline(never)]
    pub fn balance(&mut self, units: &Variables<T, NZ, NU, NS>) -> T {
        let (mut largest, mut sum) = (T::ZERO, T::ZERO);
        self.each_product(
            units,
            inlined!(|value: T| (largest, sum) = (largest.at_least(value.abs()), sum + value)),
        );
        let scale = inverse(largest) + sum * T::ZERO;
        unroll!(NZ, |j| self.states[j].scale(units.z[j] * scale));
        unroll!(NU, |j| self.inputs[j].scale(units.u[j] * scale));
        unroll!(NS, |j| self.residuals[j].scale(units.residuals[j] * scale));
        self.right *= scale;
        scale
    }

    /// Changes `step` in the columns that this is the pivot for, as little as will meet it. Returns
    /// the equation's multiplier.
    #[inline(never)]
    pub fn meet(&self, columns: Columns, step: &mut Variables<T, NZ, NU, NS>) -> T {
        let length = (self.right - self.left(step)) / self.product(self, columns).value;
        bits::<NZ>(columns.states).for_each(|j| step.z[j] += length * self.states[j].value);
        bits::<NU>(columns.inputs).for_each(|j| step.u[j] += length * self.inputs[j].value);
        for j in (0..NS).filter(|_| columns.residuals) {
            step.residuals[j] += length * self.residuals[j].value;
        }
        length
    }

    /// A bit for each state whose entry is not zero.
    pub fn states_in_it(&self) -> u32 {
        self.states
            .iter()
            .rev()
            .fold(0, |bits, entry| bits << 1 | u32::from(entry.value != T::ZERO))
    }

    #[inline(always)]
    fn product(&self, pivot: &Self, columns: Columns) -> Entry<T> {
        let mut sum = Entry { value: T::NEGATIVE_ZERO, size: T::NEGATIVE_ZERO };
        let mut add = inlined!(|own: Entry<T>, other: Entry<T>| {
            sum.value += own.value * other.value;
            sum.size += own.size * other.value.abs();
        });
        bits::<NZ>(columns.states).for_each(|j| add(self.states[j], pivot.states[j]));
        bits::<NU>(columns.inputs).for_each(|j| add(self.inputs[j], pivot.inputs[j]));
        for j in (0..NS).filter(|_| columns.residuals) {
            add(self.residuals[j], pivot.residuals[j]);
        }
        sum
    }

    /// Takes away the multiple of `pivot` that leaves the two orthogonal in these columns.
    #[inline(always)]
    fn project_out(&mut self, pivot: &Self, columns: Columns, square: T) {
        let product = self.product(pivot, columns);
        if product.value != T::ZERO {
            let share = Entry { value: product.value / square, size: product.size / square };
            subtract(&mut self.states, &pivot.states, share);
            subtract(&mut self.inputs, &pivot.inputs, share);
            if NS > 0 {
                subtract(&mut self.residuals, &pivot.residuals, share);
            }
            self.right -= share.value * pivot.right;
        }
    }
}

#[inline(never)]
fn subtract<T: Real>(entries: &mut [Entry<T>], others: &[Entry<T>], share: Entry<T>) {
    for (entry, other) in entries.iter_mut().zip(others).filter(|(_, other)| other.size > T::ZERO) {
        let size = (share.size * other.value.abs()).at_least(share.value.abs() * other.size);
        entry.add(-share.value * other.value, size);
    }
}

/// Marks the unused equation that says most about these columns, and takes it out of the others.
/// Says whether there was one. All must have been balanced.
#[inline(never)]
pub(super) fn eliminate<T: Real, const NZ: usize, const NU: usize, const NS: usize>(
    groups: &mut [&mut [Equation<T, NZ, NU, NS>]],
    columns: Columns,
) -> bool {
    let (mut best, mut most) = (None, T::MIN_POSITIVE);
    for group in groups.iter_mut() {
        for equation in group.iter_mut().filter(|equation| equation.pivot_for.is_none()) {
            let square = equation.product(equation, columns).value;
            if square > most {
                (best, most) = (Some(equation), square);
            }
        }
    }
    let Some(chosen) = best else { return false };
    chosen.pivot_for = Some(columns);
    let pivot = *chosen;
    for group in groups {
        for equation in group.iter_mut().filter(|equation| equation.pivot_for.is_none()) {
            equation.project_out(&pivot, columns, most);
        }
    }
    true
}
