//! The classical penalty and barrier terms for an inequality.

use super::Expansion;
use crate::Real;

impl<T: Real> Expansion<T> {
    /// A barrier outside its domain.
    pub fn wall() -> Self {
        Self { value: T::INFINITY, estimate: T::INFINITY, weight: T::INFINITY }
    }
}

/// The term −ln(c)/k.
pub(crate) fn log_barrier<T: Real>(c: T, _: T, k: T) -> Expansion<T> {
    if c <= T::ZERO {
        return Expansion::wall();
    }
    let estimate = T::ONE / (k * c);
    Expansion { value: -c.ln() / k, estimate, weight: estimate / c }
}

/// The term 1/(k·c).
pub(crate) fn inverse_barrier<T: Real>(c: T, _: T, k: T) -> Expansion<T> {
    if c <= T::ZERO {
        return Expansion::wall();
    }
    let value = T::ONE / (k * c);
    let estimate = value / c;
    Expansion { value, estimate, weight: (estimate + estimate) / c }
}

/// The least value of s − (ln s + ln(c + s))/k over the slack s. It is a smooth max(0, −c): the log
/// barrier of the problem "minimise s subject to c + s ≥ 0 and s ≥ 0".
pub(crate) fn elastic<T: Real>(c: T, _: T, k: T) -> Expansion<T> {
    let t = T::HALF * k * c;
    let root = (T::ONE + t * t).sqrt();
    // k·s and k·(c + s) are 1 + root ∓ t. The smaller is formed without cancellation.
    let far = root + t.abs();
    let (small, large) = (T::ONE + T::ONE / far, T::ONE + far);
    let (slack, room) = if t > T::ZERO { (small, large) } else { (large, small) };
    Expansion {
        value: (slack - (slack * room).ln()) / k,
        estimate: T::ONE / room,
        weight: k / (slack * slack + room * room),
    }
}
