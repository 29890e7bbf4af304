//! Barrier terms: what one constraint adds to the function that Newton's method minimises.
//!
//! The convention throughout is c ≥ 0, g = 0 and L = f − λ·c − ν·g.

pub(crate) mod classical;
pub(crate) mod rescaling;

use crate::Real;

/// A term and its first two derivatives with respect to its constraint's value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Expansion<T> {
    /// What the term adds to the objective.
    pub value: T,
    /// Minus its slope, which is the first-order estimate of the multiplier.
    pub estimate: T,
    /// Its curvature: the weight of ∇c·∇cᵀ in the Hessian.
    pub weight: T,
}

/// The augmented Lagrangian term −ν·g + k·g²/2.
#[inline(always)]
pub(crate) fn quadratic<T: Real>(g: T, multiplier: T, k: T) -> Expansion<T> {
    let pull = k * g;
    Expansion { value: (T::HALF * pull - multiplier) * g, estimate: multiplier - pull, weight: k }
}

/// The augmented Lagrangian with its slack minimised out. With λ = 0 it is the quadratic penalty.
pub(crate) fn augmented<T: Real>(c: T, multiplier: T, k: T) -> Expansion<T> {
    if k * c <= multiplier {
        return quadratic(c, multiplier, k);
    }
    Expansion { value: -T::HALF * multiplier * multiplier / k, ..Expansion::default() }
}

/// The term −λ·s·ln(1 + c/s) with s = λ/k, continued for c < 0 by its own second-order expansion.
///
/// Any other shift s is had by passing k = λ/s.
#[inline(always)]
pub(crate) fn shifted_log<T: Real>(c: T, multiplier: T, k: T) -> Expansion<T> {
    if c <= T::ZERO {
        return quadratic(c, multiplier, k);
    }
    let stretch = k * c / multiplier;
    // A multiplier at or near zero leaves no term.
    if stretch == T::INFINITY {
        return Expansion::default();
    }
    let ratio = T::ONE / (T::ONE + stretch);
    Expansion {
        value: -multiplier * multiplier / k * stretch.ln_1p(),
        estimate: multiplier * ratio,
        weight: k * ratio * ratio,
    }
}
