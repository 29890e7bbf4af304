//! An interval that a bound or a constraint keeps a quantity in.

use crate::model::{Role, Term};
use crate::{Real, Scalar};

/// `min` ≤ z ≤ `max`, with one signed multiplier: positive on `min` and negative on `max`.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Limit<T> {
    pub min: T,
    pub max: T,
    /// The most that the multiplier can be, which makes the limit an exact ℓ₁ penalty.
    pub price: T,
}

impl<T: Real> Limit<T> {
    #[inline(always)]
    pub fn new(min: f32, max: f32, price: f32) -> Self {
        Self { min: min.into(), max: max.into(), price: price.into() }
    }

    #[inline(always)]
    pub fn is_absent(&self) -> bool {
        self.min == -T::INFINITY && self.max == T::INFINITY
    }

    /// Whether z is inside. NaN is not.
    #[inline(always)]
    pub fn holds(&self, z: T) -> bool {
        self.is_absent()
            || if self.min == -self.max {
                z.abs() <= self.max
            } else {
                (self.min == -T::INFINITY || z >= self.min)
                    && (self.max == T::INFINITY || z <= self.max)
            }
    }

    /// Whether z is more than `slack` outside. NaN is not.
    #[inline(always)]
    pub fn is_broken_by(&self, z: T, slack: T) -> bool {
        (self.min > -T::INFINITY && z < self.min - slack)
            || (self.max < T::INFINITY && z > self.max + slack)
    }

    #[inline(always)]
    pub fn clamp(&self, z: T) -> T {
        z.at_least(self.min).at_most(self.max)
    }

    /// z, moved a share of the way to the middle of the interval, if that has one.
    #[inline(always)]
    pub fn toward_middle(&self, z: T, share: T) -> T {
        let middle = T::HALF * (self.min + self.max);
        if middle.is_finite() { z + share * (middle - z) } else { z }
    }

    /// How far z is outside.
    #[inline(always)]
    pub fn violation(&self, z: T) -> T {
        (z - self.clamp(z)).abs()
    }
}

impl<S: Scalar> Term<S> {
    /// Whether it is a constraint, at whichever stages it applies.
    #[inline(always)]
    pub(in crate::mpc) fn is_constraint(&self) -> bool {
        matches!(self.role, Role::Constraint { .. })
    }

    /// The term's interval, if it is a constraint that applies.
    #[inline(always)]
    pub(in crate::mpc) fn limit(&self) -> Option<Limit<S::Real>> {
        match self.role {
            Role::Constraint { min, max, price } if self.applies => {
                Some(Limit::new(min, max, price))
            }
            _ => None,
        }
    }
}
