//! When a stationary plan has to prove that it is a minimum, since Gauss-Newton cannot tell.
//!
//! That is after a cold start, and whenever the cost or the multipliers have risen well above a
//! fading record of what they were at the last test.

use super::super::step::Prediction;
use super::super::tuning::{DEARER, PERTURBATION, SADDLE_MEMORY};
use crate::Real;

/// What a stationary plan still needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mpc) enum Check {
    None,
    /// A recursion with the whole Hessian.
    Convexity,
    /// A small move. Newton's method comes back to a minimum, and leaves anything else.
    Perturbation,
}

/// What this call has shown.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    None,
    Convex,
    Perturbed,
}

#[derive(Clone, Copy)]
pub(in crate::mpc) struct Saddles<T> {
    /// The cost and the terms' multipliers at the last test, fading.
    record: [T; 2],
    evidence: Evidence,
}

impl<T: Real> Saddles<T> {
    pub const UNTESTED: Self = Self { record: [T::ZERO; 2], evidence: Evidence::None };

    #[inline(always)]
    pub fn begin_call(&mut self) {
        self.evidence = Evidence::None;
    }

    /// Notes that a recursion has found the whole Hessian positive, near the plan.
    #[inline(always)]
    pub fn note_convex(&mut self) {
        if self.evidence == Evidence::None {
            self.evidence = Evidence::Convex;
        }
    }

    /// Whether the plan may be perturbed, which it is once in a call.
    #[inline(always)]
    pub fn claim_perturbation(&mut self) -> bool {
        core::mem::replace(&mut self.evidence, Evidence::Perturbed) != Evidence::Perturbed
    }

    /// A first plan that is stationary may be flat to second order too, as an empty tank is.
    #[inline(always)]
    pub fn check(&mut self, prediction: &Prediction<T>, is_first_plan: bool) -> Check {
        // Below this cost, a perturbation would be negligible.
        let floor = prediction.negligible / PERTURBATION.into();
        if prediction.cost <= floor && !prediction.has_terms {
            return Check::None;
        }
        let now = [
            prediction.cost + floor,
            if prediction.has_terms { prediction.multiplier_norm } else { T::ZERO },
        ];
        let [cost, multipliers] = self.record.map(|record| record * DEARER.into());
        match self.evidence {
            Evidence::None | Evidence::Convex if is_first_plan => return Check::Perturbation,
            Evidence::None if now[0] > cost || now[1] > multipliers + floor => {
                return Check::Convexity;
            }
            Evidence::None => {}
            Evidence::Convex | Evidence::Perturbed => self.record = now,
        }
        self.record = self.record.map(|record| record * SADDLE_MEMORY.into());
        Check::None
    }
}
