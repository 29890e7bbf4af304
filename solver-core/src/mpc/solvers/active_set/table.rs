//! How every variable answers a push on the input, under LQR feedback.
//!
//! Write each input as the LQR input plus C·v, where C·Cᵀ = (R + BᵀPB)⁻¹. The cost is then ½‖v‖²
//! and a constant, and a variable at stage k moves by Σ h(k − t)·v_t. So this one table, linear in
//! the horizon, holds every row of the condensed problem.

use super::row::{Row, Variable};
use crate::Real;
use crate::kernels::{add_scaled, dot};
use crate::mpc::problem::Policy;

/// The table h, by variable and then by lag. It has the size of a [`Policy`]'s gains, and
/// lives in the one that this solver is lent.
#[derive(Clone, Copy)]
pub(super) struct Table<'a, T, const NU: usize, const N: usize> {
    inputs: &'a [[T; NU]],
    states: &'a [[T; NU]],
}

impl<'a, T: Real, const NU: usize, const N: usize> Table<'a, T, NU, N> {
    #[inline(always)]
    pub fn new<const NX: usize>(policy: &'a Policy<T, NX, NU, N>) -> Self {
        Self {
            inputs: policy.change_gains.as_flattened(),
            states: policy.state_gains.as_flattened(),
        }
    }

    /// Records what a unit of v in `direction` does to the inputs and states, `lag` stages later.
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
        let first = lag * NU + direction;
        write(policy.change_gains.as_flattened_mut().as_flattened_mut(), first, N * NU, inputs);
        write(policy.state_gains.as_flattened_mut().as_flattened_mut(), first, N * NU, states);
    }

    /// The variable's dependence on the v of its own stage, of the one before, and so on to v₀.
    #[inline(always)]
    pub fn row(&self, variable: Variable) -> &'a [[T; NU]] {
        let (index, stage) = (usize::from(variable.index), usize::from(variable.stage));
        let (table, index) =
            if index < NU { (self.inputs, index) } else { (self.states, index - NU) };
        table.get(index * N..index * N + stage + 1).unwrap_or_default()
    }

    /// Writes the v that these rows' multipliers give each stage, or adds that of their `change`.
    #[inline(never)]
    pub fn push_all(&self, rows: &[Row<T>], change: bool, pushes: &mut [[T; NU]]) {
        if !change {
            pushes.fill([T::NEGATIVE_ZERO; NU]);
        }
        // Two rows at a time share the loads and stores of the stages that both reach.
        for pair in rows.chunks(2) {
            let part = |row: &Row<T>| (self.row(row.variable), row.force(change));
            let [a, b] = array!(2, |i| pair.get(i).map_or((&[][..], T::ZERO), part));
            let (long, short) = if a.0.len() < b.0.len() { (b, a) } else { (a, b) };
            let (Some((late, early)), Some((both, one))) = (
                long.0.split_at_checked(long.0.len() - short.0.len()),
                pushes.split_at_mut_checked(short.0.len()),
            ) else {
                return;
            };
            for (push, (a, b)) in both.iter_mut().rev().zip(early.iter().zip(short.0)) {
                *push = array!(NU, |i| push[i] + long.1 * a[i] + short.1 * b[i]);
            }
            for (push, a) in one.iter_mut().zip(late.iter().rev()) {
                add_scaled(push, long.1, a);
            }
        }
    }

    /// Adds a multiplier's push to v.
    #[inline(always)]
    pub fn push(&self, variable: Variable, multiplier: T, pushes: &mut [[T; NU]]) {
        for (push, response) in pushes.iter_mut().zip(self.row(variable).iter().rev()) {
            add_scaled(push, multiplier, response);
        }
    }
}

/// An entry of J·H⁻¹·Jᵀ, from two rows: how far a unit multiplier on one variable moves the other.
#[inline(always)]
pub(super) fn coupling<T: Real, const NU: usize>(a: &[[T; NU]], b: &[[T; NU]]) -> T {
    let shared = a.len().min(b.len());
    let pairs = a[a.len() - shared..].iter().zip(&b[b.len() - shared..]);
    pairs.fold(T::ZERO, |sum, (a, b)| sum + dot(a, b))
}
