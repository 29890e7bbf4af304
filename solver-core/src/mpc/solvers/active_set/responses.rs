//! How every variable answers a multiplier: from a table where that is exact, and else by sweeps.

use super::row::{Row, Variable, reach};
use super::table::{Table, coupling};
use crate::Real;
use crate::kernels::{Jacobian, any};
use crate::model::{Model, Stage, Terminal, linearise};
use crate::mpc::problem::{Plan, Policy, Problem};

/// The Hessian's factors, and the memory to apply them in.
pub(super) struct Responses<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    pub problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    /// Holds the table, or each stage's gains.
    pub policy: &'a Policy<T, NX, NU, N>,
    /// The spare plan, which sweeps write over.
    pub scratch: &'a mut Plan<T, NX, NU, N>,
    /// What the multipliers add to each stage's input. With a table, in its units.
    pub pushes: &'a mut [[T; NU]; N],
}

/// Whether the model is of the kind that has one gain for all stages, and so a [`Table`]. For most
/// the compiler can tell, and keeps the code of one kind only.
#[inline(always)]
pub(super) fn is_tabulated<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    horizon: usize,
) -> bool
where
    M: Model<NX, NU, NC>,
{
    NC == 0 && is_plain_lqr(model, horizon)
}

/// Whether the terminal weight is LQR's, with nothing on the input's change.
#[inline(always)]
pub(super) fn is_plain_lqr<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    horizon: usize,
) -> bool
where
    M: Model<NX, NU, NC>,
{
    let stage = Stage::new(horizon - 1, horizon);
    matches!(model.terminal(), Terminal::Lqr | Terminal::LqrAbout(_))
        && model.weights(stage).change.is_none()
        && model.bounds(stage).change.is_none()
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Writes a column of J·H⁻¹·Jᵀ: how far a unit multiplier on `variable` moves each of `rows`.
    #[inline(always)]
    pub fn column(&mut self, variable: Variable, rows: &[Row<T>], column: &mut [T]) {
        if !is_tabulated(self.problem.model, N) {
            return self.sweep_column(variable, rows, column);
        }
        let table = Table::new(self.policy);
        let own = table.row(variable);
        for (entry, other) in column.iter_mut().zip(rows) {
            *entry = coupling(own, table.row(other.variable));
        }
    }

    /// Works out the pushes of these rows' multipliers, and returns how many stages have one.
    ///
    /// Where large pushes cancel, working them out afresh rounds them afresh. Adding only the
    /// multipliers' last `change` takes that rounding out instead.
    #[inline(always)]
    pub fn push(&mut self, rows: &[Row<T>], change: bool) -> usize {
        if rows.is_empty() {
            0
        } else if is_tabulated(self.problem.model, N) {
            let stages = reach(rows, N);
            Table::new(self.policy).push_all(rows, change, &mut self.pushes[..stages]);
            stages
        } else {
            self.sweep_pushes(rows, change)
        }
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// False only for LQR with nothing but its inputs bounded. No row of that is ever frozen, or gains
    /// digits from working in differences, so it keeps the code for neither.
    #[inline(always)]
    pub(super) fn is_beyond_input_bounds(&self) -> bool {
        !is_tabulated(self.model, N) || self.bounds_a_state()
    }

    /// The state that the forward sweep measures from.
    #[inline(always)]
    pub(super) fn origin(&self) -> [T; NX] {
        if self.is_beyond_input_bounds() { self.start } else { [T::NEGATIVE_ZERO; NX] }
    }

    /// What takes the place of c in the forward sweep.
    #[inline(always)]
    pub(super) fn start_drift(&self) -> [T; NX] {
        if self.is_beyond_input_bounds() {
            self.drift(&self.start, &[T::ZERO; NU])
        } else {
            self.plant().value()
        }
    }

    /// A and B, and c as the value.
    #[inline(always)]
    pub(super) fn plant(&self) -> Jacobian<T, NX, NU> {
        linearise(self.model, &[T::NEGATIVE_ZERO; NX], &[T::NEGATIVE_ZERO; NU], Stage::new(0, N))
    }

    /// The entries of `x` that the plant is indifferent to, as it is to a position, with zero for the
    /// others. If `u` does not hold that state, `x` itself.
    #[inline(always)]
    pub(super) fn equilibrium(&self, x: &[T; NX], u: &[T; NU]) -> [T; NX] {
        let plant = self.plant();
        let place = array!(NX, |j| {
            let one = |i| if i == j { T::ONE } else { T::ZERO };
            if any(&array!(NX, |i| plant.0[i].dx.entries[j].0 != one(i))) { T::ZERO } else { x[j] }
        });
        let drift = self.drift(&place, u);
        if any(&array!(NX, |i| drift[i] != T::ZERO)) { *x } else { place }
    }

    /// (A − I)·x + B·u + c. Unlike the next state less x, it keeps its digits far from the origin.
    #[inline(always)]
    pub(super) fn drift(&self, x: &[T; NX], u: &[T; NU]) -> [T; NX] {
        let plant = self.plant();
        array!(NX, |i| {
            let row = &plant.0[i];
            let mut sum = row.value.0;
            if row.dx.entries[i].0 != T::ONE {
                sum += (row.dx.entries[i].0 - T::ONE) * x[i];
            }
            visit!(row.each_state, |j, slope| if j != i {
                sum += slope * x[j]
            });
            visit!(row.each_input, |j, slope| sum += slope * u[j]);
            sum
        })
    }
}
