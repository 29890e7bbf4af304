//! The rows of the condensed problem, where they fit in memory.
//!
//! A variable's row is what a unit force on it pushes each stage's input with, up to its own stage.
//! Under LQR feedback that depends only on the lag, so one table, linear in the horizon, holds every
//! row. Its pushes are in units of C, where C·Cᵀ = (R + BᵀPB)⁻¹, and it lives in the memory of the
//! [`Policy`]'s gains. Other gains need a triangle for each variable, which only a small problem has
//! room for.

use super::factor::words;
use super::row::{Row, Variable};
use crate::Real;
use crate::kernels::dot;
use crate::mpc::problem::Policy;

/// Which triangle is each variable's.
pub(super) type Starts = [u8; 32];

#[derive(Clone, Copy)]
pub(super) struct Table<'a, T, const NU: usize, const N: usize> {
    /// The inputs' and the states' entries by lag, or else the triangles and the kept rows.
    parts: [&'a [[T; NU]]; 2],
    starts: &'a Starts,
    triangle: usize,
}

/// The entries in a triangle. Terms have a row for stage N too.
#[inline(always)]
pub(super) const fn triangle(horizon: usize, has_terms: bool) -> usize {
    words(horizon) + if has_terms { horizon } else { 0 }
}

impl<'a, T: Real, const NU: usize, const N: usize> Table<'a, T, NU, N> {
    #[inline(always)]
    pub fn new<const NX: usize, const NC: usize>(
        by_lag: bool,
        inputs: &'a [[[T; NU]; NU]; N],
        states: &'a [[[T; NU]; NX]; N],
        starts: &'a Starts,
        triangles: &'a [T],
    ) -> Self {
        let parts = if by_lag {
            [inputs.as_flattened(), states.as_flattened()]
        } else {
            [triangles.as_chunks().0, &[]]
        };
        Self { parts, starts, triangle: triangle(N, NC > 0) }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.parts[0].is_empty()
    }

    /// Records what a push in `direction` does to the inputs and states, `lag` stages later.
    pub fn record<const NX: usize>(
        policy: &mut Policy<T, NX, NU, N>,
        direction: usize,
        lag: usize,
        inputs: &[T; NU],
        states: &[T; NX],
    ) {
        #[inline(never)]
        fn write<T: Copy>(table: &mut [T], first: usize, stride: usize, values: &[T]) {
            for (i, &value) in values.iter().enumerate() {
                if let Some(entry) = table.get_mut(first + i * stride) {
                    *entry = value;
                }
            }
        }
        let first = (N - 1 - lag) * NU + direction;
        write(policy.change_gains.as_flattened_mut().as_flattened_mut(), first, N * NU, inputs);
        write(policy.state_gains.as_flattened_mut().as_flattened_mut(), first, N * NU, states);
    }

    /// With the rows that the working set has [kept](super::kept), if it has them all.
    #[inline(always)]
    pub fn with<'b>(self, by_lag: bool, kept: Option<&'b [T]>) -> Option<Table<'b, T, NU, N>>
    where
        'a: 'b,
    {
        if by_lag || !self.is_empty() {
            return Some(self);
        }
        Some(Table { parts: [&[], kept?.as_chunks().0], ..self })
    }

    /// A variable's row, from stage 0. Kept rows must be asked for in the working set's order.
    #[inline(always)]
    pub fn row(&mut self, by_lag: bool, variable: Variable) -> &'a [[T; NU]] {
        let (index, stage) = (usize::from(variable.index), usize::from(variable.stage));
        if !by_lag && self.is_empty() {
            let kept = self.parts[1];
            let (later, row) = kept.split_at(kept.len().saturating_sub((stage + 1).min(N)));
            self.parts[1] = later;
            return row;
        }
        let (part, first) = if !by_lag {
            (self.parts[0], usize::from(self.starts[index % 32]) * self.triangle + words(stage))
        } else if index < NU {
            (self.parts[0], index * N + N - 1 - stage)
        } else {
            (self.parts[1], (index - NU) * N + N - 1 - stage)
        };
        part.get(first..first + (stage + 1).min(N)).unwrap_or_default()
    }

    /// Adds the pushes of these rows' multipliers, or of their last `change`.
    #[inline(always)]
    pub fn push(mut self, by_lag: bool, rows: &[Row<T>], change: bool, pushes: &mut [[T; NU]]) {
        // Two rows at a time share the loads and stores of the stages that both reach.
        for pair in rows.chunks(2) {
            let [a, b] = array!(2, |i| match pair.get(i) {
                Some(row) => (self.row(by_lag, row.variable), row.force(change)),
                None => (&[][..], T::ZERO),
            });
            let (long, short) = if a.0.len() < b.0.len() { (b, a) } else { (a, b) };
            let (Some((early, late)), Some((both, one))) = (
                long.0.split_at_checked(short.0.len()),
                pushes.split_at_mut_checked(short.0.len()),
            ) else {
                return;
            };
            add_rows(both, [(early, long.1), short]);
            add_rows(one, [(late, long.1)]);
        }
    }
}

/// Adds multiples of one or two rows of the same length.
#[inline(always)]
fn add_rows<T: Real, const NU: usize, const COUNT: usize>(
    pushes: &mut [[T; NU]],
    rows: [(&[[T; NU]], T); COUNT],
) {
    #[inline(always)]
    fn add<T: Real, const D: usize, const COUNT: usize>(
        sums: &mut [[T; D]],
        rows: [(&[[T; D]], T); COUNT],
    ) {
        let (first, last) = (rows[0], rows[COUNT - 1]);
        for (sum, (a, b)) in sums.iter_mut().zip(first.0.iter().zip(last.0)) {
            let (a, b) = (array!(D, |i| first.1 * a[i]), array!(D, |i| last.1 * b[i]));
            *sum = array!(D, |i| if COUNT > 1 { sum[i] + a[i] + b[i] } else { sum[i] + a[i] });
        }
    }
    if const { NU > 1 } {
        return add(pushes, rows);
    }
    // A stage is too little work for a turn of the loop.
    let pushes = pushes.get_mut(..rows[0].0.len()).unwrap_or_default();
    let (fours, rest) = pushes.as_flattened_mut().as_chunks_mut::<4>();
    let parts = array!(COUNT, |n| rows[n].0.as_flattened().as_chunks::<4>());
    add(fours, array!(COUNT, |n| (parts[n].0, rows[n].1)));
    add::<T, 1, COUNT>(
        rest.as_chunks_mut().0,
        array!(COUNT, |n| (parts[n].1.as_chunks().0, rows[n].1)),
    );
}

/// An entry of J·H⁻¹·Jᵀ, from one variable's row and the way that another's moves the inputs.
#[inline(always)]
pub(super) fn coupling<T: Real, const NU: usize>(a: &[[T; NU]], b: &[[T; NU]]) -> T {
    if const { NU > 2 } {
        return a.iter().zip(b).fold(T::ZERO, |sum, (a, b)| sum + dot(a, b));
    }
    // A stage is too little work for a turn of the loop.
    let shared = a.len().min(b.len());
    let [a, b] = [a, b].map(|row| row[..shared].as_flattened().as_chunks::<4>());
    let sum = a.0.iter().zip(b.0).fold(T::ZERO, |sum, (a, b)| sum + dot(a, b));
    a.1.iter().zip(b.1).fold(sum, |sum, (&a, &b)| sum + a * b)
}
