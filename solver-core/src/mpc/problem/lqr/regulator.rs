//! One stage of the regulator of a whole cost: Q, R, W and squared terms.

use core::marker::PhantomData;

use super::space::{Space, Square};
use super::{Lqr, sum};
use crate::Real;
use crate::kernels::Ldl;
use crate::unroll::{rolled, tabulate};

/// A squared term, linearised.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Residual<T, const NX: usize, const NU: usize> {
    pub by_state: [T; NX],
    pub by_input: [T; NU],
    pub weight: T,
    /// The part of that weight which the problem itself puts on the final state.
    pub repeated: T,
}

/// A plant and its cost, over the space `S`.
pub(in crate::mpc) struct Regulator<'a, S, T, const NX: usize, const NU: usize> {
    pub(super) plant: &'a Lqr<T, NX, NU>,
    /// W, which counts only where `S` has the last input.
    change: &'a [T],
    pub(super) residuals: &'a [Residual<T, NX, NU>],
    /// A bit for each state that never changes. Its cost would add up for ever, so it is left out.
    pub(super) constants: u32,
    space: PhantomData<S>,
}

/// An entry of a vector that is zero past its end.
#[inline(always)]
pub(super) fn padded<T: Real>(values: &[T], index: usize) -> T {
    values.get(index).copied().unwrap_or_default()
}

impl<'a, S: Space, T: Real, const NX: usize, const NU: usize> Regulator<'a, S, T, NX, NU> {
    /// Q and R alone, on every state.
    #[inline(always)]
    pub fn plain(plant: &'a Lqr<T, NX, NU>) -> Self {
        Self { plant, change: &[], residuals: &[], constants: 0, space: PhantomData }
    }

    #[inline(always)]
    pub fn new(
        plant: &'a Lqr<T, NX, NU>,
        change: &'a [T],
        residuals: &'a [Residual<T, NX, NU>],
    ) -> Self {
        let mut constants = 0;
        for i in rolled::<NX>() {
            let stays = rolled::<NX>().all(|j| plant.a[i][j] == f32::from(i == j).into());
            let unmoved = plant.b[i].iter().all(|&entry| entry == T::ZERO);
            constants |= u32::from(stays && unmoved) << i;
        }
        Self { plant, change, residuals, constants, space: PhantomData }
    }

    #[inline(always)]
    pub(super) fn is_constant(&self, i: usize) -> bool {
        i < NX && self.constants >> i & 1 == 1
    }

    /// A vector over the plant's states, without the constant ones.
    #[inline(never)]
    pub(super) fn lift(&self, values: &[T; NX]) -> S::Of<T> {
        S::vector(|i| if self.is_constant(i) { T::ZERO } else { padded(values, i) })
    }

    /// The next state after a unit of state j.
    #[inline(never)]
    fn state_column(&self, j: usize) -> S::Of<T> {
        let counts = |_: &&[T; NX]| !self.is_constant(j);
        S::vector(|i| self.plant.a.get(i).filter(counts).map_or(T::ZERO, |row| padded(row, j)))
    }

    /// The next state after a unit of input m.
    #[inline(never)]
    pub(super) fn input_column(&self, m: usize) -> S::Of<T> {
        S::vector(|i| match self.plant.b.get(i) {
            Some(row) => padded(row, m),
            None => f32::from(i - NX == m).into(),
        })
    }

    /// Writes the gain K that is best for P, by columns, and returns the factors of the inputs' Hessian.
    #[inline(never)]
    pub(super) fn gain(&self, p: &Square<S, T>, gain: &mut S::Of<[T; NU]>) -> Ldl<T, NU> {
        let (mut bt_p, mut curvature) = ([S::all(T::ZERO); NU], [[T::ZERO; NU]; NU]);
        for m in rolled::<NU>() {
            bt_p[m] = S::times(p, &self.input_column(m));
        }
        for m in rolled::<NU>() {
            let column = self.input_column(m);
            curvature[m] = tabulate(|n| S::dot(&bt_p[n], &column) + self.through_terms(n, NX + m));
            curvature[m][m] += self.plant.r[m] + padded(self.change, m);
        }
        let factors = Ldl::new(&curvature).0;
        for j in S::indices() {
            let column = self.state_column(j);
            gain[j] = factors.step(&tabulate(|m| match j.checked_sub(NX) {
                None if self.is_constant(j) => T::ZERO,
                None => S::dot(&bt_p[m], &column) + self.through_terms(m, j),
                Some(last) if last == m => -padded(self.change, m),
                Some(_) => T::ZERO,
            }));
        }
        factors
    }

    /// The terms' curvature across input m and variable j, which counts the states and then the inputs.
    #[inline(never)]
    fn through_terms(&self, m: usize, j: usize) -> T {
        self.residuals.iter().fold(T::ZERO, |total, term| {
            let gradient = padded(&term.by_state, j) + padded(&term.by_input, j.wrapping_sub(NX));
            total + term.weight * padded(&term.by_input, m) * gradient
        })
    }

    /// A residual's gradient in the state, under a gain.
    #[inline(never)]
    pub(super) fn closed_slope(
        &self,
        term: &Residual<T, NX, NU>,
        gain: &S::Of<[T; NU]>,
    ) -> S::Of<T> {
        let open = self.lift(&term.by_state);
        S::vector(|j| open[j] + sum(&term.by_input, &gain[j]))
    }

    /// Writes one step under a gain, by columns.
    #[inline(never)]
    pub(super) fn transition(&self, gain: &S::Of<[T; NU]>, columns: &mut Square<S, T>) {
        for j in S::indices() {
            let open = self.state_column(j);
            columns[j] = S::vector(|i| match self.plant.b.get(i) {
                Some(row) => open[i] + sum(row, &gain[j]),
                None => padded(&gain[j], i - NX),
            });
        }
    }

    /// Writes the cost of one step under a gain, as a sum of squares.
    #[inline(never)]
    pub(super) fn stage_cost(&self, gain: &S::Of<[T; NU]>, cost: &mut Square<S, T>) {
        let q = self.lift(&self.plant.q);
        for j in S::indices() {
            let effort: [T; NU] = tabulate(|m| self.plant.r[m] * gain[j][m]);
            cost[j] = S::vector(|i| sum(&gain[i], &effort));
            cost[j][j] += q[j];
        }
        for (m, &weight) in self.change.iter().enumerate().filter(|_| S::LENGTH > NX) {
            let change = S::vector(|j| padded(&gain[j], m) - f32::from(j == NX + m).into());
            S::add_outer(cost, weight, &change);
        }
        for term in self.residuals {
            S::add_outer(cost, term.weight, &self.closed_slope(term, gain));
        }
    }
}
