//! The main loop.

use super::Solve;
use super::backward::NoStep;
use super::start::Past;
use crate::model::{Model, Scheme};
use crate::mpc::problem::Budget;
use crate::{Real, Status};

/// Σ λ·violation over the cost, beyond which multipliers are not kept for the next call.
const WOUND_UP: f32 = 10.0;

/// What a solve leaves for the next call to know.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Outcome {
    pub status: Status,
    /// Whether any limit is in play.
    pub engaged: bool,
    /// Whether a term is.
    pub term_engaged: bool,
    /// What the plan is good for.
    pub past: Past,
}

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Whether the problem is a convex quadratic program, and so its own linearisation.
    pub(super) const IS_QUADRATIC: bool = M::Integrator::LINEAR && NC == 0;

    /// Makes a new current plan, or gives `None` if no plan from this state is finite.
    #[inline(never)]
    pub fn solve(&mut self, past: Past, budget: &mut Budget) -> Option<Outcome> {
        self.begin(past)?;
        let status = self.iterate(budget);
        self.finish(status)
    }

    /// The main loop: a Newton step on the barrier function, then new multipliers.
    #[inline(always)]
    fn iterate(&mut self, budget: &mut Budget) -> Status {
        loop {
            if let Err(status) = budget.spend() {
                return status;
            }
            self.linearise();
            match self.sweep_backward(budget) {
                Ok(promise) => self.update_multipliers(promise, budget),
                Err(NoStep::NotConvex) => {
                    self.leave_curvature_out();
                    continue;
                }
                Err(NoStep::NotFinite) => return Status::NotFinite,
            }
            let converged = self.has_converged();
            let step = self.search(converged, budget);

            let verdict = if converged { self.conclude(budget) } else { self.adapt(step, budget) };
            if let Some(status) = verdict {
                return status;
            }
        }
    }

    /// Leaves a real plan, and a status that describes it.
    #[inline(always)]
    fn finish(&mut self, mut status: Status) -> Option<Outcome> {
        if !self.plan.is_real() && self.leave_guess(false).met_nan {
            return None;
        }
        if status == Status::Interrupted && !self.plan.is_new && self.workspace.has_gains {
            self.take_untried_step();
        }
        self.history.has_slopes = status == Status::Solved && self.plan.is_linearised;
        self.history.factors.fit = self.plan.is_factored && !self.found.engaged;
        if status == Status::Solved {
            self.decide();
            self.regime.penalty = T::ZERO;
            // Rough derivatives prove no optimum, and neither does rounding.
            if !M::Integrator::SLOPE_RULE.is(M::Integrator::RULE)
                || self.problem.goals.tolerance < T::EPSILON
            {
                status = Status::Stalled;
            }
        } else if self.progress.nan_searches > 0 {
            status = Status::NotFinite;
        } else if NC > 0 && !self.plan.is_feasible {
            self.mend_first_input();
        }
        let found = &self.found;
        // Multipliers that strain against each other estimate nothing, and would only wind up.
        let wound_up = status != Status::Solved && found.push > T::from(WOUND_UP) * found.size();
        let doubtful = wound_up || matches!(status, Status::Infeasible | Status::NotFinite);
        Some(Outcome {
            status,
            engaged: found.engaged,
            term_engaged: found.term_engaged,
            past: if doubtful { Past::Doubtful } else { Past::WarmStart },
        })
    }
}
