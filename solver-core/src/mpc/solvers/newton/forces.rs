//! Which limits a backward sweep feels, and how hard.

use super::pair::{Pair, Regime};
use super::row::{Row, by_kind};
use crate::Real;
use crate::mpc::problem::Limit;
use crate::mpc::stagewise::Force;

/// What a sweep does with the limits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Regard {
    /// It leaves them out, since they have no scales yet.
    Ignore,
    /// It takes each multiplier for the force.
    Read,
    /// It holds those that the last forward pass held.
    Keep,
    /// The plan is new, so it also holds those that the plan breaks or presses on.
    Review,
    /// No forward pass will follow, so it also lets go the inputs that no longer press.
    Decide,
}

/// The most that a sweep has felt.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Felt {
    Nothing,
    /// Bounds that inputs press on, which have no multipliers.
    Touches,
    More,
}

pub(super) struct Forces<'a, T> {
    regime: &'a Regime<T>,
    pub regard: Regard,
    pub felt: Felt,
}

impl<'a, T: Real> Forces<'a, T> {
    #[inline(always)]
    pub fn new(regime: &'a Regime<T>, regard: Regard) -> Self {
        Self { regime, regard, felt: Felt::Nothing }
    }

    #[inline(always)]
    pub fn reviews(&self) -> bool {
        matches!(self.regard, Regard::Review | Regard::Decide)
    }

    /// A limit's part in the Newton equations, if it has one.
    #[inline(always)]
    pub fn on(&mut self, row: Row<T>, pair: &mut Pair<T>) -> Option<Force<T>> {
        let is_felt = !row.limit.is_absent()
            && (!pair.is_idle()
                || row.is_equality()
                || (!row.is_projected && !row.limit.holds(row.z) && self.reviews()));
        if is_felt && self.regard != Regard::Ignore {
            Some(by_kind!(row => self.force(row, pair)))
        } else {
            None
        }
    }

    /// The same for a bound on an input, in which the cost-to-go has this `slope`.
    #[inline(always)]
    pub fn on_input(&mut self, row: Row<T>, pair: &mut Pair<T>, slope: T) -> Option<Force<T>> {
        let Limit { min, max, .. } = row.limit;
        let is_inside = if min == -max { row.z.abs() < max } else { min < row.z && row.z < max };
        if row.limit.is_absent() || (is_inside && pair.is_idle()) {
            return None;
        }
        Some(by_kind!(row => self.bound_force(row, pair, slope)))
    }

    #[inline(never)]
    fn bound_force<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        pair: &mut Pair<T>,
        slope: T,
    ) -> Force<T> {
        if self.reviews() && !pair.has_force() {
            let is_pressed =
                if slope > T::ZERO { row.z <= row.limit.min } else { row.z >= row.limit.max };
            if is_pressed && !self.regime.is_centred() {
                *pair = Pair::touching(slope > T::ZERO);
            } else if self.regard == Regard::Decide {
                *pair = Pair::IDLE;
            }
        }
        let is_felt = (!pair.is_idle() || row.is_equality()) && self.regard != Regard::Ignore;
        if !is_felt {
            Force::default()
        } else if P && !self.regime.is_centred() {
            // A saturated input is the commonest case by far, and needs a fraction of the code.
            self.feel(&row.projected(), pair, false)
        } else {
            self.force(row, pair)
        }
    }

    #[inline(never)]
    fn force<const P: bool>(&mut self, row: &Row<T, P>, pair: &mut Pair<T>) -> Force<T> {
        self.feel(row, pair, self.regime.is_centred())
    }

    #[inline(always)]
    fn feel<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        pair: &mut Pair<T>,
        is_centred: bool,
    ) -> Force<T> {
        if self.regard == Regard::Read {
            return Force { estimate: pair.multiplier, weight: T::ZERO };
        }
        let gaps = self.regime.gaps(row);
        if self.reviews() && !pair.has_force() && !is_centred && !row.is_equality() {
            // A limit that only the whole of a shortened step broke is let go.
            if gaps.facing(*pair).0[0] > T::ZERO {
                *pair = Pair::IDLE;
            }
            if pair.is_idle() {
                if row.is_projected || row.limit.holds(row.z) {
                    return Force::default();
                }
                *pair = Pair::touching(row.z < row.limit.min);
            }
        }
        if !row.is_projected || is_centred || pair.has_force() {
            self.felt = Felt::More;
        } else if self.felt == Felt::Nothing {
            self.felt = Felt::Touches;
        }
        if is_centred && !row.is_equality() {
            self.regime.centred_force(row, gaps, *pair)
        } else {
            self.regime.held_force(row, gaps, *pair)
        }
    }
}
