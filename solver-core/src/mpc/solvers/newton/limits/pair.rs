//! A limit's multiplier and slack, and its distances from its two ends.

use crate::Real;

#[derive(Clone, Copy)]
pub(in crate::mpc) struct Pair<T> {
    /// Positive on the minimum, negative on the maximum, and zero for a limit that is inactive.
    pub multiplier: T,
    /// While the limits are centred, how far inside that end the quantity is taken to be.
    /// Otherwise it keeps the last multiplier that could be trusted, for centring to start from.
    pub slack: T,
}

impl<T: Real> Pair<T> {
    pub const INACTIVE: Self = Self { multiplier: T::ZERO, slack: T::ZERO };

    /// A limit that is active, with no multiplier known yet.
    #[inline(always)]
    pub fn touching(on_min: bool) -> Self {
        let multiplier = if on_min { T::MIN_POSITIVE } else { -T::MIN_POSITIVE };
        Self { multiplier, ..Self::INACTIVE }
    }

    #[inline(always)]
    pub fn is_inactive(&self) -> bool {
        self.multiplier == T::ZERO
    }

    #[inline(always)]
    pub fn is_touching(&self) -> bool {
        self.multiplier.abs() == T::MIN_POSITIVE
    }

    /// Whether it is more than inactive or touching.
    #[inline(always)]
    pub fn has_multiplier(&self) -> bool {
        self.multiplier.abs() > T::MIN_POSITIVE
    }

    /// The direction from its end inward.
    #[inline(always)]
    pub fn sign(&self) -> T {
        if self.multiplier < T::ZERO { -T::ONE } else { T::ONE }
    }
}

/// How far a quantity is inside each end of its limit.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Margins<T> {
    pub above_min: T,
    pub below_max: T,
}

impl<T: Real> Margins<T> {
    /// The margins at the pair's end and at the other, and the direction from its end inward.
    #[inline(always)]
    pub fn facing(&self, pair: Pair<T>) -> ([T; 2], T) {
        if pair.multiplier < T::ZERO {
            ([self.below_max, self.above_min], -T::ONE)
        } else {
            ([self.above_min, self.below_max], T::ONE)
        }
    }

    /// The smaller margin, once the quantity has moved by `step`.
    #[inline(always)]
    pub fn least_after(&self, step: T) -> T {
        (self.above_min + step).at_most(self.below_max - step)
    }
}
