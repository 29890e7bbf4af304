//! The part of each input that the targets add, where the gain differs by stage.

use core::hint::black_box;
use core::mem::replace;

use super::plant::is_zero;
use super::responses::Responses;
use crate::Real;
use crate::kernels::{add_scaled, all_finite, difference};
use crate::model::Model;

/// What the offsets were last worked out for.
///
/// The sweep runs backward, so the stages from which the final target holds depend on no other
/// target. While it stays the same, a sweep takes up where they begin. A set point needs none.
#[derive(Clone)]
pub(super) struct Offsets<T, const NX: usize, const NU: usize> {
    /// The state that feedback is measured from.
    pub anchor: [T; NX],
    goal: [T; NX],
    /// The first of those stages, and the forces on its state and the input before it.
    held_from: usize,
    forces: ([T; NX], [T; NU]),
    pub are_kept: bool,
    /// Whether the anchor is zero, for a rollout with no origin.
    is_near: bool,
}

impl<T: Real, const NX: usize, const NU: usize> Offsets<T, NX, NU> {
    pub const NONE: Self = Self {
        anchor: [T::ZERO; NX],
        goal: [T::ZERO; NX],
        held_from: 0,
        forces: ([T::ZERO; NX], [T::ZERO; NU]),
        are_kept: false,
        is_near: false,
    };
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Writes the offsets that are optimal when no limit is active, for feedback that is measured
    /// from the input at rest and from an anchor. Returns whether they are finite.
    #[inline(always)]
    pub fn follow_targets(
        &mut self,
        last: &mut Offsets<T, NX, NU>,
        is_near: bool,
        offsets: &mut [[T; NU]; N],
    ) -> bool {
        let (targets, goal) = (self.problem.targets, self.problem.final_target);
        let is_goal = inlined!(|target: &[T; NX]| is_same(target, goal));
        let earlier = targets.split_last().map_or(&[][..], |(_, earlier)| earlier);
        let held_from = earlier.iter().rposition(|target| !is_goal(target)).map_or(0, |k| k + 2);
        last.are_kept &= replace(&mut last.is_near, is_near) == is_near;
        let resumes = last.are_kept && held_from <= last.held_from && is_goal(&last.goal);
        (resumes && last.held_from == 0) || self.sweep_targets(last, (resumes, held_from), offsets)
    }

    /// The offsets are one Newton step from the plan that the feedback alone makes from the anchor.
    #[inline(never)]
    fn sweep_targets(
        &mut self,
        last: &mut Offsets<T, NX, NU>,
        (resumes, held_from): (bool, usize),
        offsets: &mut [[T; NU]; N],
    ) -> bool {
        let (problem, plant) = (self.problem, self.plant());
        let (goal, rest) = (problem.final_target, problem.weights(0).2);
        let mut drift = [T::ZERO; NX];
        if !resumes {
            // An anchor that does not drift saves a sweep. One near the target keeps more digits.
            let place = if last.is_near { [T::ZERO; NX] } else { plant.place(goal) };
            (last.goal, last.anchor, last.held_from) = (*goal, place, N);
            for is_goal in [held_from == 0 && !last.is_near, true].into_iter().take(black_box(2)) {
                if is_goal {
                    last.anchor = plant.lasting(goal);
                }
                drift = plant.drift(&last.anchor, &rest);
                if is_goal || last.is_near || is_zero(&drift) {
                    break;
                }
            }
        }
        let drifts = !is_zero(&drift);
        let is_finite = if drifts {
            self.respond(&[T::ZERO; NX], Some(&drift), 0, N);
            self.descend::<true>(last, (false, held_from), offsets)
        } else {
            self.descend::<false>(last, (resumes, held_from), offsets)
        };
        (last.are_kept, last.held_from) = (is_finite && !(drifts && held_from > 0), held_from);
        is_finite
    }

    /// Takes the cost's downhill gradient back through the stages. They are for the last response if
    /// the plan `DRIFTS`, and otherwise for one that stays at the anchor.
    #[inline(never)]
    fn descend<const DRIFTS: bool>(
        &self,
        last: &mut Offsets<T, NX, NU>,
        (resumes, held_from): (bool, usize),
        offsets: &mut [[T; NU]; N],
    ) -> bool {
        let (problem, plan, plant) = (self.problem, &*self.plan, self.plant());
        let (anchor, base) = (plant.lasting(&last.anchor), problem.weights(0).2);
        let state = |k: usize| if DRIFTS { plan.states[k] } else { [T::NEGATIVE_ZERO; NX] };
        let input = |k: usize| *plan.inputs.get(k).filter(|_| DRIFTS).unwrap_or(&[T::ZERO; NU]);
        let point = |x: &[T; NX], u: &[T; NU]| {
            (array!(NX, |i| anchor[i] + x[i]), array!(NU, |i| base[i] + u[i]))
        };
        let (mut on_state, mut on_input) = last.forces;
        if !resumes {
            let (x, u) = point(&state(N), &input(N - 1));
            let (by_state, by_input) = problem.terminal_gradients(&x, &u);
            (on_state, on_input) = (array!(NX, |i| -by_state[i]), array!(NU, |i| -by_input[i]));
            problem.add_term_forces((&x, &u, N), &mut on_state, &mut on_input);
        }
        // A target with no weight moves nothing, but must still be finite.
        let mut unweighted = T::ZERO;
        for k in (0..last.held_from.min(N)).rev() {
            if k + 1 == held_from {
                last.forces = (on_state, on_input);
            }
            let (x, u, before) = (state(k), input(k), input(k.wrapping_sub(1)));
            let ((q, r, rest), target) = (problem.weights(k), problem.target(k));
            let mut own = array!(NX, |i| if q[i] == T::ZERO {
                unweighted += target[i];
                T::NEGATIVE_ZERO
            } else {
                q[i] * (target[i] - anchor[i] - x[i])
            });
            unroll!(NU, |i| if DRIFTS || rest[i] != base[i] {
                on_input[i] += r[i] * (rest[i] - base[i] - u[i])
            });
            let changes = problem.changes(k).filter(|_| DRIFTS);
            let pull =
                changes.map(|changes| array!(NU, |i| changes.weights[i] * (u[i] - before[i])));
            pull.inspect(|pull| add_scaled(&mut on_input, -T::ONE, pull));
            let (x, u) = point(&x, &u);
            problem.add_term_forces((&x, &u, k), &mut own, &mut on_input);

            let step = self.pull_back(&plant, k, (&mut on_state, &mut on_input), true);
            add_scaled(&mut on_state, T::ONE, &own);
            pull.inspect(|pull| add_scaled(&mut on_input, T::ONE, pull));
            offsets[k] = array!(NU, |i| base[i] + step[i]);
        }
        all_finite(&offsets[0]) && unweighted.is_finite()
    }
}

/// Whether two states are the same. In `f32` that goes by their bits, in half the cycles.
#[inline(always)]
fn is_same<T: Real, const NX: usize>(a: &[T; NX], b: &[T; NX]) -> bool {
    if const { size_of::<T>() > size_of::<f32>() } {
        return is_zero(&difference(a, b));
    }
    let mut unlike = 0;
    unroll!(NX, |i| unlike |= a[i].to_f32().to_bits() ^ b[i].to_f32().to_bits());
    unlike == 0
}
