//! Elimination that can tell a small entry from rounding, whatever the units.

use crate::Real;
use crate::kernels::inverse;
use crate::unroll::bits;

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

/// Some of an equation's columns.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Columns {
    /// The states whose bits are set.
    States(u32),
    Inputs,
}

/// states·δz + inputs·δu = right.
#[derive(Clone, Copy)]
pub(super) struct Equation<T, const NZ: usize, const NU: usize> {
    pub states: [Entry<T>; NZ],
    pub inputs: [Entry<T>; NU],
    pub right: T,
    /// The columns that it has been the pivot for.
    pub pivot_for: Option<Columns>,
}

impl<T: Real, const NZ: usize, const NU: usize> Equation<T, NZ, NU> {
    pub const ZERO: Self = Self {
        states: [Entry::ZERO; NZ],
        inputs: [Entry::ZERO; NU],
        right: T::ZERO,
        pivot_for: None,
    };

    /// Gives each column a unit, and then scales the largest entry to one. Returns that last factor,
    /// which is zero for an empty equation and NaN for one that is not finite.
    #[inline(never)]
    pub fn balance(&mut self, states: &[T; NZ], inputs: &[T; NU]) -> T {
        let (mut largest, mut sum) = (T::ZERO, T::ZERO);
        let mut see =
            inlined!(|value: T| (largest, sum) = (largest.at_least(value.abs()), sum + value));
        unroll!(NZ, |j| see(self.states[j].value * states[j]));
        unroll!(NU, |j| see(self.inputs[j].value * inputs[j]));
        let scale = inverse(largest) + sum * T::ZERO;
        unroll!(NZ, |j| self.states[j].scale(states[j] * scale));
        unroll!(NU, |j| self.inputs[j].scale(inputs[j] * scale));
        self.right *= scale;
        scale
    }

    /// Changes `step` in the columns that this is the pivot for, as little as will meet it.
    #[inline(never)]
    pub fn meet(&self, columns: Columns, (states, inputs): (&mut [T; NZ], &mut [T; NU])) {
        let mut left = self.right;
        unroll!(NZ, |j| left -= self.states[j].value * states[j]);
        unroll!(NU, |j| left -= self.inputs[j].value * inputs[j]);
        let length = left / self.product(self, columns).value;
        match columns {
            Columns::States(mask) => {
                bits::<NZ>(mask).for_each(|j| states[j] += length * self.states[j].value)
            }
            Columns::Inputs => unroll!(NU, |j| inputs[j] += length * self.inputs[j].value),
        }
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
        match columns {
            Columns::States(mask) => {
                bits::<NZ>(mask).for_each(|j| add(self.states[j], pivot.states[j]))
            }
            Columns::Inputs => unroll!(NU, |j| add(self.inputs[j], pivot.inputs[j])),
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
pub(super) fn eliminate<T: Real, const NZ: usize, const NU: usize>(
    groups: &mut [&mut [Equation<T, NZ, NU>]],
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
