//! Plans, and the feedback that corrects them.

use super::horizon::{Horizon, shift};
use crate::Real;
use crate::kernels::add_scaled;

/// Inputs, and what simulating them gave.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Plan<T, const NX: usize, const NU: usize, const N: usize> {
    pub inputs: [[T; NU]; N],
    pub states: Horizon<[T; NX], N>,
    pub violation: T,
}

/// A Newton step as a feedback law: δu_k = step_k + state_gain_k·δx_k + change_gain_k·δu_{k−1}.
/// Gains are stored by columns.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Policy<T, const NX: usize, const NU: usize, const N: usize> {
    pub steps: [[T; NU]; N],
    pub state_gains: [[[T; NU]; NX]; N],
    pub change_gains: [[[T; NU]; NU]; N],
}

/// The current plan and a spare for trials. They swap roles instead of being copied.
#[derive(Clone)]
pub(in crate::mpc) struct Plans<T, const NX: usize, const NU: usize, const N: usize> {
    both: [Plan<T, NX, NU, N>; 2],
    second_is_current: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Plan<T, NX, NU, N> {
    pub const EMPTY: Self = Self {
        inputs: [[T::ZERO; NU]; N],
        states: Horizon::all([T::ZERO; NX]),
        violation: T::ZERO,
    };

    /// Moves the plan on by `pace` stages.
    #[inline(never)]
    pub fn shift(&mut self, pace: f32) {
        shift(&mut self.inputs, pace);
        self.states.shift(pace);
    }

    /// Adds whole turns to the angles of every state.
    pub fn rewrap(&mut self, turns: &[T; NX]) {
        for k in 0..=N {
            add_scaled(&mut self.states[k], T::ONE, turns);
        }
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Policy<T, NX, NU, N> {
    pub const EMPTY: Self = Self {
        steps: [[T::ZERO; NU]; N],
        state_gains: [[[T::ZERO; NU]; NX]; N],
        change_gains: [[[T::ZERO; NU]; NU]; N],
    };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Plans<T, NX, NU, N> {
    pub const EMPTY: Self = Self { both: [Plan::EMPTY; 2], second_is_current: false };

    #[inline(always)]
    pub fn current(&self) -> &Plan<T, NX, NU, N> {
        &self.both[usize::from(self.second_is_current)]
    }

    /// The current plan and the spare.
    #[inline(always)]
    pub fn split(&mut self) -> (&mut Plan<T, NX, NU, N>, &mut Plan<T, NX, NU, N>) {
        let [first, second] = &mut self.both;
        if self.second_is_current { (second, first) } else { (first, second) }
    }

    #[inline(always)]
    pub fn swap(&mut self) {
        self.second_is_current = !self.second_is_current;
    }
}
