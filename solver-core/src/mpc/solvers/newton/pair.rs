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

use super::row::Row;
use crate::Real;
use crate::barrier::quadratic;
use crate::mpc::stagewise::Force;

/// The most by which a multiplier raises its k, which keeps the numbers finite.
const STIFFEST: f32 = 1e5;

/// How many times stiffer a projected limit is.
const PROJECTED: f32 = 100.0;

/// The stiffness of the function that a line search lowers.
const GENTLE: f32 = 30.0;

/// The number of shifts inside a limit from which that function is taken to be flat, and ln(1 + that).
const FLAT_FROM: f32 = 15.0;
const FLAT_LEVEL: f32 = 4.0 * core::f32::consts::LN_2;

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
    /// Whether the barrier is the modified one, whose shift is 1/`stiffness`.
    pub is_modified: bool,
    /// The violation that the step need not mend. Otherwise a limit that can be met only to within
    /// the tolerance would wind its multiplier up.
    pub overlooked: T,
    /// How far the hard limits are moved outward, for the same reason.
    pub widening: T,
    /// The k of the function that a line search lowers, over that of the Newton equations.
    pub gentleness: T,
}

/// How far a quantity is inside each end of its limit.
#[derive(Clone, Copy)]
pub(super) struct Gaps<T> {
    pub above: T,
    pub below: T,
}

/// One limit's term in the barrier function that a line search lowers.
pub(super) struct Merit<T> {
    k: T,
    force: T,
    /// The gaps on the pair's side and on the other, and the direction from that side inward.
    gaps: [T; 2],
    sign: T,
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

    /// Whether it is more than idle or touching.
    #[inline(always)]
    pub fn has_force(&self) -> bool {
        self.multiplier.abs() > T::MIN_POSITIVE
    }

    #[inline(always)]
    pub fn sign(&self) -> T {
        if self.multiplier < T::ZERO { -T::ONE } else { T::ONE }
    }
}

impl<T: Real> Gaps<T> {
    /// The gaps on the pair's side and on the other, and the direction from that side inward.
    #[inline(always)]
    pub fn facing(&self, pair: Pair<T>) -> ([T; 2], T) {
        if pair.multiplier < T::ZERO {
            ([self.below, self.above], -T::ONE)
        } else {
            ([self.above, self.below], T::ONE)
        }
    }

    /// The smaller gap, once the quantity has moved by `step`.
    #[inline(always)]
    pub fn least_after(&self, step: T) -> T {
        (self.above + step).at_most(self.below - step)
    }
}

impl<T: Real> Regime<T> {
    pub const NONE: Self = Self {
        stiffness: T::ZERO,
        penalty: T::ZERO,
        is_easing_in: false,
        centring: T::ZERO,
        energy: T::ZERO,
        is_modified: false,
        overlooked: T::ZERO,
        widening: T::ZERO,
        gentleness: T::ZERO,
    };

    #[inline(always)]
    pub fn set_stiffness(&mut self, stiffness: T) {
        self.stiffness = stiffness;
        self.gentleness = (T::from(GENTLE) / stiffness).at_most(T::from(0.1));
    }

    #[inline(always)]
    pub fn is_centred(&self) -> bool {
        self.centring > T::ZERO
    }

    #[inline(always)]
    pub fn is_yielding(&self) -> bool {
        self.penalty > T::ZERO
    }

    #[inline(always)]
    pub fn yields<const P: bool>(&self, row: &Row<T, P>) -> bool {
        row.is_hard() && self.is_yielding()
    }

    /// A gap within rounding is none, since no step could close it, and so is a violation that is
    /// overlooked.
    #[inline(always)]
    pub fn gaps<const P: bool>(&self, row: &Row<T, P>) -> Gaps<T> {
        let rounding = T::from(2.0) * T::EPSILON * row.size;
        let (wider, overlooked) =
            if row.is_hard() { (self.widening, self.overlooked) } else { (T::ZERO, T::ZERO) };
        let wider = if row.is_equality() { T::ZERO } else { wider };
        let counted = |gap: T| {
            if gap <= rounding && gap >= -rounding.at_least(overlooked) { T::ZERO } else { gap }
        };
        let above = counted(row.z - row.limit.min + wider);
        let below = counted(row.limit.max - row.z + wider);
        if row.is_equality() && (above == T::ZERO || below == T::ZERO) {
            return Gaps { above: T::ZERO, below: T::ZERO };
        }
        Gaps { above, below }
    }

    /// k, and the λ that the step starts from.
    #[inline(always)]
    pub fn parameter<const P: bool>(&self, row: &Row<T, P>, multiplier: T) -> (T, T) {
        let (force, mut curvature) = (multiplier.abs(), row.curvature);
        let is_yielding = self.is_yielding();
        if is_yielding && row.is_hard() {
            return (self.penalty * curvature, T::ZERO);
        } else if is_yielding
            || self.is_modified
            || force * force > curvature * self.energy
            || force > curvature * row.width()
        {
            curvature = self.raised(curvature, force, row.width());
        }
        // A projected limit adds to a diagonal that no elimination cancels, so it can be stiffer.
        let curvature = if row.is_projected { curvature * T::from(PROJECTED) } else { curvature };
        (self.stiffness * curvature, multiplier)
    }

