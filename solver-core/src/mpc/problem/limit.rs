//! An interval that a bound or a constraint keeps a quantity in.

use crate::barrier::{Expansion, quadratic, shifted_log};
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

/// The barrier parameter of one limit.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Parameter<T> {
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

    /// Whether z is more than `slack` outside. NaN is not.
    #[inline(always)]
    pub fn is_broken_by(&self, z: T, slack: T) -> bool {
        (self.min > -T::INFINITY && z < self.min - slack)
            || (self.max < T::INFINITY && z > self.max + slack)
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

    /// How far z may move down and up. An absent bound stays a constant, and costs nothing later.
    #[inline(always)]
    pub fn room(&self, z: T) -> (T, T) {
        let to = |bound: T| if bound.abs() == T::INFINITY { bound } else { bound - z };
        (to(self.min), to(self.max))
    }

    /// How far z is outside.
    #[inline(always)]
    pub fn violation(&self, z: T) -> T {
        (z - self.clamp(z)).abs()
    }

    /// [`expand`](Self::expand), as a call. Bounds are many and mostly idle, so one copy serves all.
    #[inline(always)]
    pub fn expand_rarely(&self, z: T, multiplier: T, parameter: Parameter<T>) -> Expansion<T> {
        #[inline(never)]
        fn call<T: Real>(
            min: T,
            max: T,
            price: T,
            z: T,
            multiplier: T,
            parameter: Parameter<T>,
        ) -> Expansion<T> {
            Limit { min, max, price }.expand(z, multiplier, parameter)
        }
        call(self.min, self.max, self.price, z, multiplier, parameter)
    }

    /// The limit's term in the barrier function, with derivatives in z.
    #[inline(always)]
    pub fn expand(&self, z: T, multiplier: T, parameter: Parameter<T>) -> Expansion<T> {
        let k = parameter.k.at_least(multiplier.abs() * parameter.inverse_shift);
        if k == T::ZERO {
            // The limit's scale is not known yet. The value still shows a NaN.
            return Expansion { value: z * k, ..Expansion::default() };
        }
        let by_multiplier = multiplier != T::ZERO && self.min != self.max;
        let on_min = if by_multiplier { multiplier > T::ZERO } else { z < self.min };
        let (c, far, multiplier) = if on_min {
            (z - self.min, self.max - z, multiplier)
        } else {
            (self.max - z, z - self.min, -multiplier)
        };

        let mut term = one_side(c, multiplier, k, self.price);
        if far < T::ZERO {
            term = with_far_side(term, far, k, self.price);
        }
        if on_min { term } else { Expansion { estimate: -term.estimate, ..term } }
    }
}

/// The term for c ≥ 0.
///
/// Its weight is the primal-dual one, λ/(c + s), which is the term's own curvature only on the
/// boundary. Away from it, it lets one Newton step reach a boundary that is known to matter.
#[inline(always)]
fn one_side<T: Real>(c: T, multiplier: T, k: T, price: T) -> Expansion<T> {
    let term = if c <= T::ZERO {
        quadratic(c, multiplier, k)
    } else if c == T::INFINITY {
        Expansion::default()
    } else {
        let term = shifted_log(c, multiplier, k);
        Expansion { weight: k * multiplier / (multiplier + k * c), ..term }
    };
    if price < T::INFINITY && term.estimate > price {
        at_price(c, multiplier, k, price)
    } else {
        term
    }
}

/// Beyond where its slope reaches the price, a term is a straight line.
#[inline(never)]
fn at_price<T: Real>(c: T, multiplier: T, k: T, price: T) -> Expansion<T> {
    let reached = (multiplier - price) / k;
    Expansion {
        value: quadratic(reached, multiplier, k).value - price * (c - reached),
        estimate: price,
        // None at the price itself would leave Newton's method blind to the kink.
        weight: ((price * T::from(1.02) - multiplier).abs() / c.abs()).at_most(k),
    }
}

/// Adds the penalty for a quantity that has gone all the way across its interval.
#[cold]
#[inline(never)]
fn with_far_side<T: Real>(near: Expansion<T>, c: T, k: T, price: T) -> Expansion<T> {
    let far =
        if -c * k > price { at_price(c, T::ZERO, k, price) } else { quadratic(c, T::ZERO, k) };
    Expansion {
        value: near.value + far.value,
        estimate: near.estimate - far.estimate,
        weight: near.weight + far.weight,
    }
}

impl<S: Scalar> Term<S> {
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
