//! The memory that an iteration works in, which is also the warm start.

use super::pair::Pair;
use crate::Real;
use crate::kernels::any;
use crate::model::Model;
use crate::mpc::problem::{Horizon, Plans, Policy, Problem};

/// The clock starts again here, before it loses digits. Most lengths of a stage divide this.
const CLOCK_TURN: f32 = 840.0;

#[derive(Clone)]
pub(super) struct Workspace<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    pub plans: Plans<T, NX, NU, N>,
    pub pairs: Pairs<T, NX, NU, N, NC>,
    pub policy: Policy<T, NX, NU, N>,
    /// Whether the policy holds the gains of the current plan.
    pub has_gains: bool,
    /// Which terms the last rollout broke.
    pub broken: Horizon<[bool; NC], N>,
}

/// One pair for each limit. Entry k of `states` is for x_{k+1}.
#[derive(Clone)]
pub(super) struct Pairs<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    pub states: [[Pair<T>; NX]; N],
    pub inputs: [[Pair<T>; NU]; N],
    pub changes: [[Pair<T>; NU]; N],
    pub terms: Horizon<[Pair<T>; NC], N>,
    /// The time steps since they were cleared.
    clock: f32,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Workspace<T, NX, NU, N, NC>
{
    pub const EMPTY: Self = Self {
        plans: Plans::EMPTY,
        pairs: Pairs {
            states: [[Pair::IDLE; NX]; N],
            inputs: [[Pair::IDLE; NU]; N],
            changes: [[Pair::IDLE; NU]; N],
            terms: Horizon::all([Pair::IDLE; NC]),
            clock: 0.0,
        },
        policy: Policy::EMPTY,
        has_gains: false,
        broken: Horizon::all([false; NC]),
    };

    #[inline(never)]
    pub fn clear_pairs(&mut self) {
        let Pairs { states, inputs, changes, terms, clock } = &mut self.pairs;
        let terms = [&mut terms.first[..], terms.rest.as_flattened_mut()];
        let others =
            [states.as_flattened_mut(), inputs.as_flattened_mut(), changes.as_flattened_mut()];
        terms.into_iter().chain(others).for_each(|pairs| pairs.fill(Pair::IDLE));
        *clock = 0.0;
    }

    /// Moves the pairs on in time, skipping the groups that the model does not have.
    #[inline(never)]
    pub fn shift_pairs<M: Model<NX, NU, NC>>(&mut self, problem: &Problem<M, T, NX, NU, N, NC>) {
        let pairs = &mut self.pairs;
        let (before, now) = (pairs.clock, pairs.clock + problem.pace());
        pairs.clock = if now >= CLOCK_TURN { now - CLOCK_TURN } else { now };
        // Which limits are held cannot be interpolated, so a stage moves on whole, when it is due.
        let is_due = |k: usize| {
            let passed = |time: f32| (time / problem.stretch(k) + 0.499) as u32;
            passed(now) != passed(before)
        };
        // Bounds of its own on the final state say nothing of the stage before.
        let (usual, last) = (problem.state_limits(N - 1), problem.state_limits(N));
        let ends_apart =
            any(&array!(NX, |i| usual[i].min != last[i].min || usual[i].max != last[i].max));
        let bounds_a_state = problem.bounds_a_state();

        for k in 0..N {
            if !is_due(k) {
                continue;
            }
            // A term of the inputs ends a stage early, and its last pair is to stay too.
            let next = pairs.terms[k + 1];
            unroll!(NC, |i| if k + 1 < N || !next[i].is_idle() {
                pairs.terms[k][i] = next[i]
            });
            if k + 1 < N {
                pairs.inputs[k] = pairs.inputs[k + 1];
                if problem.changes(k).is_some() {
                    pairs.changes[k] = pairs.changes[k + 1];
                }
                if bounds_a_state && !(ends_apart && k + 2 == N) {
                    pairs.states[k] = pairs.states[k + 1];
                }
            }
        }
    }
}
