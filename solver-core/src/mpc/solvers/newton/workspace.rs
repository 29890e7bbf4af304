//! The memory that an iteration works in, which is also the warm start.

use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Horizon, Plans, Policy, Problem};

#[derive(Clone)]
pub(super) struct Workspace<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    pub plans: Plans<T, NX, NU, N, NC>,
    pub multipliers: Multipliers<T, NX, NU, N, NC>,
    pub policy: Policy<T, NX, NU, N>,
    /// Whether the policy holds the gains of the current plan.
    pub has_gains: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Workspace<T, NX, NU, N, NC>
{
    pub const EMPTY: Self = Self {
        plans: Plans::EMPTY,
        multipliers: Multipliers {
            states: Horizon::all([T::ZERO; NX]),
            inputs: [[T::ZERO; NU]; N],
            changes: [[T::ZERO; NU]; N],
            terms: Horizon::all([T::ZERO; NC]),
        },
        policy: Policy::EMPTY,
        has_gains: false,
    };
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
        if problem.bounds_a_state() {
            problem.move_on(&mut self.states.rest, 1);
        }
        if (1..N).any(|k| problem.changes(k).is_some()) {
            problem.move_on(&mut self.changes, 0);
        }
        // A term of the inputs ends a stage early, and its last multiplier is to stay too.
        let last = self.terms[N - 1];
        problem.move_horizon_on(&mut self.terms);
        unroll!(NC, |i| if self.terms[N - 1][i] == T::ZERO {
            self.terms[N - 1][i] = last[i]
        });
    }
}
