//! The fast path for linear, time-invariant plants: the same Newton method, done in the dual.
//!
//! The cost has one Hessian for all calls, so its Riccati recursion is run once. The barrier's
//! curvature on the few limits that are in play is a low-rank change to that Hessian, and is handled
//! as a small system over those limits. Solving that system is the second-order multiplier update.

mod adopt;
mod cache;
mod carry;
mod factor;
mod first_input;
mod gain;
mod hand_over;
mod iterate;
mod kept;
mod offsets;
mod plant;
mod regulated;
mod regulator;
mod responses;
mod riccati;
mod rollout;
mod room;
mod row;
mod search;
mod set_up;
mod staged;
mod table;
mod terms;
mod working_set;

use cache::Cache;

use super::Solver;
use super::newton::Newton;
use crate::kernels::Fingerprint;
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plan, Problem};
use crate::unroll::apart;
use crate::{Error, Real, Settings, Status};

#[derive(Clone)]
pub(super) struct ActiveSet<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    cache: Cache<T, NX, NU, N, NC>,
    /// Identifies the problem that the cache is for. `None` if the method cannot take the model.
    factorised: Option<Fingerprint>,
    /// Identifies which variables have limits, and the slopes of those that are terms.
    rows: Fingerprint,
    /// Takes the steps that this method declines, and owns the plan.
    newton: Newton<T, NX, NU, N, NC, 0>,
    /// Whether this method made the current plan.
    is_in_charge: bool,
    /// The calls for which Newton's method keeps the job.
    tenure: u8,
    /// Whether it got the job for a term that is not affine.
    met_a_curve: bool,
    /// Whether it got it for limits on change.
    met_a_ramp: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for ActiveSet<T, NX, NU, N, NC>
{
    const BLANK: Self = Self {
        cache: Cache::UNPREPARED,
        factorised: None,
        rows: Fingerprint::ZERO,
        newton: Newton::BLANK,
        is_in_charge: false,
        tenure: 0,
        met_a_curve: false,
        met_a_ramp: false,
    };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solver<T, NX, NU, N, NC> for ActiveSet<T, NX, NU, N, NC>
{
    #[inline(never)]
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        settings: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        let factorised = self.factorised.take();
        apart(|| self.newton.set_up(model, settings, terminal))?;
        self.factorise(model, terminal, factorised)
    }

    fn spare(&mut self) -> &mut [T] {
        self.factorised = None;
        self.cache.room.all()
    }

    fn is_set_up_for(&self, settings: &Settings) -> bool {
        !self.must_regain_table()
            && (self.factorised.is_some() || self.newton.is_set_up_for(settings))
    }

    #[inline(always)]
    fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        self.solve_or_hand_over(problem, budget)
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
        if !(self.is_in_charge && self.cache.has_gains) {
            return self.newton.gain(model);
        }
        let (terminal, origin) = ([[T::ZERO; NX]; NX], [T::ZERO; NX]);
        let problem = set_up::without_a_state(model, &terminal, &origin);
        self.cache.first_gain(&problem, self.newton.policy())
    }

    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>) {
        self.is_in_charge = false;
        self.newton.guess(inputs, states);
    }

    fn reset(&mut self) {
        self.is_in_charge = false;
        self.newton.reset();
    }
}
