//! The main loop.

use super::Solve;
use super::progress::{Advice, Progress, STIFFENING};
use super::start::{Past, Start};
use crate::model::{Model, Scheme};
use crate::mpc::problem::Budget;
use crate::{Real, Status};

/// What a solve leaves for the controller to know.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Outcome {
    pub status: Status,
    /// Whether any term or state bound is in play.
    pub engaged: bool,
    /// Whether a term is.
    pub term_engaged: bool,
    /// What the plan is good for at the next call.
    pub past: Past,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Makes a new current plan, or gives `None` if no plan from this state is finite.
    #[inline(never)]
    pub fn solve(mut self, start: Start<T, NX, NU>, budget: &mut Budget) -> Option<Outcome> {
        if !self.begin(start) {
            return None;
        }
        let mut progress = Progress::new();
        let mut status = self.iterate(&mut progress, budget);

        if self.relaxed && !self.tighten() {
            return None;
        }
        if NC > 0 && status != Status::Solved {
            self.mend_first_input();
        }
        if self.met_nan {
            status = Status::NotFinite;
        } else if status == Status::Solved && !self.problem.first_change_is_possible() {
            status = Status::Infeasible;
        } else if status == Status::Solved && M::Integrator::SLOPE_ORDER != M::Integrator::ORDER {
            status = Status::Stalled;
        }
        let doubtful =
            progress.is_far_off() || matches!(status, Status::Infeasible | Status::NotFinite);
        Some(Outcome {
            status,
            engaged: progress.findings().engaged,
            term_engaged: progress.findings().term_engaged,
            past: if doubtful { Past::Doubtful } else { Past::WarmStart },
        })
    }

    /// The main loop: a Newton step on the barrier function, then new multipliers.
    #[inline(always)]
    fn iterate(&mut self, progress: &mut Progress<T>, budget: &mut Budget) -> Status {
        loop {
            if let Err(status) = budget.spend() {
                return status;
            }
            let Some(direction) = self.sweep_backward(progress.damping) else {
                return Status::NotFinite;
            };
            let step = self.search(&direction, progress.first_trial());
            let findings = self.update_multipliers(step.length, progress.freedom(&direction));

            if findings.not_finite {
                return Status::NotFinite;
            }
            if progress.is_solution(&direction, &findings)
                && (!self.relaxed || self.stays_feasible_when_tightened())
            {
                self.set_stiffness(self.problem.goals.stiffness);
                return Status::Solved;
            }

            let rising = self.raise_stiffness();
            match progress.review(&direction, &step, &findings, rising) {
                Advice::CarryOn => {}
                Advice::Relax => self.relax(),
                Advice::Stiffen => self.set_stiffness(self.scales.stiffness * STIFFENING.into()),
                Advice::Nudge => self.nudge(),
                Advice::Infeasible => return Status::Infeasible,
                Advice::Stalled => return Status::Stalled,
            }
        }
    }
}
