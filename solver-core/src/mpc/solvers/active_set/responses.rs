//! How every variable answers a multiplier: from a table where there is one, and else by sweeps.

use super::plant::Plant;
use super::regulator::Regulator;
use super::row::{Row, Variable, reach};
use super::table::{Table, coupling};
use crate::Real;
use crate::kernels::product;
use crate::model::{Model, Stage, Terminal};
use crate::mpc::problem::{Horizon, Plan, Problem};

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
    pub regulator: &'a Regulator<T, NX, NU>,
    /// Each stage's K and (R + W + BᵀPB)⁻¹, unless the regulator serves them all.
    pub gains: &'a [[[T; NU]; NX]; N],
    pub inverses: &'a [[[T; NU]; NU]; N],
    /// The plant, if it is stored.
    pub stored: &'a [T],
    pub table: Table<'a, T, NU, N>,
    /// The spare plan, which sweeps write over.
    pub plan: &'a mut Plan<T, NX, NU, N>,
    /// What the multipliers push each stage's input with.
    pub pushes: &'a mut [[T; NU]; N],
    /// For each stage, the [bits](Variable::bit) of the variables that a sweep has singled out.
    /// Stage k's are `rest[k]`, and stage N's are `first`.
    pub marks: &'a mut Horizon<u32, N>,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    #[inline(always)]
    pub fn plant(&self) -> Plant<T, NX, NU> {
        self.problem.plant(self.stored)
    }

    /// Whether every variable's row is in a table.
    #[inline(always)]
    pub fn has_table(&self) -> bool {
        self.problem.is_tabulated() || self.has_triangles()
    }

    #[inline(always)]
    pub fn has_triangles(&self) -> bool {
        !self.problem.is_tabulated() && !self.table.is_empty()
    }

    /// Leaves a variable's row in the pushes, by a sweep. Returns its length.
    #[inline(always)]
    pub fn sweep_row(&mut self, variable: Variable) -> usize {
        let stages = (usize::from(variable.stage) + 1).min(N);
        self.sweep_pushes(&[Row::unit(variable)], false, stages);
        stages
    }

    /// Writes a column of J·H⁻¹·Jᵀ: how far a unit multiplier on `variable` moves each of `rows`.
    /// With no table, its own row must be in the pushes.
    #[inline(always)]
    pub fn column(
        &mut self,
        variable: Variable,
        rows: &[Row<T>],
        kept: Option<&[T]>,
        column: &mut [T],
    ) {
        let (by_lag, stages) =
            (self.problem.is_tabulated(), (usize::from(variable.stage) + 1).min(N));
        let Some(mut table) = self.table.with(by_lag, kept) else {
            if !by_lag {
                self.sweep_column(stages, rows, column);
            }
            return;
        };
        let mut own =
            if self.has_table() { table.row(by_lag, variable) } else { &self.pushes[..stages] };
        if !by_lag {
            let moves = &mut self.plan.inputs[..stages];
            for (step, (push, inverse)) in moves.iter_mut().zip(own.iter().zip(self.inverses)) {
                *step = product(inverse, push);
            }
            own = moves;
        }
        for (entry, other) in column.iter_mut().zip(rows) {
            *entry = coupling(own, table.row(by_lag, other.variable));
        }
    }

    /// Works out the pushes of these rows' multipliers, and returns how many stages have one.
    ///
    /// Where large pushes cancel, working them out afresh rounds them afresh. Adding only the
    /// multipliers' last `change` takes that rounding out instead.
    #[inline(never)]
    pub fn push(&mut self, rows: &[Row<T>], kept: Option<&[T]>, change: bool) -> usize {
        let (by_lag, stages) = (self.problem.is_tabulated(), reach(rows, N));
        if let Some(table) = self.table.with(by_lag, kept) {
            if !change {
                // Hidden, since the runtime's `memclr` takes longer than this loop.
                self.pushes[..stages].fill([core::hint::black_box(T::ZERO); NU]);
            }
            table.push(by_lag, rows, change, self.pushes);
        } else if !by_lag {
            self.sweep_pushes(rows, change, stages);
        }
        stages
    }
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
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Whether the model is of the kind that has one gain for all stages, and so a table by lag. For
    /// most the compiler can tell, and keeps the code of one kind only.
    #[inline(always)]
    pub(super) fn is_tabulated(&self) -> bool {
        NC == 0 && is_plain_lqr(self.model, N)
    }

    /// False only for LQR with nothing but its inputs bounded. No row of that is ever frozen, or gains
    /// digits from working in differences, so it keeps the code for neither.
    #[inline(always)]
    pub(super) fn is_beyond_input_bounds(&self) -> bool {
        !self.is_tabulated() || self.bounds_a_state()
    }

    #[inline(always)]
    pub(super) fn limits_only_inputs(&self) -> bool {
        let limits_a_change = |k| self.model.bounds(Stage::new(k, N)).change.is_some();
        NC == 0 && !self.bounds_a_state() && !(0..N).any(limits_a_change)
    }

    /// Whether rounding x₀ and the final target is well within the feasibility tolerance, so that a
    /// rollout has no need of an origin. LQR keeps to one kind of rollout, to save flash.
    #[inline(always)]
    pub(super) fn is_near_zero(&self) -> bool {
        let mut size = T::NEGATIVE_ZERO;
        unroll!(NX, |i| size += self.start[i].abs() + self.final_target[i].abs());
        !self.is_tabulated() && size * (T::EPSILON * T::from(4.0)) <= self.tolerances.feasibility
    }

    /// The state that a rollout measures from.
    #[inline(always)]
    pub(super) fn origin(&self, plant: &Plant<T, NX, NU>) -> [T; NX] {
        if self.is_beyond_input_bounds() {
            plant.lasting(&self.start)
        } else {
            [T::NEGATIVE_ZERO; NX]
        }
    }
}
