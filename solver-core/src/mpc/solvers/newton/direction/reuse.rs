//! When a step is found with old factors.
//!
//! The barrier parameter is fixed, so the Hessian moves only as fast as the plan does. The gradient
//! is always that of the current plan, so a step that is negligible still proves it stationary.

use super::super::tuning::{DOMINANT, FACTORS_LIFE, POLISH, REUSE_MARGIN};
use crate::Real;

#[derive(Clone, Copy)]
pub(in crate::mpc) struct Reuse {
    /// The steps that the factors have given since the one that they were made for.
    age: u8,
    /// Whether they were old at this call's first step.
    began_old: bool,
    /// Whether they are expected to settle the next call's first step.
    will_serve: bool,
}

impl Reuse {
    pub const NONE: Self = Self { age: 0, began_old: false, will_serve: false };

    /// The largest decrease for which a step from old factors is taken, if one is worth trying.
    #[inline(always)]
    pub fn allowance<T: Real>(&self, iteration: u32, is_last: bool, negligible: T) -> Option<T> {
        let most =
            if iteration > 1 && !is_last { T::from(POLISH) * negligible } else { T::INFINITY };
        (self.age < FACTORS_LIFE && (iteration > 1 || self.will_serve)).then_some(most)
    }

    #[inline(always)]
    pub fn note_factors(&mut self, are_old: bool) {
        self.age = if are_old { self.age.saturating_add(1) } else { 0 };
    }

    #[inline(always)]
    pub fn are_fresh(&self) -> bool {
        self.age == 0
    }

    /// Learns how well the call's first step did, from the `size` of a step in negligible decreases.
    #[inline(always)]
    pub fn note_step<T: Real>(&mut self, iteration: u32, size: T) {
        if iteration == 1 {
            (self.began_old, self.will_serve) = (self.age > 0, size <= T::ONE);
        } else if iteration == 2 {
            // Fresh factors say only what old ones could do at best.
            let margin = if self.began_old { REUSE_MARGIN } else { REUSE_MARGIN / DOMINANT };
            self.will_serve = size <= margin.into();
        }
    }
}
