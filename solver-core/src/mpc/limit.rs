//! An interval that a bound or a constraint keeps a quantity in.

use crate::Real;
use crate::barrier::{Expansion, quadratic, shifted_log};

/// `min` ≤ z ≤ `max`, with one signed multiplier: positive on `min` and negative on `max`.
#[derive(Clone, Copy, Default)]
pub(super) struct Limit<T> {
    pub min: T,
    pub max: T,
    /// The most that the multiplier can be, which makes the limit an exact ℓ₁ penalty.
    pub price: T,
}

/// The barrier parameter of one limit.
#[derive(Clone, Copy)]
pub(super) struct Parameter<T> {
    /// The curvature on the boundary.
    pub k: T,
    /// 1/s for the modified barrier, whose curvature λ/s grows with the multiplier. Otherwise zero.
    pub inverse_shift: T,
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

    /// Whether the limit adds nothing to the barrier function or its derivatives.
    #[inline(always)]
    pub fn is_idle(&self, z: T, multiplier: T) -> bool {
        self.is_absent() || (multiplier == T::ZERO && self.min != self.max && self.holds(z))
    }

    #[inline(always)]
    pub fn clamp(&self, z: T) -> T {
        z.at_least(self.min).at_most(self.max)
    }

    /// How far z is outside.
    #[inline(always)]
    pub fn violation(&self, z: T) -> T {
        (z - self.clamp(z)).abs()
    }

    /// The limit's term in the barrier function, with derivatives in z.
    ///
    /// The weight is the primal-dual one, λ/(c + s), which is the term's own curvature only on the
    /// boundary. Away from it, it lets one Newton step reach a boundary that is known to matter.
    #[inline(always)]
    pub fn expand(&self, z: T, multiplier: T, parameter: Parameter<T>) -> Expansion<T> {
        let k = parameter.k.at_least(multiplier.abs() * parameter.inverse_shift);
        if k == T::ZERO {
            // The limit's scale is not known yet. The value still shows a NaN.
            return Expansion { value: z * k, ..Expansion::default() };
        }
        let outside = z < self.min || z > self.max;
        let on_min = if outside { z < self.min } else { multiplier > T::ZERO };
        let (c, multiplier) =
            if on_min { (z - self.min, multiplier) } else { (self.max - z, -multiplier) };

        let mut term = if c <= T::ZERO {
            // A multiplier that belongs to the far side is negative here, as an equality's can be.
            quadratic(c, multiplier, k)
        } else if c < T::INFINITY {
            let term = shifted_log(c, multiplier, k);
            Expansion { weight: k * multiplier / (multiplier + k * c), ..term }
        } else {
            Expansion::default()
        };
        if term.estimate > self.price {
            let reached = (multiplier - self.price) / k;
            term = Expansion {
                value: quadratic(reached, multiplier, k).value - self.price * (c - reached),
                estimate: self.price,
                weight: (self.price / c.abs()).at_most(k),
            };
        }
        if on_min { term } else { Expansion { estimate: -term.estimate, ..term } }
    }
}
