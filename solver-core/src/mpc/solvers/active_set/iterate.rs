//! The main loop.

use super::cache::Cache;
use super::found::{Found, Purpose};
use super::responses::Responses;
use super::sweep::{self, Sweep};
use super::working_set::Row;
use crate::model::Model;
use crate::mpc::problem::{Budget, Plans, Policy, Problem};
use crate::{Real, Status};

impl<T: Real, const NX: usize, const NU: usize> Cache<T, NX, NU> {
    /// Solves the problem, starting from the last call's working set. Unless the status is
    /// [`Status::NotFinite`], the result is the current plan.
    ///
    /// Returns `None` to leave the problem to the Riccati solver: when one of the model's terms is
    /// in play, or the bounds contradict each other, pass their price or are too many.
    #[inline(never)]
    pub(super) fn solve<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        (plans, policy): (&mut Plans<T, NX, NU, N, NC>, &mut Policy<T, NX, NU, N>),
        pushes: &mut [[T; NU]; N],
        budget: &mut Budget,
    ) -> Option<Status> {
        let sweep = Sweep::new(problem);
        self.only_inputs = !problem.bounds_a_state();
        // One iteration finds such rows as cheaply as it would carry them over, and finds them fresh.
        if self.only_inputs && budget.left() == 1 {
            self.forget();
        }
        if !(sweep.feed_forward(self, &mut policy.steps) && self.carry_over(problem, policy)) {
            return Some(Status::NotFinite);
        }

        let (mut found, mut refinements) = (Found::EMPTY, 0);
        loop {
            let (ending, plan) = (budget.ending(), plans.split().1);
            let pushes = self.set.pushes(&Responses::new(policy), pushes);
            // A solve that was cut short left stale multipliers, which would find the wrong rows.
            let stale =
                core::mem::take(&mut self.unfinished) && !pushes.is_empty() && budget.left() > 1;
            found.restart(match (ending, stale) {
                (Some(_), _) => Purpose::Answer,
                (None, true) => Purpose::Residuals,
                (None, false) => Purpose::Search,
            });
            if !sweep.simulate(self, &policy.steps, pushes, plan, &mut found)? {
                return Some(Status::NotFinite);
            }

            let verdict_is_out = ending.is_some() && found.astray;
            let settled = !verdict_is_out && sweep.measure_rows(&mut self.set, plan)?;
            let solved = settled && !found.astray;
            if let Some(status) = solved.then_some(Status::Solved).or(ending) {
                plans.swap();
                self.unfinished = !solved;
                return Some(status);
            }

            if budget.spend().is_ok() {
                // Going over the same rows again takes out their 1/k. It cannot take out rounding.
                refinements = if found.rows().is_empty() { refinements + 1 } else { 0 };
                if refinements > 3 {
                    return None;
                } else if !self.fill_responses(problem.model, policy) {
                    return Some(Status::NotFinite);
                }
                self.set.extend(found.rows(), &Responses::new(policy))?;
                self.set.update_multipliers()?;
            }
        }
    }

    /// Moves the working set on with time. Returns whether the model stayed finite.
    #[inline(always)]
    fn carry_over<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        if self.set.rows().is_empty() {
            return true;
        } else if !self.fill_responses(problem.model, policy) {
            return false;
        }
        self.lag += problem.pace();
        let stages = u16::from(self.lag > 0.5);
        self.lag -= f32::from(stages);
        let still_bounded = |row: &Row<T>| sweep::bound(problem, row).0.is_finite();
        self.set.carry_over(stages, &Responses::new(policy), still_bounded);
        true
    }
}
