//! What is worked out once for a linear plant.

use super::factor::CAPACITY;
use super::regulator::Regulator;
use super::responses::{Responses, is_tabulated};
use super::riccati;
use super::row::{Row, Variable, reach};
use super::working_set::WorkingSet;
use crate::kernels::{add_scaled, any};
use crate::model::Model;
use crate::mpc::problem::{Goals, Plan, Policy, Problem};
use crate::unroll::rolled;
use crate::{Barrier, Real};

/// What is worked out once for a linear plant, and the working set that carries over between calls.
#[derive(Clone)]
pub(super) struct Cache<T, const NX: usize, const NU: usize, const NC: usize> {
    /// For a model that has a table.
    pub regulator: Regulator<T, NX, NU>,
    /// One over each variable's compliance, to compare how far they are out.
    input_stiffness: [T; NU],
    state_stiffness: [T; NX],
    term_stiffness: [T; NC],
    /// The relative error that rounding may have left in the gains.
    pub error: T,
    /// The state that feedback is measured from, where there is no table.
    pub anchor: [T; NX],
    pub set: WorkingSet<T>,
    /// How far the working set lags behind the present, in stages.
    pub lag: f32,
    /// Whether the last solve was cut short.
    pub unfinished: bool,
    /// Whether only inputs have limits.
    pub only_inputs: bool,
    /// Whether the table or the gains are in the memory that this solver is lent.
    pub has_gains: bool,
    /// Whether it also has the offsets for a set point at the anchor.
    pub has_offsets: bool,
    pub has_stiffness: bool,
    /// Whether the working set's factors are for the terms as they are now.
    pub has_factors: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const NC: usize> Cache<T, NX, NU, NC> {
    pub const UNPREPARED: Self = Self {
        regulator: Regulator::ZERO,
        input_stiffness: [T::ZERO; NU],
        state_stiffness: [T::ZERO; NX],
        term_stiffness: [T::ZERO; NC],
        error: T::ZERO,
        anchor: [T::ZERO; NX],
        set: WorkingSet::EMPTY,
        lag: 0.0,
        unfinished: false,
        only_inputs: false,
        has_gains: false,
        has_offsets: false,
        has_stiffness: false,
        has_factors: false,
    };

    /// The sweeps are exact only up to rounding, and have no barrier to choose.
    #[inline(always)]
    pub fn can_meet(&self, goals: &Goals<T>) -> bool {
        goals.barrier == Barrier::Shifted
            && goals.tolerance >= self.error.at_least(T::EPSILON * T::from(64.0))
    }

    pub fn forget(&mut self) {
        self.set.clear();
        (self.lag, self.unfinished) = (0.0, false);
    }

    /// That of the variable with this index. A change has its input's.
    #[inline(always)]
    pub fn stiffness(&self, index: usize) -> T {
        let index = if (NU + NX..2 * NU + NX).contains(&index) { index - NU - NX } else { index };
        let term = self.term_stiffness.get(index.wrapping_sub(2 * NU + NX)).copied();
        term.unwrap_or(Variable::new(0, index).pick(&self.input_stiffness, &self.state_stiffness))
    }

    /// Puts the table or the gains in the lent memory. Returns whether they are finite.
    #[inline(never)]
    pub fn fill<M: Model<NX, NU, NC>, const N: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &mut Policy<T, NX, NU, N>,
        scratch: &mut Plan<T, NX, NU, N>,
        pushes: &mut [[T; NU]; N],
    ) -> bool {
        let tabulated = is_tabulated(problem.model, N);
        self.has_offsets = false;
        self.has_gains = if tabulated {
            self.regulator.tabulate::<M, N, NC>(problem.model, policy)
        } else {
            self.error = riccati::factorise(problem, policy);
            self.error.is_finite()
        };
        if self.has_gains && !core::mem::replace(&mut self.has_stiffness, true) {
            // Gains that differ by stage are least typical at the end.
            let stage = if tabulated { N - 1 } else { N.div_ceil(2).min(N - 1) };
            let mut responses = Responses { problem, policy, scratch, pushes };
            let all = [
                (0, &mut self.input_stiffness[..]),
                (NU, &mut self.state_stiffness),
                (2 * NU + NX, &mut self.term_stiffness),
            ];
            for (first, stiffness) in core::hint::black_box(all) {
                for (i, stiffness) in stiffness.iter_mut().enumerate() {
                    let row = Row::new(Variable::new(stage, first + i), true, T::ZERO);
                    let mut compliance = [T::ZERO];
                    responses.column(row.variable, &[row], &mut compliance);
                    *stiffness = T::ONE / compliance[0].at_least(T::MIN_POSITIVE);
                }
            }
        }
        self.has_gains
    }

    /// Writes the offsets that are optimal when no limit is in play. Returns whether they are finite.
    #[inline(always)]
    pub fn feed_forward<M: Model<NX, NU, NC>, const N: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &mut Policy<T, NX, NU, N>,
        scratch: &mut Plan<T, NX, NU, N>,
        pushes: &mut [[T; NU]; N],
    ) -> bool {
        if is_tabulated(problem.model, N) {
            return self.regulator.feed_forward(problem, &mut policy.steps);
        }
        let (goal, holds) = (problem.final_target, problem.targets.len() == 1);
        if self.has_offsets && holds && !any(&array!(NX, |i| goal[i] != self.anchor[i])) {
            return true;
        }
        let rest = problem.weights(0).2;
        self.anchor = if holds { *goal } else { problem.equilibrium(goal, &rest) };
        let finite = Responses { problem, policy, scratch, pushes }.sweep_targets(&self.anchor);
        for k in 0..N {
            policy.steps[k] = array!(NU, |i| rest[i] + pushes[k][i]);
        }
        self.has_offsets = holds && finite;
        finite
    }

    /// ∂u₀/∂x₀ by columns, with the working set kept on its bounds.
    pub fn first_gain<M: Model<NX, NU, NC>, const N: usize>(
        &self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &Policy<T, NX, NU, N>,
    ) -> [[T; NU]; NX] {
        if is_tabulated(problem.model, N) {
            return self.regulator.first_gain::<M, N, NC>(problem.model, &self.set, policy);
        }
        let (rows, mut gain) = (self.set.rows(), policy.state_gains[0]);
        let (mut scratch, mut pushes) = (Plan::EMPTY, [[T::ZERO; NU]; N]);
        let mut responses =
            Responses { problem, policy, scratch: &mut scratch, pushes: &mut pushes };
        for j in rolled::<NX>().filter(|_| !rows.is_empty()) {
            let unit = array!(NX, |i| if i == j { T::ONE } else { T::ZERO });
            responses.respond(&unit, &[T::ZERO; NX], 0, reach(rows, N));
            let mut change = [T::ZERO; CAPACITY];
            for (change, row) in change.iter_mut().zip(rows) {
                *change = -responses.moved(row.variable);
            }
            self.set.solve(&mut change);
            for (row, &multiplier) in rows.iter().zip(&change) {
                responses.sweep_pushes(&[Row { multiplier, ..*row }], false);
                add_scaled(&mut gain[j], T::ONE, &responses.pushes[0]);
            }
        }
        gain
    }
}
