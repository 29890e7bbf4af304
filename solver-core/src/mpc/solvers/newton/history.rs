//! What one call passes on to the next, beside its plan and its multipliers.

use super::direction::{Hessian, Reuse};
use super::iterate::Derivatives;
use super::limits::Relaxation;
use super::termination::Saddles;
use crate::Real;
use crate::mpc::stagewise::Samples;

/// What the current plan, already moved on in time, is good for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mpc) enum Past {
    Nothing,
    /// Its multipliers mean nothing, and a fresh plan may be better.
    Doubtful,
    WarmStart,
    /// It is the user's guess at the inputs.
    Inputs,
    /// It is a guess at the states too, which need not follow from the inputs.
    Guess,
}

#[derive(Clone, Copy)]
pub(super) struct History<T> {
    pub hessian: Hessian<T>,
    pub reuse: Reuse,
    pub derivatives: Derivatives,
    pub relaxation: Relaxation,
    pub saddles: Saddles<T>,
    pub samples: Samples<T>,
    /// The cost of the last plan whose sample was not doubted.
    pub cost: T,
}

impl<T: Real> History<T> {
    pub const NONE: Self = Self {
        hessian: Hessian::GAUSS_NEWTON,
        reuse: Reuse::NONE,
        derivatives: Derivatives::NONE,
        relaxation: Relaxation::InfeasibleStep,
        saddles: Saddles::UNTESTED,
        samples: Samples::NONE,
        cost: T::ZERO,
    };
}
