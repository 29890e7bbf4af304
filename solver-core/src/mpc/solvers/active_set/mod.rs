//! The fast path for linear, time-invariant plants: a dual active-set method.
//!
//! The cost has one Hessian for all calls, so its Riccati recursion is run once. The barrier's
//! curvature on the few limits that are active is a low-rank change to that Hessian, and is handled
//! as a small system over those limits. Solving that system is the second-order multiplier update.

mod adopt;
mod cache;
mod carry;
mod factor;
mod first_input;
mod gain;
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

use crate::kernels::Fingerprint;
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plans, Policy, Problem};
use crate::{Real, Status};

/// Why the method has made no plan.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Declined {
    NotFinite,
    /// A term that is not affine is active.
    Curved,
    /// Long runs of limits on change are forming.
    Ramp,
    /// The factors need the memory that the table has.
    Full,
    /// The limits contradict each other or are too many, or rounding is beyond the tolerance.
    Hard,
}

/// The working set that a solve begins with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Resumption {
    /// That of the last call, which this method took.
    OwnSet,
    /// The limits that are active in the current plan.
    FromPlan,
    Empty,
}

/// The memory that it borrows.
type Lent<'a, T, const NX: usize, const NU: usize, const N: usize> =
    (&'a mut Plans<T, NX, NU, N>, &'a mut Policy<T, NX, NU, N>);

#[derive(Clone)]
pub(super) struct ActiveSet<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    cache: Cache<T, NX, NU, N, NC>,
    /// Identifies the problem that the cache is for. `None` if the method cannot take the model.
    factorised: Option<Fingerprint>,
    /// Identifies which variables have limits, and the gradients of those that are terms.
    rows: Fingerprint,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for ActiveSet<T, NX, NU, N, NC>
{
    const BLANK: Self =
        Self { cache: Cache::UNPREPARED, factorised: None, rows: Fingerprint::ZERO };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    ActiveSet<T, NX, NU, N, NC>
{
    /// Memory for the scratch of other set-up work, at the price of doing its own again.
    pub fn spare(&mut self) -> &mut [T] {
        self.factorised = None;
        self.cache.room.all()
    }

    pub fn is_factorised(&self) -> bool {
        self.factorised.is_some()
    }

    /// Whether its table has made way for a large working set.
    pub fn has_lost_table(&self) -> bool {
        self.cache.lost_table
    }

    /// Whether the method is worth trying on a problem.
    #[inline(always)]
    pub fn takes<M: Model<NX, NU, NC>>(&self, problem: &Problem<M, T, NX, NU, N, NC>) -> bool {
        self.is_factorised()
            && self.cache.can_meet(&problem.tolerances)
            && problem.first_change_is_possible()
    }

    /// Makes a new current plan.
    #[inline(always)]
    pub fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        (plans, policy): Lent<T, NX, NU, N>,
        resumption: Resumption,
        budget: &mut Budget,
    ) -> Result<Status, Declined> {
        let cache = &mut self.cache;
        if resumption != Resumption::OwnSet {
            cache.room.rows.clear();
            cache.offsets.are_kept = false;
            if problem.is_ramped() && resumption == Resumption::FromPlan {
                cache.adopt(problem, (plans, policy));
            }
        }
        match cache.solve(problem, (plans, policy), budget) {
            Err(Declined::Full) if !problem.is_tabulated() => {
                cache.solve_without_table(problem, (plans, policy), budget)
            }
            ending => ending,
        }
    }

    /// Notes that the policy's memory has been written over.
    #[inline(always)]
    pub fn lose_gains(&mut self) {
        self.cache.has_gains = false;
    }

    /// Its last plan's ∂u₀/∂x₀, if the policy still holds its gains.
    pub fn gain<M: Model<NX, NU, NC>>(
        &self,
        model: &M,
        policy: &Policy<T, NX, NU, N>,
    ) -> Option<[[T; NU]; NX]> {
        let (terminal, origin) = ([[T::ZERO; NX]; NX], [T::ZERO; NX]);
        let problem = set_up::without_a_state(model, &terminal, &origin);
        self.cache.has_gains.then(|| self.cache.first_gain(&problem, policy))
    }
}
