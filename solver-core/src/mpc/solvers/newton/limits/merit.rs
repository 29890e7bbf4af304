//! The limits' terms in the merit function, which a line search lowers: the shifted log-barrier.

use super::super::tuning::FLAT_AFTER_DOUBLINGS;
use super::pair::{Margins, Pair};
use super::parameters::Parameters;
use super::row::{Row, by_kind};
use crate::Real;
use crate::barrier::quadratic;
use crate::mpc::problem::Tolerances;

/// One limit's term.
pub(super) struct Merit<T> {
    k: T,
    multiplier: T,
    /// The margins at the pair's end and at the other, and the direction from its end inward.
    margins: [T; 2],
    sign: T,
}

impl<T: Real> Merit<T> {
    /// It is far softer than the one in the Newton equations, so that a curved limit does not cut
    /// the step short.
    #[inline(always)]
    pub fn new<const P: bool>(
        parameters: &Parameters<T>,
        row: &Row<T, P>,
        margins: Margins<T>,
        pair: Pair<T>,
    ) -> Self {
        let (k, multiplier) = parameters.k_and_multiplier(row, pair.multiplier.abs());
        let k = if parameters.is_penalty(row) { k } else { k * parameters.merit_share };
        let (margins, sign) = margins.facing(pair);
        Self { k, multiplier, margins, sign }
    }

    /// Its value, were the quantity moved by `step`.
    #[inline(always)]
    pub fn after<const P: bool>(&self, row: &Row<T, P>, step: T) -> T {
        let (&Self { k, multiplier, .. }, inward) = (self, self.sign * step);
        let (near, far) = (self.margins[0] + inward, self.margins[1] - inward);
        if near <= T::ZERO {
            return self.outside(row, near, multiplier);
        } else if row.is_equality() {
            return self.outside(row, far, -multiplier);
        }
        let inside = if multiplier > T::ZERO { inside(near, multiplier, k) } else { T::ZERO };
        if far < T::ZERO { inside + self.outside(row, far, T::ZERO) } else { inside }
    }

    #[inline(always)]
    fn outside<const P: bool>(&self, row: &Row<T, P>, c: T, multiplier: T) -> T {
        if !row.is_soft() {
            return quadratic(c, multiplier, self.k).value;
        }
        // Beyond where its derivative reaches the price, a term is a straight line.
        let reached = c.at_least((multiplier - row.limit.price) / self.k);
        row.limit.price * (reached - c) + quadratic(reached, multiplier, self.k).value
    }
}

/// −λ·s·ln(1 + c/s), with the shift s = λ/k.
#[inline(never)]
fn inside<T: Real>(c: T, multiplier: T, k: T) -> T {
    let (shift, flat_from) = (multiplier / k, ((1 << FLAT_AFTER_DOUBLINGS) - 1) as f32);
    let flat = FLAT_AFTER_DOUBLINGS as f32 * core::f32::consts::LN_2;
    let level = if c < T::from(flat_from) * shift { (c / shift).ln_1p() } else { flat.into() };
    -multiplier * shift * level
}

/// The sum of those terms along a rollout, and what it breaks.
pub(in crate::mpc) struct Tally<'a, T> {
    parameters: &'a Parameters<T>,
    tolerances: &'a Tolerances<T>,
    pub merit: T,
    pub violation: T,
    /// Whether every hard limit is met.
    pub is_feasible: bool,
    pub breaks_inactive: bool,
}

impl<'a, T: Real> Tally<'a, T> {
    #[inline(always)]
    pub fn new(parameters: &'a Parameters<T>, tolerances: &'a Tolerances<T>) -> Self {
        let (merit, violation) = (T::ZERO, T::ZERO);
        Self { parameters, tolerances, merit, violation, is_feasible: true, breaks_inactive: false }
    }

    /// Returns whether the limit is broken.
    #[inline(always)]
    pub fn add(&mut self, row: Row<T>, pair: Pair<T>) -> bool {
        let broken = !row.limit.holds(row.value);
        if broken || !(row.limit.is_absent() || pair.is_inactive()) {
            by_kind!(row => self.count(row, pair));
        }
        broken
    }

    #[inline(never)]
    fn count<const P: bool>(&mut self, row: &Row<T, P>, pair: Pair<T>) {
        // A limit with no scale yet adds nothing, but a NaN must still show.
        self.merit += row.value * T::ZERO;
        if !row.is_projected && row.curvature > T::ZERO {
            let merit = Merit::new(self.parameters, row, self.parameters.margins(row), pair);
            self.merit += merit.after(row, T::NEGATIVE_ZERO);
        }
        let violation = (row.limit.min - row.value).at_least(row.value - row.limit.max);
        if violation > T::ZERO {
            self.violation = self.violation.at_least(violation);
            self.is_feasible &= row.is_soft() || violation <= self.tolerances.allowance(row.size);
            self.breaks_inactive |= pair.is_inactive() && !row.is_projected;
        }
    }
}
