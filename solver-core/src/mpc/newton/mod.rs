//! Newton's method on the barrier function, for any model.
//!
//! The dynamics are eliminated by simulating them, and the inputs are kept within their bounds by
//! projection. So an iterate is a real trajectory, and the solve can stop at any of them.

mod changes;
mod line_search;
mod multipliers;
mod progress;
mod quadratic;
mod repair;
mod riccati;
mod rollout;
mod scales;
mod start;
#[cfg(test)]
mod tests;
mod update;

use super::budget::Budget;
use super::model::{Model, Scheme};
use super::problem::Problem;
use super::workspace::Workspace;
use crate::{Real, Status};
use progress::{Advice, Progress, STIFFENING};
pub(super) use scales::Scales;
pub(super) use start::{Past, Start};

/// What a solve leaves for the controller to know.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub status: Status,
    /// Whether any term or state bound is in play.
    pub engaged: bool,
    /// Whether a term is.
    pub term_engaged: bool,
    /// What the plan is good for at the next call.
    pub past: Past,
}

pub(super) struct Newton<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    workspace: &'a mut Workspace<T, NX, NU, N, NC>,
    scales: &'a mut Scales<T, NX, NU, NC>,
    /// Whether the inputs after the first are, for now, kept by a barrier instead of by projection.
    relaxed: bool,
    /// Whether the last rollout had to project one of those inputs.
    clamped: bool,
    met_nan: bool,
}

impl<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Newton<'a, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    #[inline(always)]
    pub fn new(
        problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
        workspace: &'a mut Workspace<T, NX, NU, N, NC>,
        scales: &'a mut Scales<T, NX, NU, NC>,
    ) -> Self {
        Self { problem, workspace, scales, relaxed: false, clamped: false, met_nan: false }
    }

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
