//! The forward sweep, which makes a plan and marks the limits that it breaks.
//!
//! Far from zero it works in differences from x₀, so that the robot has the same problem there. Its
//! loop calls nothing, so that the state stays in registers.

use core::ops::Range;

use super::Declined;
use super::responses::Responses;
use super::row::Variable;
use super::search::INPUT_BATCH;
use crate::kernels::{all_finite, any, difference};
use crate::model::Model;
use crate::mpc::problem::Limit;
use crate::{Real, Scalar};

/// An input within this many roundings of its bound is put on it.
const SNAP: f32 = 64.0;

/// What a rollout follows, beside the gains and the pushes.
pub(super) struct Course<'a, T, const NX: usize, const NU: usize, const N: usize> {
    pub offsets: &'a [[T; NU]; N],
    /// Unless it needs no origin: that less the state that feedback is measured from, and what takes
    /// the place of c.
    pub frame: Option<[[T; NX]; 2]>,
    /// Whether it is the plan to return, whose inputs must keep their bounds.
    pub is_answer: bool,
    /// The stages that have pushes.
    pub pushed: usize,
    /// How far rounding in the pushes may put each input off its bound.
    pub rounding: [T; NU],
    /// What replaces u₀.
    pub first: Option<[T; NU]>,
}

/// What a rollout met.
pub(super) struct Rollout {
    /// The stages that it covered, from the first that has a mark.
    pub marked: Range<usize>,
    /// Whether an input was outside its bounds.
    pub strays: bool,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// The course with no pushes, for these offsets and the anchor that they are for.
    #[inline(always)]
    pub fn course<'a>(
        &self,
        offsets: &'a [[T; NU]; N],
        anchor: &[T; NX],
        is_near: bool,
    ) -> Course<'a, T, NX, NU, N> {
        let mut course = Course {
            offsets,
            frame: None,
            is_answer: false,
            pushed: 0,
            rounding: [T::ZERO; NU],
            first: None,
        };
        if !is_near && self.problem.is_beyond_input_bounds() {
            let plant = self.plant();
            let origin = self.problem.origin(&plant);
            let drift = plant.drift(&origin, &[T::NEGATIVE_ZERO; NU]);
            course.frame = Some([difference(&origin, anchor), drift]);
        }
        course
    }

    /// Simulates at most `stages` stages of the plan that minimises the Lagrangian.
    #[inline(always)]
    pub fn roll_out(
        &mut self,
        course: &Course<T, NX, NU, N>,
        stages: usize,
    ) -> Result<Rollout, Declined> {
        if !self.problem.is_tabulated() && course.frame.is_none() {
            self.follow::<true>(course, stages)
        } else {
            self.follow::<false>(course, stages)
        }
    }

    #[inline(never)]
    fn follow<const IS_NEAR: bool>(
        &mut self,
        course: &Course<T, NX, NU, N>,
        stages: usize,
    ) -> Result<Rollout, Declined> {
        let (problem, plant, none) = (self.problem, self.plant(), [T::NEGATIVE_ZERO; NX]);
        let (origin, distance, drift) = if IS_NEAR || !problem.is_beyond_input_bounds() {
            (none, none, plant.0.offset())
        } else {
            let [distance, drift] = course.frame.as_ref().ok_or(Declined::Hard)?;
            let distance = if problem.is_tabulated() { none } else { plant.lasting(distance) };
            (problem.origin(&plant), distance, plant.trim(drift))
        };
        let rest = problem.weights(0).2;
        let share = problem.tolerances.optimality * T::from(0.1) + T::EPSILON * T::from(SNAP);
        let Course { pushed, rounding, is_answer, .. } = *course;
        let (mut x, mut before) = (problem.start, problem.last_input);
        let mut z = if IS_NEAR { x } else { difference(&x, &origin) };
        let (mut k, mut strays, mut unheld, mut curved) = (0, false, 0, false);
        let (only_inputs, mut first) = (problem.limits_only_inputs(), usize::MAX);
        (self.plan.states.first, self.plan.violation) = (x, T::ZERO);
        while k < stages.min(N) {
            let (mut u, mut marks, limits) = (course.offsets[k], 0, problem.input_limits(k));
            let errors = (&array!(NX, |i| z[i] + distance[i]), &difference(&before, &rest));
            self.steer(k, errors, pushed, &mut u);
            if k == 0 && problem.keeps_next_state() {
                u = course.first.unwrap_or(u);
            }
            // One branch for all inputs, or the compiler would work each out only after the last's.
            let slack = |i: usize, bound: T| bound.abs() * share + rounding[i];
            let is_near = array!(NU, |i| is_in_reach(&limits[i], u[i], |bound| slack(i, bound)));
            if any(&is_near) {
                rarely();
                unroll!(NU, |i| if is_near[i] {
                    let Limit { min, max, .. } = limits[i];
                    let is_low = if min == -max { u[i] < T::ZERO } else { u[i] - min < max - u[i] };
                    let bound = if is_low { min } else { max };
                    if (bound - u[i]).abs() <= slack(i, bound) {
                        u[i] = bound;
                    } else if is_answer {
                        (u[i], strays) = (bound, true);
                    } else {
                        (marks, strays) = (marks | Variable::bit(i), true);
                        unheld += usize::from(k >= pushed);
                    }
                });
            }
            if let Some(changes) = problem.changes(k).filter(|_| k > 0) {
                unroll!(NU, |i| if !changes.limits[i].holds(u[i] - before[i]) {
                    marks |= Variable::bit(NU + NX + i);
                });
            }
            // Terms need only be defined on plans whose inputs keep their bounds.
            curved |= !self.mark_terms((&x, &u, k), &mut marks) && (!strays || is_answer);
            z = plant.0.apply(&z, &u, &drift);
            (x, before) = (array!(NX, |i| origin[i] + z[i]), u);
            let limits = problem.state_limits(k + 1);
            unroll!(NX, |i| if !limits[i].holds(x[i]) {
                marks |= Variable::bit(NU + i);
            });
            (self.plan.inputs[k], self.plan.states.rest[k], self.marks.rest[k]) = (u, x, marks);
            if marks != 0 {
                rarely();
                first = first.min(k);
                if unheld >= INPUT_BATCH && only_inputs {
                    k += 1;
                    break;
                }
            }
            k += 1;
        }
        if NC > 0 && k == N {
            let mut marks = 0;
            curved |= !self.mark_terms((&x, &before, N), &mut marks) && (!strays || is_answer);
            (self.marks.first, k) = (marks, N + 1);
            first = if marks == 0 { first } else { first.min(N) };
        }
        if curved {
            Err(Declined::Curved)
        } else if all_finite(&z) && all_finite(&before) {
            Ok(Rollout { marked: first..k, strays })
        } else {
            Err(Declined::NotFinite)
        }
    }

    /// Marks the terms of a stage that are broken. Returns false if an active one is not affine.
    #[inline(always)]
    fn mark_terms(&self, (x, u, k): (&[T; NX], &[T; NU], usize), marks: &mut u32) -> bool {
        let (terms, mut affine) = (self.problem.term_values(x, u, k), true);
        let in_play = array!(NC, |t| {
            let holds = |limit: Limit<T>| limit.holds(terms[t].value.value());
            terms[t].applies && !terms[t].limit().is_some_and(holds)
        });
        if any(&in_play) {
            let are_affine = self.problem.are_affine_at(x, u, k);
            unroll!(NC, |t| {
                let is_usable = terms[t].value.value().is_finite() & are_affine[t];
                affine &= is_usable | !in_play[t];
                let is_broken = in_play[t] & is_usable & terms[t].limit().is_some();
                *marks |= if is_broken { Variable::bit(2 * NU + NX + t) } else { 0 };
            });
        }
        affine
    }
}

/// Has the compiler put a branch out of the way, so that the usual path runs straight on.
#[cold]
#[inline]
fn rarely() {}

/// Whether z is beyond a bound, or within its `slack`.
#[inline(always)]
fn is_in_reach<T: Real>(limit: &Limit<T>, z: T, slack: impl Fn(T) -> T) -> bool {
    let (min, max) = (limit.min, limit.max);
    let is_high = |z: T| max < T::INFINITY && z >= max - slack(max);
    if min == -max {
        is_high(z.abs())
    } else {
        is_high(z) | (min > -T::INFINITY && z <= min + slack(min))
    }
}
