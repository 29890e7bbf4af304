//! What is worked out once for a linear plant.

use super::factor::WORDS;
use super::offsets::Offsets;
use super::regulator::Regulator;
use super::riccati;
use super::room::Room;
use super::row::{Row, Variable};
use super::table::{Table, triangle};
use crate::kernels::all_finite;
use crate::model::Model;
use crate::mpc::problem::{Plan, Policy, Problem, Tolerances};
use crate::unroll::{rolled, tabulate};
use crate::{Barrier, Real};

/// A table is made only if it leaves room for the factors of this many rows.
const FEWEST_ROWS: usize = 12;

/// What is worked out once for a linear plant, and the working set that carries over between calls.
#[derive(Clone)]
pub(super) struct Cache<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    /// For a model that has a table by lag.
    pub regulator: Regulator<T, NX, NU>,
    pub stiffness: Stiffness<T, NX, NU, NC>,
    /// The relative error that rounding may have left in the gains.
    pub error: T,
    pub offsets: Offsets<T, NX, NU>,
    pub room: Room<T, NU, N>,
    /// How far the working set lags behind the present, in stages.
    pub lag: f32,
    /// Whether the table by lag or the gains are in the memory that this solver is lent.
    pub has_gains: bool,
    /// Whether the stiffness and the table of triangles have been worked out for the rows as they are.
    pub has_rows: bool,
    /// Whether that table has since made way for the factors.
    pub lost_table: bool,
    /// Whether a bound may have moved since the last solve.
    pub has_new_limits: bool,
}

/// One over each variable's compliance, to compare how far they are out.
#[derive(Clone)]
pub(super) struct Stiffness<T, const NX: usize, const NU: usize, const NC: usize> {
    inputs: [T; NU],
    states: [T; NX],
    terms: [T; NC],
}

impl<T: Real, const NX: usize, const NU: usize, const NC: usize> Stiffness<T, NX, NU, NC> {
    /// That of the variable with this index. A change has its input's.
    #[inline(always)]
    pub fn of(&self, index: usize) -> T {
        let input = self.inputs.get(index).or(self.inputs.get(index.wrapping_sub(NU + NX)));
        let term = self.terms.get(index.wrapping_sub(2 * NU + NX));
        *input.or(term).or(self.states.get(index.wrapping_sub(NU))).unwrap_or(&T::ZERO)
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Cache<T, NX, NU, N, NC>
{
    pub const UNPREPARED: Self = Self {
        regulator: Regulator::ZERO,
        stiffness: Stiffness { inputs: [T::ZERO; NU], states: [T::ZERO; NX], terms: [T::ZERO; NC] },
        error: T::ZERO,
        offsets: Offsets::NONE,
        room: Room::EMPTY,
        lag: 0.0,
        has_gains: false,
        has_rows: false,
        lost_table: false,
        has_new_limits: false,
    };

    /// The sweeps are exact only up to rounding, and have no barrier to choose.
    #[inline(always)]
    pub fn can_meet(&self, tolerances: &Tolerances<T>) -> bool {
        tolerances.barrier == Barrier::Shifted
            && tolerances.optimality >= self.error.at_least(T::EPSILON * T::from(64.0))
    }

    /// Puts the table by lag or the gains in the lent memory. Returns whether they are finite.
    #[inline(never)]
    pub fn fill<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &mut Policy<T, NX, NU, N>,
        plan: &mut Plan<T, NX, NU, N>,
    ) -> bool {
        self.offsets.are_kept = false;
        self.has_gains = if problem.is_tabulated() {
            self.tabulate_by_lag(problem, policy, plan)
        } else {
            self.error = riccati::factorise(problem, policy);
            self.error.is_finite()
        };
        if self.has_gains && !core::mem::replace(&mut self.has_rows, true) {
            self.room.share(0, problem.stored_words());
            self.room.rows.unfactor();
            self.lost_table = false;
            self.find_stiffness(problem, policy, plan);
            if !problem.is_tabulated() && const { 2 * NU + NX + NC <= 32 } {
                self.tabulate_triangles(problem, policy, plan);
            }
        }
        self.has_gains
    }

    #[inline(always)]
    fn tabulate_by_lag<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &mut Policy<T, NX, NU, N>,
        plan: &mut Plan<T, NX, NU, N>,
    ) -> bool {
        rolled::<NU>().all(|direction| {
            let mut responses = self.room.open(problem, &self.regulator, policy, plan).1;
            responses.pushes[0] = tabulate(|i| f32::from(i == direction).into());
            responses.respond(&[T::ZERO; NX], None, 1, N);
            for lag in rolled::<N>() {
                Table::record(policy, direction, lag, &plan.inputs[lag], &plan.states.rest[lag]);
            }
            all_finite(&plan.states[N])
        })
    }

    #[inline(always)]
    fn find_stiffness<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &mut Policy<T, NX, NU, N>,
        plan: &mut Plan<T, NX, NU, N>,
    ) {
        // Gains that differ by stage are least typical at the end.
        let stage = if problem.is_tabulated() { N - 1 } else { N.div_ceil(2).min(N - 1) };
        let mut responses = self.room.open(problem, &self.regulator, policy, plan).1;
        let Stiffness { inputs, states, terms } = &mut self.stiffness;
        let all = [(0, &mut inputs[..]), (NU, states), (2 * NU + NX, terms)];
        for (first, stiffness) in core::hint::black_box(all) {
            for (i, stiffness) in stiffness.iter_mut().enumerate() {
                let (row, mut compliance) = (Row::unit(Variable::new(stage, first + i)), [T::ZERO]);
                if !responses.has_table() {
                    responses.sweep_row(row.variable);
                }
                responses.column(row.variable, &[row], None, &mut compliance);
                *stiffness = T::ONE / compliance[0].at_least(T::MIN_POSITIVE);
            }
        }
    }

    /// Makes the table of every variable that has a limit, if there is room.
    #[inline(always)]
    fn tabulate_triangles<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &mut Policy<T, NX, NU, N>,
        plan: &mut Plan<T, NX, NU, N>,
    ) {
        let (limited, mut count) = (problem.limited(), 0);
        let variables = || rolled::<32>().filter(|&index| limited & Variable::bit(index) != 0);
        for index in variables() {
            (self.room.starts[index], count) = (count, count + 1);
        }
        let words = triangle(N, NC > 0).saturating_mul(usize::from(count) * NU);
        let stored = problem.stored_words();
        if Room::<T, NU, N>::capacity(words.min(WORDS * N) + stored) < FEWEST_ROWS {
            return;
        }
        let mut place = words + stored;
        for index in variables() {
            for k in 0..N + usize::from(NC > 0) {
                let mut responses = self.room.open(problem, &self.regulator, policy, plan).1;
                let pushed = responses.sweep_row(Variable::new(k, index));
                self.room.keep_pushes(pushed, place);
                place -= pushed * NU;
            }
        }
        self.room.share(words, stored);
    }
}
