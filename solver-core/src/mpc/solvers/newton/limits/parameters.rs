//! What is the same for all limits during one iteration, and each limit's k that follows from it.

use super::super::tuning::{DOMINANT, INPUT_STIFFNESS, MERIT_STIFFNESS, STIFFEST};
use super::pair::Margins;
use super::row::Row;
use crate::Real;

#[derive(Clone, Copy)]
pub(in crate::mpc) struct Parameters<T> {
    /// A limit's k over the cost's curvature.
    pub stiffness: T,
    /// The same for a hard limit that is only a penalty, or zero while all are enforced.
    pub penalty: T,
    /// While μ is zero, a limit is either active or inactive.
    pub mu: T,
    /// The size of the cost, which tells an ordinary multiplier from a large one.
    pub cost: T,
    /// Whether the cost had no curvature along the last step, so that only the limits give the Hessian any.
    pub is_flat: bool,
    /// Whether k is at least `stiffness` times the multiplier, as in the modified barrier.
    pub is_modified: bool,
    /// The violation that the step need not mend.
    pub overlooked: T,
    /// The merit function's k, over that of the Newton equations.
    pub merit_share: T,
}

impl<T: Real> Parameters<T> {
    pub const ZERO: Self = Self {
        stiffness: T::ZERO,
        penalty: T::ZERO,
        mu: T::ZERO,
        cost: T::ZERO,
        is_flat: false,
        is_modified: false,
        overlooked: T::ZERO,
        merit_share: T::ZERO,
    };

    #[inline(always)]
    pub fn set_stiffness(&mut self, stiffness: T) {
        self.stiffness = stiffness;
        self.merit_share = (T::from(MERIT_STIFFNESS) / stiffness).at_most((1.0 / DOMINANT).into());
    }

    #[inline(always)]
    pub fn is_centred(&self) -> bool {
        self.mu > T::ZERO
    }

    #[inline(always)]
    pub fn has_penalties(&self) -> bool {
        self.penalty > T::ZERO
    }

    #[inline(always)]
    pub fn is_penalty<const P: bool>(&self, row: &Row<T, P>) -> bool {
        row.is_hard() && self.has_penalties()
    }

    /// A margin within rounding is none, since no step could close it, and so is a violation that is
    /// overlooked.
    #[inline(always)]
    pub fn margins<const P: bool>(&self, row: &Row<T, P>) -> Margins<T> {
        let outside =
            row.rounding().at_least(if row.is_hard() { self.overlooked } else { T::ZERO });
        let counted = |margin: T| {
            if margin <= row.rounding() && margin >= -outside { T::ZERO } else { margin }
        };
        let above_min = counted(row.value - row.limit.min);
        let below_max = counted(row.limit.max - row.value);
        if row.is_equality() && (above_min == T::ZERO || below_max == T::ZERO) {
            return Margins { above_min: T::ZERO, below_max: T::ZERO };
        }
        Margins { above_min, below_max }
    }

    /// k, and the λ that the step starts from.
    #[inline(always)]
    pub fn k_and_multiplier<const P: bool>(&self, row: &Row<T, P>, multiplier: T) -> (T, T) {
        let (size, mut curvature) = (multiplier.abs(), row.curvature);
        if self.is_penalty(row) {
            return (self.penalty * curvature, T::ZERO);
        } else if self.has_penalties()
            || self.is_modified
            || size * size > curvature * self.cost
            || size > curvature * row.width()
        {
            curvature = self.raised(curvature, size, row.width());
        }
        // A projected limit adds to a diagonal that no elimination cancels, so it can be stiffer.
        let curvature =
            if row.is_projected { curvature * INPUT_STIFFNESS.into() } else { curvature };
        (self.stiffness * curvature, multiplier)
    }

    /// k follows the cost's curvature until the shift λ/k reaches a fixed length. Beyond that it
    /// follows the multiplier, as in the modified barrier, so that it can hold any.
    #[inline(never)]
    fn raised(&self, own: T, multiplier: T, width: T) -> T {
        // The limits that are enforced have to stand up to those that are penalties.
        let least = own * (T::from(1.0 / DOMINANT) * self.penalty).at_least(T::ONE);
        let mut curvature = least;
        if multiplier * multiplier > curvature * self.cost {
            curvature = curvature.at_least(multiplier * (own / self.cost).sqrt());
        }
        if multiplier > curvature * width && width > T::ZERO {
            curvature = multiplier / width;
        }
        let curvature = curvature.at_most(least.at_least(own * STIFFEST.into()));
        if self.is_modified { curvature.at_least(multiplier) } else { curvature }
    }
}
