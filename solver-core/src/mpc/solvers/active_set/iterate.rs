//! The main loop.

use core::mem::take;

use super::cache::Cache;
use super::factor::CAPACITY;
use super::found::{Found, Purpose};
use super::hand_over::Declined;
use super::responses::Responses;
use crate::model::Model;
use crate::mpc::problem::{Budget, Plans, Policy, Problem};
use crate::{Real, Status};

/// Enough iterations to fill the set a row at a time. A solve that needs more is going in circles.
const PATIENCE: u32 = CAPACITY as u32 + 4;

/// Limits on changes bind in long runs, which join the set a row at a time. With more of them than
/// this, Newton's method takes fewer iterations.
const RAMP: usize = 3;

impl<T: Real, const NX: usize, const NU: usize, const NC: usize> Cache<T, NX, NU, NC> {
    /// Solves the problem, starting from the last call's working set, and makes the result the
    /// current plan.
    #[inline(never)]
    pub(super) fn solve<M: Model<NX, NU, NC>, const N: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        (plans, policy): (&mut Plans<T, NX, NU, N>, &mut Policy<T, NX, NU, N>),
        pushes: &mut [[T; NU]; N],
        budget: &mut Budget,
    ) -> Result<Status, Declined> {
        let scratch = plans.split().1;
        if !((self.has_gains || self.fill(problem, policy, scratch, pushes))
            && self.can_meet(&problem.goals))
        {
            return Err(Declined::Hard);
        } else if !self.feed_forward(problem, policy, scratch, pushes) {
            return Err(Declined::NotFinite);
        }
        let responses = &mut Responses { problem, policy, scratch, pushes };
        self.carry_over(responses, budget);
        let drift = problem.start_drift();

        let (mut found, mut refinements, mut same_rows) = (Found::EMPTY, 0, false);
        loop {
            let (ending, pushed) =
                (budget.ending(), responses.push(self.set.rows(), take(&mut same_rows)));
            // A solve that was cut short left stale multipliers, which would find the wrong rows.
            let stale = take(&mut self.unfinished) && pushed > 0 && budget.left() > 1;
            found.restart(match (ending, stale) {
                (Some(_), _) => Purpose::Answer,
                (None, true) => Purpose::Residuals,
                (None, false) => Purpose::Search,
            });
            responses.simulate(self, &mut found, &drift, pushed)?;

            let verdict_is_out = ending.is_some() && found.astray;
            let solved = !verdict_is_out && responses.measure_rows(&mut self.set)? && !found.astray;
            if let Some(status) = solved.then_some(Status::Solved).or(ending) {
                responses.finish_plan();
                plans.swap();
                self.unfinished = !solved;
                return Ok(status);
            }

            if budget.spend().is_ok() {
                let thawed = self.set.thaw(responses).ok_or(Declined::Hard)?;
                let added =
                    found.rows().iter().take_while(|row| self.set.add(row, responses)).count();
                // Going over the same rows again takes out their 1/k and most rounding, or never will.
                refinements = if added == 0 && !thawed { refinements + 1 } else { 0 };
                let is_full = added == 0 && !found.rows().is_empty();
                let changes = (self.set.rows().iter()).filter(|row| {
                    (NU + NX..NU + NX + NU).contains(&usize::from(row.variable.index))
                });
                let is_ramping = changes.count() > RAMP;
                if is_full || is_ramping || refinements > 3 || budget.used() > PATIENCE {
                    return Err(Declined::Hard);
                }
                // A refinement must stay one step, so that its pushes can be added.
                self.set.is_exacting &= refinements < 2;
                same_rows =
                    self.set.update_multipliers(problem).ok_or(Declined::Hard)? && refinements > 0;
            }
        }
    }

    /// Moves the working set on with time.
    #[inline(always)]
    fn carry_over<M: Model<NX, NU, NC>, const N: usize>(
        &mut self,
        responses: &mut Responses<M, T, NX, NU, N, NC>,
        budget: &Budget,
    ) {
        let has_factors = core::mem::replace(&mut self.has_factors, true);
        // One iteration finds such rows as cheaply as it would carry them over, and finds them fresh.
        if self.only_inputs && budget.left() == 1 {
            self.forget();
        } else if !self.set.rows().is_empty() {
            self.lag += responses.problem.pace();
            let stages = u16::from(self.lag > 0.5);
            self.lag -= f32::from(stages);
            self.set.carry_over(stages, has_factors, responses);
        }
    }
}
