//! What a solver keeps for each limit along the horizon, and how that moves on in time.

use crate::Real;
use crate::kernels::any;
use crate::model::Model;
use crate::mpc::problem::{Horizon, Problem};

/// The clock starts again here, before it loses digits. Most lengths of a stage divide this.
const CLOCK_TURN: f32 = 840.0;

/// Entry k of `states` is for x_{k+1}.
#[derive(Clone)]
pub(in crate::mpc) struct PerLimit<
    V,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    pub states: [[V; NX]; N],
    pub inputs: [[V; NU]; N],
    pub changes: [[V; NU]; N],
    pub terms: Horizon<[V; NC], N>,
    /// The time steps since they were cleared.
    clock: f32,
}

impl<V: Copy, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    PerLimit<V, NX, NU, N, NC>
{
    pub const fn all(entry: V) -> Self {
        Self {
            states: [[entry; NX]; N],
            inputs: [[entry; NU]; N],
            changes: [[entry; NU]; N],
            terms: Horizon::all([entry; NC]),
            clock: 0.0,
        }
    }

    /// Changes each entry.
    #[inline(always)]
    pub fn each(&mut self, change: impl Fn(&mut V)) {
        let Self { states, inputs, changes, terms, .. } = self;
        let terms = [&mut terms.first[..], terms.rest.as_flattened_mut()];
        let others =
            [states.as_flattened_mut(), inputs.as_flattened_mut(), changes.as_flattened_mut()];
        terms.into_iter().chain(others).for_each(|group| group.iter_mut().for_each(&change));
    }

    #[inline(never)]
    pub fn clear(&mut self, entry: V) {
        self.each(|limit| *limit = entry);
        self.clock = 0.0;
    }

    /// Moves them on by a period. A limit that the stage after does not have keeps its own entry.
    #[inline(never)]
    pub fn move_on<M: Model<NX, NU, NC>, T: Real>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
    ) {
        let (before, now) = (self.clock, self.clock + problem.pace());
        self.clock = if now >= CLOCK_TURN { now - CLOCK_TURN } else { now };
        // Bounds of its own on the final state say nothing of the stage before.
        let (usual, last) = (problem.state_limits(N - 1), problem.state_limits(N));
        let ends_apart =
            any(&array!(NX, |i| usual[i].min != last[i].min || usual[i].max != last[i].max));

        for k in 0..N {
            // An entry cannot be interpolated, so a stage moves on whole, when it is due.
            let passed = |time: f32| (time / problem.stretch(k) + 0.499) as u32;
            if problem.pace() < problem.stretch(k) && passed(now) == passed(before) {
                continue;
            }
            let terms = problem.term_values(&[T::ZERO; NX], &[T::ZERO; NU], k + 1);
            unroll!(NC, |i| if terms[i].limit().is_some() {
                self.terms[k][i] = self.terms[k + 1][i]
            });
            if k + 1 < N {
                let (inputs, states) = (problem.input_bounds(k + 1), problem.state_limits(k + 2));
                unroll!(NU, |i| if !inputs[i].is_absent() {
                    self.inputs[k][i] = self.inputs[k + 1][i]
                });
                if let Some(changes) = problem.changes(k + 1) {
                    unroll!(NU, |i| if !changes.limits[i].is_absent() {
                        self.changes[k][i] = self.changes[k + 1][i]
                    });
                }
                unroll!(NX, |i| if !(states[i].is_absent() || (ends_apart && k + 2 == N)) {
                    self.states[k][i] = self.states[k + 1][i]
                });
            }
        }
    }
}
