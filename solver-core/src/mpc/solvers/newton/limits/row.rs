//! A limit as the Newton equations see it: its interval, its quantity and that quantity's scale.

use crate::Real;
use crate::mpc::problem::Limit;

/// Most limits are `PLAIN`: hard, and not equalities. Their code has no test for the other cases.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Row<T, const PLAIN: bool = false> {
    pub limit: Limit<T>,
    /// The quantity, on the current plan.
    pub value: T,
    /// The size of the numbers that it is computed from, which its rounding follows.
    pub size: T,
    /// The cost's curvature in it.
    pub curvature: T,
    /// Whether it limits an input or its change, which a rollout keeps by projection.
    pub is_projected: bool,
}

impl<T: Real, const PLAIN: bool> Row<T, PLAIN> {
    #[inline(always)]
    pub fn is_equality(&self) -> bool {
        !PLAIN && self.limit.min == self.limit.max
    }

    #[inline(always)]
    pub fn is_soft(&self) -> bool {
        !PLAIN && self.limit.price < T::INFINITY
    }

    /// Whether a plan that breaks it is infeasible.
    #[inline(always)]
    pub fn is_hard(&self) -> bool {
        !self.is_projected && !self.is_soft()
    }

    /// Whether a multiplier of this size has reached the limit's price.
    #[inline(always)]
    pub fn is_at_price(&self, size: T) -> bool {
        !PLAIN && size >= self.limit.price
    }

    /// The size of a multiplier, or the price if that is less.
    #[inline(always)]
    pub fn capped(&self, size: T) -> T {
        if PLAIN { size } else { size.at_most(self.limit.price) }
    }

    #[inline(always)]
    pub fn width(&self) -> T {
        self.limit.max - self.limit.min
    }

    /// The error in the distance from the quantity to an end.
    #[inline(always)]
    pub fn rounding(&self) -> T {
        (T::EPSILON + T::EPSILON) * self.size
    }

    /// A row that is projected, in a form that lets the compiler know it.
    #[inline(always)]
    pub fn projected(&self) -> Self {
        Self { is_projected: true, ..*self }
    }

    #[inline(always)]
    pub fn as_plain(&self) -> Option<Row<T, true>> {
        let Self { limit, value, size, curvature, is_projected } = *self;
        let is_plain = !self.is_equality() && !self.is_soft();
        is_plain.then_some(Row { limit, value, size, curvature, is_projected })
    }
}

/// Evaluates an expression with `row` as a reference to a plain row, if it is one. Where the
/// model's limits are constants, only the case that occurs is compiled.
macro_rules! by_kind {
    ($row:ident => $call:expr) => {
        match $row.as_plain() {
            Some(ref $row) => $call,
            None => {
                let $row = &{ $row };
                $call
            }
        }
    };
}
pub(super) use by_kind;
