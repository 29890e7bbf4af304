//! Elimination that can tell a small entry from rounding, whatever the units.

use crate::Real;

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
    pub fn add(&mut self, value: T) {
        self.add_sized(value, value.abs());
    }

    #[inline(always)]
    fn add_sized(&mut self, value: T, size: T) {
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
        for (entry, &unit) in self.entries().zip(states.iter().chain(inputs)) {
            *entry = Entry { value: entry.value * unit, size: entry.size * unit };
            (largest, sum) = (largest.at_least(entry.value.abs()), sum + entry.value);
        }
        let scale = crate::kernels::inverse(largest) + sum * T::ZERO;
        self.entries().for_each(|e| *e = Entry { value: e.value * scale, size: e.size * scale });
        self.right *= scale;
        scale
    }

    /// Changes `step` in the columns that this is the pivot for, as little as will meet it.
    #[inline(never)]
    pub fn meet(&self, columns: Columns, (states, inputs): (&mut [T; NZ], &mut [T; NU])) {
        let pairs = self.states.iter().zip(&*states).chain(self.inputs.iter().zip(&*inputs));
        let left = pairs.fold(self.right, |left, (entry, &step)| left - entry.value * step);
        let length = left / self.product(self, columns).value;
        let step: &mut [T] = if columns == Columns::Inputs { inputs } else { states };
        for (j, entry) in self.among(columns) {
            step.get_mut(j).into_iter().for_each(|step| *step += length * entry.value);
        }
    }

    /// A bit for each state whose entry is not zero.
    pub fn states_in_it(&self) -> u32 {
        self.states
            .iter()
            .rev()
            .fold(0, |bits, entry| bits << 1 | u32::from(entry.value != T::ZERO))
    }

    fn entries(&mut self) -> impl Iterator<Item = &mut Entry<T>> {
        self.states.iter_mut().chain(&mut self.inputs)
    }

    #[inline(always)]
    fn part(&self, columns: Columns) -> (&[Entry<T>], u32) {
        match columns {
            Columns::States(mask) => (&self.states, mask),
            Columns::Inputs => (&self.inputs, u32::MAX),
        }
    }

    #[inline(always)]
    fn among(&self, columns: Columns) -> impl Iterator<Item = (usize, &Entry<T>)> {
        let (entries, mask) = self.part(columns);
        entries.iter().enumerate().filter(move |(j, _)| mask >> (j % 32) & 1 == 1)
    }

    #[inline(never)]
    fn product(&self, pivot: &Self, columns: Columns) -> Entry<T> {
        let (mut sum, theirs) = (Entry::ZERO, pivot.part(columns).0);
        for (j, entry) in self.among(columns) {
            let other = theirs.get(j).map_or(T::ZERO, |entry| entry.value);
            sum.value += entry.value * other;
            sum.size += entry.size * other.abs();
        }
        sum
    }

    /// Takes away the multiple of `pivot` that leaves the two orthogonal in these columns.
    fn project_out(&mut self, pivot: &Self, columns: Columns, square: T) {
        let product = self.product(pivot, columns);
        if product.value == T::ZERO {
            return;
        }
        let (share, size) = (product.value / square, product.size / square);
        for (entry, other) in self.entries().zip(pivot.states.iter().chain(&pivot.inputs)) {
            let size = (size * other.value.abs()).at_least(share.abs() * other.size);
            entry.add_sized(-share * other.value, size);
        }
        self.right -= share * pivot.right;
    }
}

/// Marks the unused equation that says most about these columns, and takes it out of the others.
#[inline(never)]
pub(super) fn eliminate<T: Real, const NZ: usize, const NU: usize>(
    groups: &mut [&mut [Equation<T, NZ, NU>]],
    columns: Columns,
) -> Option<Equation<T, NZ, NU>> {
    let (mut best, mut most) = (None, T::ZERO);
    for equation in unused(groups) {
        let square = equation.product(equation, columns).value;
        if square > T::MIN_POSITIVE {
            let largest = equation.entries().fold(T::ZERO, |most, entry| most.at_least(entry.size));
            let merit = square / (largest * largest);
            if merit > most {
                (best, most) = (Some((equation, square)), merit);
            }
        }
    }
    let (chosen, square) = best?;
    chosen.pivot_for = Some(columns);
    let pivot = *chosen;
    unused(groups).for_each(|equation| equation.project_out(&pivot, columns, square));
    Some(pivot)
}

#[inline(always)]
fn unused<'a, T, const NZ: usize, const NU: usize>(
    groups: &'a mut [&mut [Equation<T, NZ, NU>]],
) -> impl Iterator<Item = &'a mut Equation<T, NZ, NU>> {
    let all = groups.iter_mut().flat_map(|group| group.iter_mut());
    all.filter(|equation| equation.pivot_for.is_none())
}
