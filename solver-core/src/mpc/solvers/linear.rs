//! A linear plant's two solvers: when Newton's method takes a step in place of the active set, and
//! what it starts from.

use super::Solver;
use super::active_set::{ActiveSet, Declined, Resumption};
use super::newton::{Activity, Newton, Outcome, Past};
use crate::kernels::{all_finite, any};
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plan, Problem};
use crate::unroll::apart;
use crate::{Error, Real, Settings, Status};

/// Trying the active set costs Newton's method its warm start. So once it has declined some
/// limits, it waits this many calls. After a term that is not affine, it waits until none is active.
/// After a ramp, it waits for a solved plan, and adopts the limits that are active in that.
const TENURE: u8 = 8;

#[derive(Clone)]
pub(super) struct Linear<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    active_set: ActiveSet<T, NX, NU, N, NC>,
    /// It owns the plan, and lends its memory.
    newton: Newton<T, NX, NU, N, NC, 0>,
    /// Whether the active set made the current plan.
    is_fast: bool,
    /// Why it last made none.
    declined: Declined,
    /// The calls for which Newton's method keeps the job.
    tenure: u8,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for Linear<T, NX, NU, N, NC>
{
    const BLANK: Self = Self {
        active_set: ActiveSet::BLANK,
        newton: Newton::BLANK,
        is_fast: false,
        declined: Declined::NotFinite,
        tenure: 0,
    };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solver<T, NX, NU, N, NC> for Linear<T, NX, NU, N, NC>
{
    #[inline(never)]
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        settings: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        let Self { active_set, newton, .. } = self;
        apart(|| newton.set_up(model, settings, terminal))?;
        active_set.set_up(model, terminal, newton.past() == Past::Nothing, || newton.lend())
    }

    fn spare(&mut self) -> &mut [T] {
        self.active_set.spare()
    }

    fn is_set_up_for(&self, settings: &Settings) -> bool {
        let must_regain_table =
            self.active_set.has_lost_table() && self.newton.past() == Past::Nothing;
        !must_regain_table
            && (self.active_set.is_factorised() || self.newton.is_set_up_for(settings))
    }

    #[inline(always)]
    fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        let Self { active_set, newton, .. } = self;
        let (was_fast, past) = (core::mem::take(&mut self.is_fast), newton.past());
        let tenure = if past == Past::WarmStart { self.tenure } else { 0 };
        let mut start = past;
        // Only terms can give a linear plant several good plans for a guess to choose between.
        let follows_guess = NC > 0 && matches!(past, Past::Inputs | Past::Guess);
        // A robot that Newton's method is steering back inside its bounds would only be declined.
        let (limits, slack) = (problem.state_limits(1), problem.tolerances.feasibility);
        let is_outside = || any(&array!(NX, |i| limits[i].is_broken_by(problem.start[i], slack)));
        let is_recovering = !was_fast && past != Past::Nothing && is_outside();
        if active_set.takes(problem)
            && !is_recovering
            && !follows_guess
            && all_finite(&problem.start)
            && tenure == 0
        {
            let resumption = match (self.declined, past) {
                _ if was_fast => Resumption::OwnSet,
                (Declined::Ramp, Past::WarmStart) => Resumption::FromPlan,
                _ => Resumption::Empty,
            };
            match active_set.solve(problem, newton.lend(), resumption, budget) {
                Ok(status) => {
                    newton.inherit_plan();
                    (self.is_fast, self.declined) = (true, Declined::NotFinite);
                    return status;
                }
                Err(declined) => {
                    self.declined = declined;
                    start = match declined {
                        // A term that is not affine need not be finite where it is taken to be.
                        Declined::NotFinite if NC == 0 => {
                            active_set.lose_gains();
                            return newton.coast(problem);
                        }
                        _ if was_fast || past == Past::Nothing => Past::Nothing,
                        _ => Past::Doubtful,
                    };
                }
            }
        }

        active_set.lose_gains();
        let outcome = newton.solve_from(problem, start, budget);
        self.tenure = match (outcome, self.declined) {
            _ if is_recovering => 0,
            (None, _) | (Some(Outcome { status: Status::Solved, .. }), Declined::Ramp) => 0,
            (Some(Outcome { activity, .. }), Declined::Curved) => {
                u8::from(activity == Activity::Terms)
            }
            (Some(Outcome { activity: Activity::None, .. }), _) => 0,
            _ => tenure.checked_sub(1).unwrap_or(TENURE),
        };
        outcome.map_or(Status::NotFinite, |outcome| outcome.status)
    }

    #[inline(always)]
    fn plan(&self) -> &Plan<T, NX, NU, N> {
        self.newton.plan()
    }

    fn last_start(&self) -> Option<&[T; NX]> {
        self.newton.last_start()
    }

    fn rewrap(&mut self, turns: &[T; NX]) {
        self.newton.rewrap(turns);
    }

    fn gain<M: Model<NX, NU, NC>>(&self, model: &M) -> [[T; NU]; NX] {
        let own = self.is_fast.then(|| self.active_set.gain(model, self.newton.policy())).flatten();
        own.unwrap_or_else(|| self.newton.gain(model))
    }

    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>) {
        self.is_fast = false;
        self.newton.guess(inputs, states);
    }

    fn reset(&mut self) {
        self.is_fast = false;
        self.newton.reset();
    }
}
