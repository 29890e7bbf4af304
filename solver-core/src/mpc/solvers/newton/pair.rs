//! One limit's part in a Newton step: its multiplier and slack, and their equations.
//!
//! With c the distance inside the limit, the step solves, to first order,
//!
//! ```text
//! c⁺ + (λ⁺ − λ)/k = s⁺        s⁺·λ⁺ = μ
//! ```
//!
//! For μ = 0 and s = c these are the conditions for a minimum of the shifted log-barrier.
//! The case μ > 0 is in [`centred`](super::centred).

use crate::Real;
use crate::barrier::{quadratic, shifted_log};
use crate::mpc::problem::Limit;

/// The most by which a multiplier raises its k, which keeps the numbers finite.
const STIFFEST: f32 = 1e5;

/// How many times stiffer a projected limit is.
const PROJECTED: f32 = 100.0;

/// The stiffness of the function that a line search lowers.
const GENTLE: f32 = 30.0;

#[derive(Clone, Copy)]
pub(super) struct Pair<T> {
    /// Positive on the minimum, negative on the maximum, and zero for a limit that is idle.
    pub multiplier: T,
    /// While the limits are centred, how far inside that side the quantity is taken to be.
    /// Otherwise it keeps the last multiplier that could be trusted, for centring to start from.
    pub slack: T,
}

/// What is the same for all limits during one iteration.
#[derive(Clone, Copy)]
pub(super) struct Regime<T> {
    /// A limit's k over the cost's curvature.
    pub stiffness: T,
    /// The same for a limit that is only a penalty, or zero while all are held.
    pub penalty: T,
    /// Whether that is only to ease a cold start in, and not for want of a feasible step.
    pub is_easing_in: bool,
    /// μ. While it is zero, a limit is either on its boundary or idle.
    pub centring: T,
    /// The size of the cost, which tells an ordinary multiplier from a large one.
    pub energy: T,
    /// 1/s for the modified barrier, and otherwise zero.
    pub inverse_shift: T,
    /// The violation that the step need not mend. Otherwise a limit that can be met only to within
    /// the tolerance would wind its multiplier up.
    pub overlooked: T,
    /// How far the hard limits are moved outward, for the same reason.
    pub widening: T,
}

/// A limit, with the scale of its quantity.
#[derive(Clone, Copy)]
pub(super) struct Row<T> {
    pub limit: Limit<T>,
    /// The quantity, on the current plan.
    pub z: T,
    /// The size of the numbers that it is computed from, which its rounding follows.
    pub size: T,
    /// The cost's curvature in it.
    pub curvature: T,
    /// Whether it limits an input or its change, which a rollout keeps by projection.
    pub is_projected: bool,
}

/// The multiplier after a step δ is `estimate − weight·δ`.
#[derive(Clone, Copy, Default)]
pub(super) struct Force<T> {
    pub estimate: T,
    pub weight: T,
}

impl<T: Real> Pair<T> {
    pub const IDLE: Self = Self { multiplier: T::ZERO, slack: T::ZERO };

    /// A limit on its boundary, with no force known yet.
    #[inline(always)]
    pub fn touching(on_min: bool) -> Self {
        Self { multiplier: if on_min { T::MIN_POSITIVE } else { -T::MIN_POSITIVE }, ..Self::IDLE }
    }

    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.multiplier == T::ZERO
    }

    #[inline(always)]
    pub fn sign(&self) -> T {
        if self.multiplier < T::ZERO { -T::ONE } else { T::ONE }
    }
}

impl<T: Real> Regime<T> {
    pub const NONE: Self = Self {
        stiffness: T::ZERO,
        penalty: T::ZERO,
        is_easing_in: false,
        centring: T::ZERO,
        energy: T::ZERO,
        inverse_shift: T::ZERO,
        overlooked: T::ZERO,
        widening: T::ZERO,
    };

    #[inline(always)]
    pub fn is_centred(&self) -> bool {
        self.centring > T::ZERO
    }

    #[inline(always)]
    pub fn is_yielding(&self) -> bool {
        self.penalty > T::ZERO
    }

    #[inline(always)]
    pub fn yields(&self, row: &Row<T>) -> bool {
        self.is_yielding() && !row.is_projected && row.limit.price == T::INFINITY
    }

    /// How far the quantity is inside the pair's side, and inside the other. A gap within rounding
    /// is none, since no step could close it, and so is a violation that is overlooked.
    #[inline(always)]
    pub fn gaps(&self, row: &Row<T>, pair: Pair<T>) -> [T; 2] {
        let rounding = T::from(2.0) * T::EPSILON * row.size;
        let is_hard = !row.is_projected && row.limit.price == T::INFINITY;
        let overlooked = if is_hard { rounding.at_least(self.overlooked) } else { rounding };
        let counted = |gap: T| if gap <= rounding && gap >= -overlooked { T::ZERO } else { gap };
        let wider = if is_hard && !row.is_equality() { self.widening } else { T::ZERO };
        let counted = |gap: T| counted(gap + wider);
        let (above, below) = (counted(row.z - row.limit.min), counted(row.limit.max - row.z));
        if row.is_equality() && (above == T::ZERO || below == T::ZERO) {
            return [T::ZERO; 2];
        }
        if pair.multiplier < T::ZERO { [below, above] } else { [above, below] }
    }

