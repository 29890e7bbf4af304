//! One limit's equations while μ is zero, when it is either active or inactive.

use super::pair::{Margins, Pair};
use super::parameters::Parameters;
use super::row::Row;
use crate::Real;
use crate::mpc::stagewise::Multiplier;

impl<T: Real> Parameters<T> {
    /// An active limit's part in the Newton equations: λ⁺ = λ − k·c⁺.
    #[inline(always)]
    pub fn active_multiplier<const P: bool>(
        &self,
        row: &Row<T, P>,
        margins: Margins<T>,
        pair: Pair<T>,
    ) -> Multiplier<T> {
        if row.is_at_price(pair.multiplier.abs()) {
            return Multiplier { estimate: pair.multiplier, weight: T::ZERO };
        }
        let ((k, multiplier), ([near, _], sign)) =
            (self.k_and_multiplier(row, pair.multiplier), margins.facing(pair));
        Multiplier { estimate: multiplier - k * sign * near, weight: k }
    }

    /// Takes a limit through a whole step. Returns how far that would have left the multiplier's range.
    #[inline(always)]
    pub fn move_active<const P: bool>(
        &self,
        row: &Row<T, P>,
        margins: Margins<T>,
        pair: &mut Pair<T>,
        step: T,
    ) -> T {
        if pair.is_inactive() && !row.is_equality() {
            if margins.least_after(step) < T::ZERO {
                pair.multiplier = Pair::touching(margins.above_min + step < T::ZERO).multiplier;
            }
            return T::ZERO;
        }
        let (Multiplier { estimate, weight }, ([near, _], sign)) =
            (self.active_multiplier(row, margins, *pair), margins.facing(*pair));
        if row.is_at_price(pair.multiplier.abs()) && near + sign * step > T::ZERO {
            pair.multiplier *= T::ONE - T::EPSILON;
            return T::ZERO;
        }
        let end = sign * (estimate - weight * step);
        let kept =
            row.capped(end.at_least(if row.is_equality() { -row.limit.price } else { T::ZERO }));
        pair.multiplier = sign * kept;
        end - kept
    }
}
