//! One limit, which is never just active or inactive.
//!
//! Its slack s and multiplier λ stay on the curve s·λ = μ, and its weight in the Hessian is
//! w = 1 / (s/λ + 1/k), which the fixed barrier parameter k bounds. A sweep moves the pair along the
//! line of slope −w that the Newton equations assume. It is then put back on the curve along a line of
//! slope +w. That is a step of Peaceman and Rachford's, for which the factors stay valid however far
//! the pair has moved.
//!
//! The two ends of an interval share one pair, which belongs to the nearer.

use super::tuning::{INPUT_SMOOTHING, INPUT_STIFFNESS, RELAXATION, WIND_UP};
use crate::Real;
use crate::mpc::problem::Limit;
use crate::mpc::stagewise::Multiplier;

/// What is the same for all the limits of a stage.
#[derive(Clone, Copy)]
pub(super) struct Smoothing<T> {
    /// μ.
    pub mu: T,
    /// The μ that the weights come from, which is no less.
    pub weighting: T,
    /// The cost's curvature over k.
    pub softness: T,
    /// The size of the cost.
    pub level: T,
}

/// A limited quantity.
#[derive(Clone, Copy)]
pub(super) struct Row<T> {
    pub limit: Limit<T>,
    /// Its value on the plan that is linearised about.
    pub value: T,
    /// The cost's curvature in it, and one over that.
    pub curvature: T,
    pub compliance: T,
    /// Whether the first input is projected on it.
    pub is_of_input: bool,
}

/// A limit's pair. With y the multiplier, positive on the minimum, and δ how far the slack puts the
/// quantity from `value`, it is kept as `estimate` = w·δ + y and `mirror` = w·δ − y.
#[derive(Clone, Copy)]
pub(super) struct SmoothLimit<T> {
    value: T,
    weight: T,
    estimate: T,
    mirror: T,
}

impl<T: Real> Row<T> {
    /// Its own μ, and its own softness.
    #[inline(always)]
    fn share_of(&self, smoothing: &Smoothing<T>) -> (T, T) {
        let Smoothing { mu, softness, .. } = *smoothing;
        let mu = if self.limit.min == self.limit.max { T::ZERO } else { mu };
        if self.is_of_input {
            (mu * INPUT_SMOOTHING.into(), softness * (1.0 / INPUT_STIFFNESS).into())
        } else {
            (mu, softness)
        }
    }

    /// The multiplier that either end would have in the middle. Taking it off leaves none there.
    #[inline(always)]
    fn offset(&self, mu: T) -> T {
        let width = self.limit.max - self.limit.min;
        if width > T::ZERO && width < T::INFINITY { mu * (T::from(2.0) / width) } else { T::ZERO }
    }

    /// The larger of what the minimum and the maximum have, and whether that is the minimum's.
    #[inline(always)]
    fn nearer(&self, on_min: T, on_max: T) -> (T, bool) {
        let is_min =
            self.limit.max == T::INFINITY || (self.limit.min > -T::INFINITY && on_min >= on_max);
        (if is_min { on_min } else { on_max }, is_min)
    }
}

impl<T: Real> SmoothLimit<T> {
    /// With no weight, it has no past either.
    pub const NEW: Self =
        Self { value: T::ZERO, weight: T::ZERO, estimate: T::ZERO, mirror: T::ZERO };

    #[inline(always)]
    pub fn multiplier(&self) -> T {
        T::HALF * (self.estimate - self.mirror)
    }

    /// Multiplies its multiplier and its weight, for a cost that has been multiplied likewise.
    #[inline(always)]
    pub fn scale(&mut self, factor: T) {
        (self.weight, self.estimate) = (self.weight * factor, self.estimate * factor);
        self.mirror *= factor;
    }

    /// Starts a period: puts the pair on the new curve, and chooses its weight.
    #[inline(never)]
    pub fn recentre(&mut self, row: &Row<T>, smoothing: &Smoothing<T>) -> Multiplier<T> {
        let (&Row { limit, value, curvature, .. }, (mu, softness)) = (row, row.share_of(smoothing));
        let is_equality = limit.min == limit.max;
        let place = self.value + T::HALF * (self.estimate + self.mirror) / self.weight;
        let place = if place.is_finite() { place } else { value };
        let most = T::from(if row.is_of_input { WIND_UP * INPUT_STIFFNESS } else { WIND_UP });
        let most = (most * curvature * smoothing.level).sqrt();
        let multiplier = self.multiplier().at_most(most).at_least(-most);

        // A state that the plan has taken further out than its slack says is believed.
        let (low, high) = if row.is_of_input || is_equality {
            (place, place)
        } else {
            (place.at_most(value), place.at_least(value))
        };
        let offset = row.offset(mu);
        let (kept, is_min) = row.nearer(
            multiplier - curvature * (low - limit.min),
            -multiplier - curvature * (limit.max - high),
        );
        let kept = kept + offset;

        // Of λ and curvature·s, which differ by `kept` and have this product, the larger.
        let larger = |product: T| {
            T::HALF * (kept.abs() + (kept * kept + T::from(4.0) * product).sqrt()) + T::MIN_POSITIVE
        };
        let (product, weighting) = (curvature * mu, curvature * smoothing.weighting);
        let (big, big_for_weight) = (larger(product), larger(weighting));
        let square = big_for_weight * big_for_weight + T::MIN_POSITIVE;
        // λ, curvature·s, and curvature·s/λ for the weight.
        let (mut size, mut slack, mut give) = if is_equality {
            (kept, T::ZERO, T::ZERO)
        } else if kept > T::ZERO {
            (big, product / big, weighting / square)
        } else {
            (product / big, big, square / (weighting + T::MIN_POSITIVE))
        };
        size -= offset;
        if size > limit.price {
            (size, slack) = (limit.price, limit.price + offset - kept);
            give = give.at_least(slack.abs() / size);
        }

        let weight = curvature / (give + softness);
        let (multiplier, step) = if is_min {
            (size, slack * row.compliance - (value - limit.min))
        } else {
            (-size, (limit.max - value) - slack * row.compliance)
        };
        let pull = weight * step;
        *self = Self { value, weight, estimate: pull + multiplier, mirror: pull - multiplier };
        Multiplier { estimate: self.estimate, weight }
    }

    /// Follows a sweep that has moved the quantity by `step`, and returns the change in its estimate.
    /// With a `trust` of zero it stays where it is.
    #[inline(always)]
    pub fn follow(&mut self, row: &Row<T>, step: T, smoothing: &Smoothing<T>, trust: T) -> T {
        let (Self { value, weight, estimate, mirror }, limit) = (*self, row.limit);
        let (mu, softness) = row.share_of(smoothing);
        let (pull, yielding) =
            (weight * step - T::HALF * (estimate + mirror), weight * row.compliance * softness);
        let mirror = mirror + trust * T::from(RELAXATION) * (T::from(2.0) - yielding) * pull;
        let (kept, is_min) = row
            .nearer(-mirror - weight * (value - limit.min), mirror - weight * (limit.max - value));
        let offset = row.offset(mu);
        let root = ((kept + offset) * (kept + offset) + T::from(4.0) * mu * weight).sqrt();
        let twice = (kept - offset + root).at_most(limit.price + limit.price);
        (self.estimate, self.mirror) =
            (if is_min { mirror + twice } else { mirror - twice }, mirror);
        self.estimate - estimate
    }
}
