//! When Newton's method takes a step in place of the active set, and what it starts from.

use super::ActiveSet;
use crate::kernels::{all_finite, any};
use crate::model::Model;
use crate::mpc::problem::{Budget, Problem};
use crate::mpc::solvers::newton::{Outcome, Past};
use crate::{Real, Status};

/// Why the active set has made no plan.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Declined {
    NotFinite,
    /// A term that is not affine is in play.
    Curved,
    /// Long runs of limits on change are forming.
    Ramp,
    /// The factors need the memory that the table has.
    Full,
    /// The limits contradict each other or are too many, or rounding is beyond the tolerance.
    Hard,
}

/// Trying the active set costs Newton's method its warm start. So once it has declined some
/// limits, it waits this many calls. After a term that is not affine, it waits until none is in play.
/// After a ramp, it waits for a solved plan, and adopts the limits that hold in that.
const TENURE: u8 = 8;

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    ActiveSet<T, NX, NU, N, NC>
{
    #[inline(always)]
    pub(super) fn solve_or_hand_over<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        let Self { cache, newton, .. } = self;
        let was_in_charge = core::mem::take(&mut self.is_in_charge);
        let tenure = if newton.past == Past::WarmStart { self.tenure } else { 0 };
        let mut start = all_finite(&problem.start).then_some(newton.past);
        let fits = self.factorised.is_some()
            && cache.can_meet(&problem.goals)
            && problem.first_change_is_possible();
        // Only terms can give a linear plant several good plans for a guess to choose between.
        let follows_guess = NC > 0 && matches!(newton.past, Past::Inputs | Past::Guess);
        // A robot that Newton's method is steering back inside its bounds would only be declined.
        let (limits, slack) = (problem.state_limits(1), problem.goals.feasibility);
        let is_outside = || any(&array!(NX, |i| limits[i].is_broken_by(problem.start[i], slack)));
        let is_recovering = !was_in_charge && newton.past != Past::Nothing && is_outside();
        if fits && !is_recovering && !follows_guess && start.is_some() && tenure == 0 {
            if !was_in_charge {
                cache.room.rows.clear();
                cache.offsets.are_kept = false;
                if problem.is_ramped() && self.met_a_ramp && newton.past == Past::WarmStart {
                    cache.adopt(problem, newton.lend());
                }
            }
            let mut status = cache.solve(problem, newton.lend(), budget);
            if status == Err(Declined::Full) && !problem.is_tabulated() {
                status = cache.solve_without_table(problem, newton.lend(), budget);
            }
            newton.lose_gains();
            self.met_a_curve = status == Err(Declined::Curved);
            self.met_a_ramp = status == Err(Declined::Ramp);
            match status {
                // A term that is not affine need not be finite where it is taken to be.
                Err(Declined::NotFinite) if NC == 0 => start = None,
                Ok(status) => {
                    // The plan comes with no gains or multipliers that Newton's method could use.
                    (self.is_in_charge, newton.past) = (true, Past::Doubtful);
                    return status;
                }
                Err(_) => {
                    let fresh = was_in_charge || newton.past == Past::Nothing;
                    let past = if fresh { Past::Nothing } else { Past::Doubtful };
                    start = Some(past);
                }
            }
        }

        let outcome = newton.solve_from(problem, start, budget);
        cache.has_gains = false;
        self.tenure = match outcome {
            _ if is_recovering => 0,
            Some(Outcome { status: Status::Solved, .. }) if self.met_a_ramp => 0,
            Some(Outcome { term_engaged: true, .. }) if self.met_a_curve => 1,
            Some(Outcome { engaged: true, .. }) if !self.met_a_curve => {
                tenure.checked_sub(1).unwrap_or(TENURE)
            }
            _ => 0,
        };
        outcome.map_or(Status::NotFinite, |outcome| outcome.status)
    }
}
