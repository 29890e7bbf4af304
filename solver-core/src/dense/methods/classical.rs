//! The classical methods, as baselines.

use super::{Method, restart};
use crate::Real;
use crate::barrier::augmented;
use crate::barrier::classical::{inverse_barrier, log_barrier};
use crate::dense::schedule::Growth;
use crate::dense::workspace::Term;

impl<T: Real, const N: usize, const M: usize, const P: usize> Method<T, N, M, P> {
    /// The quadratic penalty k·min(c, 0)²/2 + k·g²/2. k starts at 10 and rises tenfold.
    pub const fn penalty() -> Self {
        Self::without_multipliers(augmented)
    }

    /// The log barrier −ln(c)/k, with a quadratic penalty on equalities. k starts at 10 and rises
    /// tenfold. From a start that is not strictly feasible, it first finds one that is.
    pub const fn log_barrier() -> Self {
        Self::interior(log_barrier)
    }

    /// The inverse barrier 1/(k·c), and otherwise as [`log_barrier`](Self::log_barrier).
    pub const fn inverse_barrier() -> Self {
        Self::interior(inverse_barrier)
    }

    /// The augmented Lagrangian of Hestenes and Powell, with Rockafellar's term for inequalities.
    /// k starts at 100, and rises only as a last resort.
    pub const fn augmented_lagrangian() -> Self {
        Self { first_multiplier: 0.0, ..Self::new(augmented, Self::inexact_minimiser) }
    }

    const fn without_multipliers(term: Term<T>) -> Self {
        Self {
            update: None,
            first_parameter: 10.0,
            growth: Growth::OnRequest,
            ..Self::new(term, Self::inexact_minimiser)
        }
    }

    const fn interior(term: Term<T>) -> Self {
        Self { restart: Some(restart::step), has_dual: false, ..Self::without_multipliers(term) }
    }
}
