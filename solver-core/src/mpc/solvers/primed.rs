//! The real-time iteration, with Newton's method to prime it.

use super::Solver;
use super::newton::{Newton, Past};
use super::real_time::RealTime;
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plan, Problem};
use crate::{Error, Real, Settings, Status};

#[derive(Clone)]
pub(super) struct Primed<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    /// It owns the plan, and lends its memory.
    newton: Newton<T, NX, NU, N, NC>,
    real_time: RealTime<T, NX, NU, N, NC>,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for Primed<T, NX, NU, N, NC>
{
    const BLANK: Self = Self { newton: Newton::BLANK, real_time: RealTime::BLANK };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solver<T, NX, NU, N, NC> for Primed<T, NX, NU, N, NC>
{
    #[inline(always)]
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        _: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        self.real_time.set_up(model, terminal);
        Ok(())
    }

    fn spare(&mut self) -> &mut [T] {
        self.newton.spare()
    }

    #[inline(always)]
    fn anticipate<M: Model<NX, NU, NC>>(&mut self, problem: &Problem<M, T, NX, NU, N, NC>) {
        self.real_time.period(problem, self.newton.lend_all()).anticipate();
    }

    #[inline(always)]
    fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        self.real_time.period(problem, self.newton.lend_all()).step(budget)
    }

    #[inline(never)]
    fn prime<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        let Self { newton, real_time } = self;
        if real_time.has_plan() {
            newton.inherit_plan();
        }
        let start = if real_time.is_lost() { Past::Nothing } else { newton.past() };
        let _ = newton.set_up(problem.model, &Settings::new(), problem.terminal);
        let outcome = newton.solve_from(problem, start, budget);
        let status = outcome.map_or(Status::NotFinite, |outcome| outcome.status);
        real_time.period(problem, newton.lend_all()).take_over(status);
        status
    }

    #[inline(always)]
    fn plan(&self) -> &Plan<T, NX, NU, N> {
        self.newton.plan()
    }

    fn last_start(&self) -> Option<&[T; NX]> {
        self.real_time.has_plan().then_some(&self.plan().states.first)
    }

    fn rewrap(&mut self, turns: &[T; NX]) {
        self.real_time.rewrap(self.newton.lend().0, turns);
    }

    fn gain<M: Model<NX, NU, NC>>(&self, _: &M) -> [[T; NU]; NX] {
        self.real_time.gain(self.newton.policy())
    }

    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>) {
        self.newton.guess(inputs, states);
        self.real_time.start_from_guess(states.is_some());
    }

    fn reset(&mut self) {
        self.newton.reset();
        self.real_time.reset();
    }
}
