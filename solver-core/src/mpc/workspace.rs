//! The memory that the solvers work in, which is also the warm start.

use super::horizon::{Horizon, shift};
use super::model::Model;
use super::problem::Problem;
use crate::Real;

/// Inputs, and what simulating them gave.
#[derive(Clone, Copy)]
pub(super) struct Plan<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    pub inputs: [[T; NU]; N],
    pub states: Horizon<[T; NX], N>,
    pub terms: Horizon<[T; NC], N>,
    /// Which terms count even with no multiplier: costs, equalities and broken constraints.
    pub in_play: Horizon<[bool; NC], N>,
    pub cost: T,
    pub violation: T,
}

/// One signed multiplier for each limit.
#[derive(Clone, Copy)]
pub(super) struct Multipliers<T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
{
    pub states: Horizon<[T; NX], N>,
    pub inputs: [[T; NU]; N],
    pub changes: [[T; NU]; N],
    pub terms: Horizon<[T; NC], N>,
}

/// A Newton step as a feedback law: δu_k = step_k + state_gain_k·δx_k + change_gain_k·δu_{k−1}.
/// Gains are stored by columns.
#[derive(Clone, Copy)]
pub(super) struct Policy<T, const NX: usize, const NU: usize, const N: usize> {
    pub steps: [[T; NU]; N],
    pub state_gains: [[[T; NU]; NX]; N],
    pub change_gains: [[[T; NU]; NU]; N],
    pub contents: Contents,
}

/// What the gains' memory holds. The cached solver keeps a table of the same size there.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Contents {
    Nothing,
    Gains,
    Responses,
}

#[derive(Clone)]
pub(super) struct Workspace<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    pub plans: Plans<T, NX, NU, N, NC>,
    pub multipliers: Multipliers<T, NX, NU, N, NC>,
    pub policy: Policy<T, NX, NU, N>,
}

/// The current plan and a spare for trials. They swap roles instead of being copied.
#[derive(Clone)]
pub(super) struct Plans<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    both: [Plan<T, NX, NU, N, NC>; 2],
    second_is_current: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Workspace<T, NX, NU, N, NC>
{
    pub const EMPTY: Self = {
        let (inputs, states, terms) =
            ([[T::ZERO; NU]; N], Horizon::all([T::ZERO; NX]), Horizon::all([T::ZERO; NC]));
        let plan = Plan {
            inputs,
            states,
            terms,
            in_play: Horizon::all([false; NC]),
            cost: T::ZERO,
            violation: T::ZERO,
        };
        Self {
            plans: Plans { both: [plan; 2], second_is_current: false },
            multipliers: Multipliers { states, inputs, changes: inputs, terms },
            policy: Policy {
                steps: inputs,
                state_gains: [[[T::ZERO; NU]; NX]; N],
                change_gains: [[[T::ZERO; NU]; NU]; N],
                contents: Contents::Nothing,
            },
        }
    };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Plans<T, NX, NU, N, NC>
{
    #[inline(always)]
    pub fn current(&self) -> &Plan<T, NX, NU, N, NC> {
        &self.both[usize::from(self.second_is_current)]
    }

    /// The current plan and the spare.
    #[inline(always)]
    pub fn split(&mut self) -> (&mut Plan<T, NX, NU, N, NC>, &mut Plan<T, NX, NU, N, NC>) {
        let [first, second] = &mut self.both;
        if self.second_is_current { (second, first) } else { (first, second) }
    }

    /// Moves the current plan on by `pace` stages.
    #[inline(never)]
    pub fn shift(&mut self, pace: f32) {
        let plan = self.split().0;
        shift(&mut plan.inputs, pace);
        plan.states.shift(pace);
    }

    #[inline(always)]
    pub fn swap(&mut self) {
        self.second_is_current = !self.second_is_current;
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Multipliers<T, NX, NU, N, NC>
{
    #[inline(never)]
    pub fn clear(&mut self) {
        self.states.rest.as_flattened_mut().fill(T::ZERO);
        self.changes.as_flattened_mut().fill(T::ZERO);
        self.terms.first.fill(T::ZERO);
        self.terms.rest.as_flattened_mut().fill(T::ZERO);
    }

    /// Moves them on in time, skipping the groups that the model does not have.
    #[inline(never)]
    pub fn shift<M: Model<NX, NU, NC>>(&mut self, problem: &Problem<M, T, NX, NU, N, NC>) {
        let pace = problem.pace();
        if problem.bounds_a_state() {
            shift(&mut self.states.rest, pace);
        }
        if (1..N).any(|k| problem.changes(k).is_some()) {
            shift(&mut self.changes, pace);
        }
        // A term of the inputs ends a stage early, and its last multiplier is to stay too.
        let last = self.terms[N - 1];
        self.terms.shift(pace);
        unroll!(NC, |i| if self.terms[N - 1][i] == T::ZERO {
            self.terms[N - 1][i] = last[i]
        });
    }
}
