//! What a backward sweep does at each limit: whether it takes part, and with what multiplier and weight.

use super::pair::Pair;
use super::parameters::Parameters;
use super::row::{Row, by_kind};
use crate::Real;
use crate::mpc::problem::Limit;
use crate::mpc::stagewise::Multiplier;

/// What a sweep does with the limits.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mpc) enum Treatment {
    /// It leaves them out, since they have no scales yet.
    Ignore,
    /// It takes each multiplier as it stands, with no weight.
    Read,
    /// It keeps the active set of the last forward pass.
    Keep,
    /// The plan is new, so it adds the limits that the plan breaks or presses on.
    Review,
}

/// The most that has taken part in a sweep.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mpc) enum Involved {
    Nothing,
    /// Bounds that inputs press on, which have no multipliers yet.
    TouchingBounds,
    More,
}

pub(in crate::mpc) struct Multipliers<'a, T> {
    parameters: &'a Parameters<T>,
    treatment: Treatment,
    pub involved: Involved,
}

impl<'a, T: Real> Multipliers<'a, T> {
    #[inline(always)]
    pub fn new(parameters: &'a Parameters<T>, treatment: Treatment) -> Self {
        Self { parameters, treatment, involved: Involved::Nothing }
    }

    #[inline(always)]
    pub fn reviews(&self) -> bool {
        self.treatment == Treatment::Review
    }

    /// A limit's part in the Newton equations, if it has one.
    #[inline(always)]
    pub fn of(&mut self, row: Row<T>, pair: &mut Pair<T>) -> Option<Multiplier<T>> {
        let takes_part = !row.limit.is_absent()
            && (!pair.is_inactive()
                || row.is_equality()
                || (!row.is_projected && !row.limit.holds(row.value) && self.reviews()));
        if takes_part && self.treatment != Treatment::Ignore {
            Some(by_kind!(row => self.of_any(row, pair)))
        } else {
            None
        }
    }

    /// The same for a bound on an input, in which the cost-to-go has this `gradient`.
    #[inline(always)]
    pub fn of_input(
        &mut self,
        row: Row<T>,
        pair: &mut Pair<T>,
        gradient: T,
    ) -> Option<Multiplier<T>> {
        let (Limit { min, max, .. }, u) = (row.limit, row.value);
        let is_inside = if min == -max { u.abs() < max } else { min < u && u < max };
        if row.limit.is_absent() || (is_inside && pair.is_inactive()) {
            return None;
        }
        Some(by_kind!(row => self.of_bound(row, pair, gradient)))
    }

    #[inline(never)]
    fn of_bound<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        pair: &mut Pair<T>,
        gradient: T,
    ) -> Multiplier<T> {
        let (on_min, is_centred) = (gradient > T::ZERO, self.parameters.is_centred());
        let is_pressed =
            if on_min { row.value <= row.limit.min } else { row.value >= row.limit.max };
        if self.reviews() && !pair.has_multiplier() && is_pressed && !is_centred {
            *pair = Pair::touching(on_min);
        }
        if (pair.is_inactive() && !row.is_equality()) || self.treatment == Treatment::Ignore {
            Multiplier::default()
        } else if P && !is_centred {
            // A saturated input is the commonest case by far, and needs a fraction of the code.
            self.evaluate(&row.projected(), pair, false)
        } else {
            self.of_any(row, pair)
        }
    }

    #[inline(never)]
    fn of_any<const P: bool>(&mut self, row: &Row<T, P>, pair: &mut Pair<T>) -> Multiplier<T> {
        self.evaluate(row, pair, self.parameters.is_centred())
    }

    #[inline(always)]
    fn evaluate<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        pair: &mut Pair<T>,
        is_centred: bool,
    ) -> Multiplier<T> {
        if self.treatment == Treatment::Read {
            return Multiplier { estimate: pair.multiplier, weight: T::ZERO };
        }
        let margins = self.parameters.margins(row);
        if self.reviews() && !pair.has_multiplier() && !is_centred && !row.is_equality() {
            // A limit that only the whole of a shortened step broke is let go.
            if margins.facing(*pair).0[0] > T::ZERO {
                *pair = Pair::INACTIVE;
            }
            if pair.is_inactive() {
                if row.is_projected || row.limit.holds(row.value) {
                    return Multiplier::default();
                }
                *pair = Pair::touching(row.value < row.limit.min);
            }
        }
        if !row.is_projected || is_centred || pair.has_multiplier() {
            self.involved = Involved::More;
        } else if self.involved == Involved::Nothing {
            self.involved = Involved::TouchingBounds;
        }
        if is_centred && !row.is_equality() {
            self.parameters.centred_multiplier(row, margins, *pair)
        } else {
            self.parameters.active_multiplier(row, margins, *pair)
        }
    }
}
