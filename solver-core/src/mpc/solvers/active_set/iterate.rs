//! The main loop.

use core::mem::take;

use super::Declined;
use super::cache::{Cache, Stiffness};
use super::responses::Responses;
use super::rollout::{Course, Rollout};
use super::working_set::{CAPACITY, WorkingSet};
use crate::model::Model;
use crate::mpc::problem::{Budget, Plans, Policy, Problem};
use crate::{Real, Status};

/// Enough iterations to fill the set a row at a time. A solve that needs more is going in circles.
const PATIENCE: u32 = CAPACITY as u32;

/// Limits on changes bind in long runs, which join the set a row at a time. If a call needs more new
/// ones than this, Newton's method takes fewer iterations.
const RAMP: usize = 3;

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Cache<T, NX, NU, N, NC>
{
    /// Solves the problem, starting from the last call's working set, and makes the result the
    /// current plan.
    #[inline(always)]
    pub(super) fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        (plans, policy): (&mut Plans<T, NX, NU, N>, &mut Policy<T, NX, NU, N>),
        budget: &mut Budget,
    ) -> Result<Status, Declined> {
        if !(self.has_gains
            || (self.fill(problem, policy, plans.split().1) && self.can_meet(&problem.tolerances)))
        {
            return Err(Declined::Hard);
        }
        // One iteration finds such rows as cheaply as it would carry them over, and finds them fresh.
        if budget.left() == 1 && problem.limits_only_inputs() {
            self.room.rows.clear();
        }
        let Self { room, regulator, stiffness, .. } = self;
        let (mut set, mut responses, offsets) =
            room.open(problem, regulator, policy, plans.split().1);
        let is_near = problem.is_near_zero();
        let is_finite = if problem.is_tabulated() {
            responses.regulate(offsets)
        } else {
            responses.follow_targets(&mut self.offsets, is_near, offsets)
        };
        if !is_finite {
            return Err(Declined::NotFinite);
        }
        let mut course = responses.course(offsets, &self.offsets.anchor, is_near);
        let (lag, is_stale) = (take(&mut self.lag), take(&mut self.has_new_limits));
        let mut first = None;
        if !set.rows.all().is_empty() {
            let moves = lag + problem.passed() > 0.5;
            self.lag = lag + problem.passed() - f32::from(u8::from(moves));
            course.pushed = set.move_on(&mut responses, moves, is_stale, budget.left() != 1);
        } else if budget.left() > 0 {
            // With no active limit, a step is one rollout.
            let rollout = responses.roll_out(&course, N)?;
            if rollout.marked.is_empty() {
                plans.swap();
                return Ok(Status::Solved);
            }
            first = Some(rollout);
        }
        let ending = iterate(&mut set, &mut responses, &mut course, stiffness, first, budget);
        if ending.is_ok() {
            plans.swap();
        }
        ending
    }

    /// Has the triangles make way for the factors, and goes on with the same call.
    #[cold]
    #[inline(never)]
    pub(super) fn solve_without_table<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        lent: (&mut Plans<T, NX, NU, N>, &mut Policy<T, NX, NU, N>),
        budget: &mut Budget,
    ) -> Result<Status, Declined> {
        self.room.share(0, problem.stored_words());
        (self.lost_table, self.lag) = (true, self.lag - problem.passed());
        self.solve(problem, lent, budget)
    }
}

/// Makes plans and updates the multipliers in turn, from pushes that are in place. The `first` plan
/// may have been made.
#[inline(never)]
fn iterate<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    set: &mut WorkingSet<T, NU, N>,
    responses: &mut Responses<M, T, NX, NU, N, NC>,
    course: &mut Course<T, NX, NU, N>,
    stiffness: &Stiffness<T, NX, NU, NC>,
    mut first: Option<Rollout>,
    budget: &mut Budget,
) -> Result<Status, Declined>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (problem, mut refinements) = (responses.problem, 0);
    let ramps = problem.ramps(set.rows.all());
    // The last call's multipliers would find the wrong rows, so they are put right first. That takes
    // only the stages that they reach. Under LQR they may be right already.
    let mut is_stale = course.pushed > 0 && budget.left() > 1;
    loop {
        let ending = budget.ending();
        course.is_answer = ending.is_some();
        if course.is_answer && problem.keeps_next_state() {
            course.first = responses.keep_next_state(course)?;
        }
        let stages = if is_stale && !problem.is_tabulated() { course.pushed } else { N };
        let Rollout { marked, strays } = match first.take() {
            Some(rollout) => rollout,
            None => responses.roll_out(course, stages)?,
        };
        let is_forced = strays || course.first.is_some();
        let settled = course.pushed == 0
            || (course.is_answer && is_forced)
            || responses.measure(set, course.is_answer)?;
        let is_skipped = (take(&mut is_stale) && !settled) || marked.is_empty();
        if settled && stages < N {
            continue;
        }
        let ranking = ending.is_none().then_some(stiffness);
        let is_broken = !is_skipped && responses.search(marked, ranking, set)?;
        if settled && !is_forced && !is_broken {
            return Ok(Status::Solved);
        } else if let Some(status) = ending {
            return Ok(status);
        } else if is_broken && set.is_full() && responses.has_triangles() {
            set.rows.drop_waiting();
            return Err(Declined::Full);
        } else if budget.spend().is_err() {
            set.rows.drop_waiting();
            continue;
        }

        if problem.is_beyond_input_bounds() && take(&mut set.rows.must_thaw) {
            set.thaw();
        }
        let is_growing = set.rows.factored < set.rows.all().len();
        let added = if is_growing { set.admit(responses) } else { 0 };
        // Going over the same rows again takes out their 1/k and most rounding, or never will.
        refinements = if added == 0 { refinements + 1 } else { 0 };
        let before = set.rows.factored;
        let is_whole = set.update_multipliers(problem, added == 0).ok_or(Declined::Hard)?;
        let is_stuck = is_growing && added == 0 && set.rows.factored == before;
        if is_stuck || refinements > 3 || budget.used() > PATIENCE {
            return Err(Declined::Hard);
        } else if problem.ramps(set.rows.all()) > ramps + RAMP {
            return Err(Declined::Ramp);
        }
        // A row that got no place has still written over the pushes.
        let (rows, is_refined) = (set.rows.all(), is_whole && !is_growing);
        course.pushed = responses.push(rows, set.kept(rows.len()), is_refined);
        course.rounding = if added == 0 {
            responses.rounding(rows, !problem.is_tabulated() && course.frame.is_none())
        } else {
            [T::ZERO; NU]
        };
        refinements *= u32::from(is_whole);
    }
}
