//! Newton's method on the barrier function, for any model.
//!
//! The dynamics are eliminated by simulating them, and the inputs are kept within their bounds by
//! projection. So every iterate is a real trajectory, and the solve can stop at any of them.

mod changes;
mod line_search;
mod multipliers;
mod progress;
mod quadratic;
mod repair;
mod riccati;
mod rollout;
mod scales;

use super::budget::Budget;
use super::model::Model;
use super::problem::Problem;
use super::workspace::{Contents, Workspace};
use crate::{Real, Status};
use progress::{Advice, Progress, STIFFENING};
use rollout::Law;
pub(super) use scales::Scales;

#[allow(missing_docs)]
pub static mut TUNE: [f32; 16] =
    [1.0, 4.0, 0.5, 1.0, 2.0, 0.1, 1.0, 10.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
#[allow(missing_docs)]
pub static mut LOG: fn(core::fmt::Arguments) = |_| {};
#[allow(unsafe_code)]
fn tune<T: Real>(i: usize) -> T {
    unsafe { TUNE[i] }.into()
}

/// Where a solve starts from.
#[derive(Clone, Copy)]
pub(super) struct Start<'a, T, const NX: usize, const NU: usize> {
    pub past: Past,
    /// An LQR gain for a fresh plan, with its offsets in the policy. Without one, a fresh plan
    /// leaves the inputs at rest.
    pub regulator: Option<&'a [[T; NU]; NX]>,
}

/// What the last call's plan, already moved on in time, is good for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Past {
    Nothing,
    /// It broke its limits badly. Its multipliers mean nothing, and a fresh plan may be better.
    Doubtful,
    WarmStart,
}

/// What a solve leaves for the controller to know.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub status: Status,
    /// Whether the current plan starts from this call's state.
    pub planned: bool,
    /// Whether any term or state bound is in play.
    pub engaged: bool,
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
    engaged: bool,
    troubled: bool,
    met_nan: bool,
}

impl<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Newton<'a, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    #[inline(never)]
    pub fn solve(
        problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
        workspace: &'a mut Workspace<T, NX, NU, N, NC>,
        scales: &'a mut Scales<T, NX, NU, NC>,
        start: Start<T, NX, NU>,
        budget: &mut Budget,
    ) -> Outcome {
        let mut newton =
            Self { problem, workspace, scales, engaged: true, troubled: false, met_nan: false };
        let planned = newton.begin(start);
        let mut status = if planned { newton.iterate(budget) } else { Status::NotFinite };
        if NC > 0 && planned && status != Status::Solved {
            newton.mend_first_input();
        }
        if newton.met_nan {
            status = Status::NotFinite;
        }
        let doubtful = newton.troubled || matches!(status, Status::Infeasible | Status::NotFinite);
        let past = if doubtful { Past::Doubtful } else { Past::WarmStart };
        Outcome { status, planned, engaged: newton.engaged, past }
    }

    /// The main loop.
    #[inline(always)]
    fn iterate(&mut self, budget: &mut Budget) -> Status {
        let mut progress = Progress::new();
        loop {
            if let Err(status) = budget.spend() {
                return status;
            }
            let Some(direction) = self.sweep_backward(progress.damping) else {
                return Status::NotFinite;
            };
            let length = self.search(&direction, progress.longest_step);
            let findings = self.update_multipliers(length, progress.multipliers_may_grow);
            #[allow(unsafe_code)]
            #[cfg(not(target_os = "none"))]
            unsafe {
                LOG(format_args!(
                    "  it {} k {:.0} merit {:.6} dec {:.2e} thr {:.1e} len {:.3} slack {:.1e} strain {:.1e} viol {:.1e} damp {}",
                    budget.used(),
                    self.scales.stiffness,
                    direction.merit,
                    direction.decrement.into() as f64,
                    direction.negligible.into() as f64,
                    length,
                    findings.slack.into() as f64,
                    findings.strain.into() as f64,
                    self.workspace.plans.current().violation.into() as f64,
                    progress.damping
                ))
            };
            let cost = self.workspace.plans.current().cost;
            (self.engaged, self.troubled) = (findings.engaged, findings.strain > cost * tune(7));

            let optimal = direction.decrement.at_least(findings.slack) <= direction.negligible;
            if optimal && findings.feasible && !findings.provisional && progress.damping == T::ZERO
            {
                self.set_stiffness(self.problem.goals.stiffness);
                return Status::Solved;
            }

            let rising = self.raise_stiffness();
            match progress.review(&direction, length, &findings, cost, rising) {
                Advice::CarryOn => {}
                Advice::Stiffen => self.set_stiffness(self.scales.stiffness * STIFFENING.into()),
                Advice::Nudge if NC > 0 => self.nudge(),
                Advice::Nudge => {}
                Advice::Infeasible => return Status::Infeasible,
                Advice::Stalled => return Status::Stalled,
            }
        }
    }

    /// Simulates a first plan, and returns whether it is finite.
    #[inline(always)]
    fn begin(&mut self, start: Start<T, NX, NU>) -> bool {
        let (fixed, pace) = (self.problem.goals.stiffness, self.problem.pace());
        if start.past == Past::WarmStart {
            self.workspace.multipliers.shift(pace);
        } else {
            self.workspace.multipliers.clear();
        }
        let stiffness = if start.past == Past::Nothing { tune(6) } else { self.scales.stiffness };
        self.set_stiffness(if self.scales.is_calibrated() {
            stiffness.at_most(fixed)
        } else {
            T::ZERO
        });

        let mut best = T::INFINITY;
        if start.past != Past::Nothing {
            let has_gains = self.workspace.policy.contents == Contents::Gains;
            let feedback = Law::Feedback { ahead: usize::from(pace > 0.5) };
            best = self.adopt(if has_gains { feedback } else { Law::OpenLoop }, best);
        }
        if start.past != Past::WarmStart || best == T::INFINITY {
            best = self.adopt(start.regulator.map_or(Law::Rest, Law::Regulator), best);
        }
        // New weights need new scales, but not the step without barriers that a cold start takes.
        if start.past != Past::Nothing && !self.scales.is_calibrated() && best < T::INFINITY {
            self.met_nan |= self.sweep_backward(T::ZERO).is_none();
            self.set_stiffness(fixed);
        }
        best < T::INFINITY
    }

    /// After a cold start the stiffness climbs to its fixed value, and this returns true. Starting
    /// stiff would commit the plan to whichever side of an obstacle it met first.
    #[inline(always)]
    fn raise_stiffness(&mut self) -> bool {
        let (now, fixed) = (self.scales.stiffness, self.problem.goals.stiffness);
        if now < fixed {
            self.set_stiffness((now * tune(1)).at_least(tune(0)).at_most(fixed));
        }
        now < fixed
    }

    #[inline(always)]
    fn set_stiffness(&mut self, stiffness: T) {
        self.scales.set_stiffness(stiffness, self.problem.goals.barrier);
    }
}
