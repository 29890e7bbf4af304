//! When Newton's method takes a step in place of the active set, and what it starts from.

use super::ActiveSet;
use super::cache::Cache;
use crate::kernels::all_finite;
use crate::model::Model;
use crate::mpc::problem::{Budget, Problem};
use crate::mpc::solvers::newton::{Outcome, Past, Start};
use crate::{Real, Status};

/// Trying the active set costs Newton's method its warm start. So once it has declined some
/// bounds, it waits this many calls. It always declines a term, so it waits until none is in play.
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
        match (newton.past, self.factorised) {
            (Past::Nothing, Some(_)) => newton.restart_scales(),
            (Past::Nothing, None) => newton.forget_scales(),
            _ => {}
        }

        let mut start =
            all_finite(&problem.start).then_some(Start { past: newton.past, regulator: None });
        let fits = self.factorised.is_some() && Cache::<T, NX, NU>::can_meet(&problem.goals);
        if fits && start.is_some() && tenure == 0 {
            if !was_in_charge {
                cache.forget();
            }
            let status = cache.solve(problem, newton.lend(), &mut self.pushes, budget);
            if cache.has_table {
                newton.lose_gains();
            }
            match status {
                Some(Status::NotFinite) => start = None,
                Some(status) => {
                    // The plan comes with no gains or multipliers that Newton's method could use.
                    (self.is_in_charge, newton.past) = (true, Past::Doubtful);
                    return status;
                }
                None => {
                    let fresh = was_in_charge || newton.past == Past::Nothing;
                    let past = if fresh { Past::Nothing } else { Past::Doubtful };
                    start = Some(Start { past, regulator: Some(&cache.gain) });
                }
            }
        }

        let outcome = newton.solve_from(problem, start, budget);
        cache.has_table = false;
        self.tenure = match outcome {
            Some(Outcome { term_engaged: true, .. }) => 1,
            Some(Outcome { engaged: true, .. }) => tenure.checked_sub(1).unwrap_or(TENURE),
            _ => 0,
        };
        outcome.map_or(Status::NotFinite, |outcome| outcome.status)
    }
}