    /// k follows the cost's curvature until the shift λ/k reaches a fixed length. Beyond that it
    /// follows the multiplier, as in the modified barrier, so that it can hold any force.
    #[inline(never)]
    fn raised(&self, own: T, force: T, width: T) -> T {
        // The limits that are held have to stand up to those that are penalties.
        let least = own * (T::from(0.1) * self.penalty).at_least(T::ONE);
        let mut curvature = least;
        if force * force > curvature * self.energy {
            curvature = curvature.at_least(force * (own / self.energy).sqrt());
        }
        if force > curvature * width && width > T::ZERO {
            curvature = force / width;
        }
        let curvature = curvature.at_most(least.at_least(own * T::from(STIFFEST)));
        if self.is_modified { curvature.at_least(force) } else { curvature }
    }

    /// The part in the Newton equations of a limit that is held.
    #[inline(always)]
    pub fn held_force<const P: bool>(
        &self,
        row: &Row<T, P>,
        gaps: Gaps<T>,
        pair: Pair<T>,
    ) -> Force<T> {
        if row.is_given_up(pair.multiplier.abs()) {
            return Force { estimate: pair.multiplier, weight: T::ZERO };
        }
        let ((k, multiplier), ([near, _], sign)) =
            (self.parameter(row, pair.multiplier), gaps.facing(pair));
        Force { estimate: multiplier - k * sign * near, weight: k }
    }

    /// Takes a limit that is held or idle through a whole step. Returns how far that would have
    /// left the multiplier's range.
    #[inline(always)]
    pub fn move_held<const P: bool>(
        &self,
        row: &Row<T, P>,
        gaps: Gaps<T>,
        pair: &mut Pair<T>,
        step: T,
    ) -> T {
        if pair.is_idle() && !row.is_equality() {
            if gaps.least_after(step) < T::ZERO {
                pair.multiplier = Pair::touching(gaps.above + step < T::ZERO).multiplier;
            }
            return T::ZERO;
        }
        let (force, ([near, _], sign)) = (self.held_force(row, gaps, *pair), gaps.facing(*pair));
        if row.is_given_up(pair.multiplier.abs()) && near + sign * step > T::ZERO {
            pair.multiplier *= T::ONE - T::EPSILON;
            return T::ZERO;
        }
        let end = sign * (force.estimate - force.weight * step);
        let kept =
            row.capped(end.at_least(if row.is_equality() { -row.limit.price } else { T::ZERO }));
        pair.multiplier = sign * kept;
        end - kept
    }

    /// The limit's term in a line search. It is far softer than the one in the Newton equations, so
    /// that a curved limit does not cut the step short.
    #[inline(always)]
    pub fn merit<const P: bool>(&self, row: &Row<T, P>, gaps: Gaps<T>, pair: Pair<T>) -> Merit<T> {
        let ((k, force), (gaps, sign)) =
            (self.parameter(row, pair.multiplier.abs()), gaps.facing(pair));
        Merit { k: if self.yields(row) { k } else { k * self.gentleness }, force, gaps, sign }
    }
}

impl<T: Real> Merit<T> {
    /// Its value, were the quantity moved by `step`.
    #[inline(always)]
    pub fn after<const P: bool>(&self, row: &Row<T, P>, step: T) -> T {
        let inward = self.sign * step;
        let (near, far) = (self.gaps[0] + inward, self.gaps[1] - inward);
        if near <= T::ZERO {
            return self.outside(row, near, self.force);
        } else if row.is_equality() {
            return self.outside(row, far, -self.force);
        }
        let inside = if self.force > T::ZERO { inside(near, self.force, self.k) } else { T::ZERO };
        if far < T::ZERO { inside + self.outside(row, far, T::ZERO) } else { inside }
    }

    #[inline(always)]
    fn outside<const P: bool>(&self, row: &Row<T, P>, c: T, force: T) -> T {
        if !row.is_soft() {
            return quadratic(c, force, self.k).value;
        }
        // Beyond where its slope reaches the price, a term is a straight line.
        let reached = c.at_least((force - row.limit.price) / self.k);
        row.limit.price * (reached - c) + quadratic(reached, force, self.k).value
    }
}

/// The shifted log-barrier, −λ·s·ln(1 + c/s) with s = λ/k.
#[inline(never)]
fn inside<T: Real>(c: T, force: T, k: T) -> T {
    let shift = force / k;
    let level =
        if c < T::from(FLAT_FROM) * shift { (c / shift).ln_1p() } else { FLAT_LEVEL.into() };
    -force * shift * level
}