    /// k, and the λ that the step starts from.
    ///
    /// k follows the cost's curvature until the shift λ/k reaches a fixed length. Beyond that it
    /// follows the multiplier, as in the modified barrier, so that it can hold any force.
    #[inline(never)]
    pub fn parameter(&self, row: &Row<T>, multiplier: T) -> (T, T) {
        if self.yields(row) {
            return (self.penalty * row.curvature, T::ZERO);
        }
        let (force, width) = (multiplier.abs(), row.limit.max - row.limit.min);
        // The limits that are held have to stand up to those that are penalties.
        let least = row.curvature * (T::from(0.1) * self.penalty).at_least(T::ONE);
        let mut curvature = least;
        if force * force > curvature * self.energy {
            curvature = curvature.at_least(force * (row.curvature / self.energy).sqrt());
        }
        if force > curvature * width && width > T::ZERO {
            curvature = force / width;
        }
        let curvature = curvature.at_most(least.at_least(row.curvature * T::from(STIFFEST)));
        // A projected limit adds to a diagonal that no elimination cancels, so it can be stiffer.
        let curvature = if row.is_projected { curvature * T::from(PROJECTED) } else { curvature };
        ((self.stiffness * curvature).at_least(force * self.inverse_shift), multiplier)
    }

    /// The limit's part in the Newton equations.
    #[inline(never)]
    pub fn force(&self, row: &Row<T>, pair: Pair<T>) -> Force<T> {
        if self.is_centred() && !row.is_equality() {
            return self.centred_force(row, pair);
        }
        self.held_force(row, pair)
    }

    #[inline(always)]
    fn held_force(&self, row: &Row<T>, pair: Pair<T>) -> Force<T> {
        if pair.multiplier.abs() >= row.limit.price {
            return Force { estimate: pair.multiplier, weight: T::ZERO };
        }
        let (k, multiplier) = self.parameter(row, pair.multiplier);
        Force { estimate: multiplier - k * pair.sign() * self.gaps(row, pair)[0], weight: k }
    }

    /// Takes a limit that is held or idle through a whole step. Returns how far that would have
    /// left the multiplier's range.
    #[inline(always)]
    pub fn move_held(&self, row: &Row<T>, pair: &mut Pair<T>, step: T) -> T {
        let (sign, price) = (pair.sign(), row.limit.price);
        if pair.is_idle() && !row.is_equality() {
            let [above, below] = self.gaps(row, Pair::IDLE);
            let (above, below) = (above + step, below - step);
            if above < T::ZERO || below < T::ZERO {
                pair.multiplier = Pair::touching(above < T::ZERO).multiplier;
            }
            return T::ZERO;
        }
        let (force, inside) = (self.held_force(row, *pair), self.gaps(row, *pair)[0] + sign * step);
        if force.weight == T::ZERO && inside > T::ZERO {
            pair.multiplier *= T::ONE - T::EPSILON;
            return T::ZERO;
        }
        let end = sign * (force.estimate - force.weight * step);
        let kept = end.at_least(if row.is_equality() { -price } else { T::ZERO }).at_most(price);
        pair.multiplier = sign * kept;
        end - kept
    }

    /// The limit's term in the barrier function that a line search lowers, were its quantity moved
    /// by `step`. It is far softer than the one in the Newton equations, so that a curved limit
    /// does not cut the step short.
    #[inline(never)]
    pub fn merit(&self, row: &Row<T>, pair: Pair<T>, step: T) -> T {
        let (mut k, mut multiplier) = self.parameter(row, pair.multiplier);
        if !self.yields(row) {
            k *= (T::from(GENTLE) / self.stiffness).at_most(T::from(0.1));
        }
        multiplier = multiplier.abs();
        let ([near, far], inward, price) =
            (self.gaps(row, pair), pair.sign() * step, row.limit.price);
        let side = |c: T, multiplier: T| {
            // Beyond where its slope reaches the price, a term is a straight line.
            let reached = c.at_least((multiplier - price) / k);
            let beyond = if reached > c { price * (reached - c) } else { T::ZERO };
            beyond
                + if c <= T::ZERO || row.is_equality() {
                    quadratic(reached, multiplier, k).value
                } else if multiplier > T::ZERO && c < T::INFINITY {
                    shifted_log(c, multiplier, k).value
                } else {
                    T::ZERO
                }
        };
        if row.is_equality() && near + inward > T::ZERO {
            return side(far - inward, -multiplier);
        }
        side(near + inward, multiplier)
            + if row.is_equality() { T::ZERO } else { side(far - inward, T::ZERO) }
    }
}

impl<T: Real> Row<T> {
    #[inline(always)]
    pub fn is_equality(&self) -> bool {
        self.limit.min == self.limit.max
    }
}
