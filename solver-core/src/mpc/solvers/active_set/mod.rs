//! The fast path for linear, time-invariant plants: the same Newton method, done in the dual.
//!
//! With an LQR terminal weight, the Riccati recursion gives the same gain at every stage and every
//! call, so it is factorised once. The barrier's curvature on the few bounds that are in play is a
//! low-rank change to that Hessian, and is handled as a small system over those bounds. Solving
//! that system is the second-order multiplier update.

mod cache;
mod factor;
mod found;
mod hand_over;
mod iterate;
mod responses;
mod sweep;
mod working_set;

use cache::Cache;

use super::Solver;
use super::newton::Newton;
use crate::kernels::any;
use crate::model::{Blank, Model, Stage, Terminal, is_even};
use crate::mpc::problem::{Budget, Fingerprint, Lqr, Plan, Problem};
use crate::unroll::rolled;
use crate::{Error, Fault, Real, Settings, Status};

#[derive(Clone)]
pub(super) struct ActiveSet<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    cache: Cache<T, NX, NU>,
    /// What the multipliers add to each stage's input.
    pushes: [[T; NU]; N],
    /// Identifies the problem that the cache is for. `None` if the method cannot take the model.
    factorised: Option<Fingerprint>,
    /// Takes the steps that this method declines, and owns the plan.
    newton: Newton<T, NX, NU, N, NC>,
    /// Whether this method made the current plan.
    is_in_charge: bool,
    /// The calls for which Newton's method keeps the job.
    tenure: u8,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for ActiveSet<T, NX, NU, N, NC>
{
    const BLANK: Self = Self {
        cache: Cache::UNPREPARED,
        pushes: [[T::ZERO; NU]; N],
        factorised: None,
        newton: Newton::BLANK,
        is_in_charge: false,
        tenure: 0,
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
        if !Self::takes(model) {
            return self.newton.set_up(model, settings, terminal);
        }
        let mut lqr = Lqr::ZERO;
        let about =
            if let Terminal::LqrAbout(state) = model.terminal() { state } else { [0.0; NX] };
        let fingerprint = lqr.fill::<M, N, NC>(model, &about)?;
        lqr.check_linear::<M, N, NC>(model)?;
        if factorised != Some(fingerprint) {
            self.newton.calibrate(&lqr, terminal);
            self.newton.lose_gains();
            if !self.cache.factorise::<M, N, NC>(model, &lqr, terminal, self.newton.lend().1) {
                return Err(Error::new("dynamics", Fault::NotFinite));
            }
        }
        self.newton.guess_terms(model);
        self.factorised = Some(fingerprint);
        Ok(())
    }

    fn is_set_up_for(&self, settings: &Settings) -> bool {
        self.factorised.is_some() || self.newton.is_set_up_for(settings)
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
    fn plan(&self) -> &Plan<T, NX, NU, N, NC> {
        self.newton.plan()
    }

    fn last_start(&self) -> Option<&[T; NX]> {
        self.newton.last_start()
    }

    fn rewrap(&mut self, turns: &[T; NX]) {
        self.newton.rewrap(turns);
    }

    fn gain<M: Model<NX, NU, NC>>(&self, model: &M) -> [[T; NU]; NX] {
        match (self.is_in_charge, self.cache.has_table) {
            (true, true) => self.cache.first_gain::<M, N, NC>(model, self.newton.policy()),
            (true, false) => self.cache.gain,
            (false, _) => self.newton.gain(model),
        }
    }

    fn reset(&mut self) {
        self.is_in_charge = false;
        self.newton.reset();
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    ActiveSet<T, NX, NU, N, NC>
{
    /// Whether the model is LQR with bounds, with stages of one length that are weighted alike.
    fn takes<M: Model<NX, NU, NC>>(model: &M) -> bool {
        let first = model.weights(Stage::new(0, N));
        let alike = |stage| {
            let weights = model.weights(stage);
            same(&weights.state, &first.state)
                && same(&weights.input, &first.input)
                && same(&weights.rest, &first.rest)
                && weights.change.is_none()
                && model.bounds(stage).change.is_none()
        };
        matches!(model.terminal(), Terminal::Lqr | Terminal::LqrAbout(_))
            && is_even(model, N)
            && rolled::<N>().all(|k| alike(Stage::new(k, N)))
    }
}

/// Unrolled, so that it costs nothing where the weights are constants.
#[inline(always)]
fn same<const D: usize>(a: &[f32; D], b: &[f32; D]) -> bool {
    !any(&array!(D, |i| a[i] != b[i]))
}
