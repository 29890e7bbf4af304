//! One limit's equations while μ is above zero, when it pushes from any distance.

use super::pair::{Force, Pair, Regime, Row};
use crate::Real;

/// The least that s·λ may be, as a share of μ.
const CENTRALITY: f32 = 0.1;

/// The most by which a multiplier is multiplied in one step.
const GROWTH: f32 = 1e3;

/// The share of its slack or its multiplier that a centred limit keeps, at least, in one step.
const KEPT: f32 = 0.01;

/// One side of a centred limit. Its slack is `inside − outside`, and a hard limit has no outside.
struct Side<T> {
    multiplier: T,
    inside: T,
    outside: T,
    /// The price less the multiplier.
    room: T,
}

impl<T: Real> Regime<T> {
    /// The limit's part in the Newton equations.
    #[inline(always)]
    pub fn centred_force(&self, row: &Row<T>, pair: Pair<T>) -> Force<T> {
        let pair = self.usable(row, pair);
        let [near, far] = self.centred_forces(row, pair, &self.sides(row, pair));
        let estimate = pair.sign() * (near.estimate - far.estimate);
        Force { estimate, weight: near.weight + far.weight }
    }

    /// The pair, or a fresh one if the limit is new or has moved past its slack.
    #[inline(always)]
    fn usable(&self, row: &Row<T>, pair: Pair<T>) -> Pair<T> {
        let is_inside = pair.slack > T::ZERO && pair.slack < row.limit.max - row.limit.min;
        if !pair.is_idle() && (is_inside || row.limit.price < T::INFINITY) {
            pair
        } else {
            self.centred(row, Pair::IDLE)
        }
    }

    /// The side that the pair is on, and the other, which is taken to be centred already.
    #[inline(never)]
    fn sides(&self, row: &Row<T>, pair: Pair<T>) -> [Side<T>; 2] {
        let (price, far) = (row.limit.price, row.limit.max - row.limit.min - pair.slack);
        [self.side(pair.slack, price, Some(pair.multiplier.abs())), self.side(far, price, None)]
    }

    #[inline(always)]
    fn side(&self, slack: T, price: T, multiplier: Option<T>) -> Side<T> {
        let (mut inside, mut outside, mut room) = (slack, T::ZERO, T::INFINITY);
        if price < T::INFINITY && slack < T::INFINITY {
            // The split that minimises price·outside − μ·ln(inside·outside).
            let least = self.centring / price;
            let twice = slack.abs() + (slack * slack + T::from(4.0) * least * least).sqrt();
            let (large, small) = (least + T::HALF * twice, least + (least + least) * least / twice);
            (inside, outside) = if slack > T::ZERO { (large, small) } else { (small, large) };
            room = self.centring / outside;
        }
        let multiplier = multiplier.unwrap_or(self.centring / inside);
        Side { multiplier, inside, outside, room: room.at_least(price - multiplier) }
    }

    /// Each side's force, inward, for a step inward from that side.
    #[inline(never)]
    fn centred_forces(&self, row: &Row<T>, pair: Pair<T>, sides: &[Side<T>; 2]) -> [Force<T>; 2] {
        let gaps = self.gaps(row, pair);
        array!(2, |i| if gaps[i] < T::INFINITY {
            let Side { multiplier, inside, outside, room } = sides[i];
            let (k, from) = self.parameter(row, multiplier);
            let weight = T::ONE / (inside / multiplier + outside / room + T::ONE / k);
            let wanted =
                self.centring / multiplier - self.centring / room + (from - multiplier) / k;
            Force { estimate: multiplier + weight * (wanted - gaps[i]), weight }
        } else {
            Force::default()
        })
    }

    /// For each side of a centred limit: its multiplier, inside and outside after a whole `step`.
    #[inline(never)]
    fn centred_ends(
        &self,
        row: &Row<T>,
        pair: Pair<T>,
        sides: &[Side<T>; 2],
        step: T,
    ) -> [[T; 3]; 2] {
        let forces = self.centred_forces(row, pair, sides);
        array!(2, |i| {
            let Side { multiplier, inside, outside, room } = sides[i];
            let inward = if i == 0 { pair.sign() * step } else { -pair.sign() * step };
            let end = forces[i].estimate - forces[i].weight * inward;
            let change = end - multiplier;
            if inside < T::INFINITY {
                [
                    end,
                    (self.centring - inside * change) / multiplier,
                    (self.centring + outside * change) / room,
                ]
            } else {
                [T::ZERO, inside, T::ZERO]
            }
        })
    }

    /// The share of a step that leaves a centred limit some of its slack.
    #[inline(never)]
    pub fn longest_share(&self, row: &Row<T>, pair: Pair<T>, step: T) -> T {
        if row.is_equality() {
            return T::ONE;
        }
        let pair = self.usable(row, pair);
        let (sides, mut share) = (self.sides(row, pair), T::ONE);
        let ends = self.centred_ends(row, pair, &sides, step);
        let keep = |share: &mut T, now: T, end: T| {
            if end < T::from(KEPT) * now {
                *share = share.at_most(T::from(1.0 - KEPT) * now / (now - end));
            }
        };
        for (side, [_, inside, outside]) in sides.iter().zip(ends) {
            keep(&mut share, side.inside, inside);
            keep(&mut share, side.outside, outside);
        }
        share
    }

    /// Moves a centred limit's slack by a `share` of the step, and its multiplier by as much of the
    /// whole step as it can take. Returns how far that would have left the multiplier's range.
    #[inline(always)]
    pub fn move_centred(&self, row: &Row<T>, pair: &mut Pair<T>, step: T, share: T) -> T {
        *pair = self.usable(row, *pair);
        let (sides, sign) = (self.sides(row, *pair), pair.sign());
        let ends = self.centred_ends(row, *pair, &sides, step);
        let slack = |i: usize| {
            let (now, end) = (sides[i].inside - sides[i].outside, ends[i][1] - ends[i][2]);
            if now < T::INFINITY { now + share * (end - now) } else { now }
        };
        let nearest = usize::from(slack(1) < slack(0));
        let least =
            self.side(slack(nearest), row.limit.price, None).multiplier * T::from(CENTRALITY);
        let (Side { multiplier, room, .. }, end) = (&sides[nearest], ends[nearest][0]);
        let most = (*multiplier + T::from(1.0 - KEPT) * *room)
            .at_most(row.limit.price)
            .at_most(*multiplier * T::from(GROWTH));
        let kept = end
            .at_least(T::from(KEPT) * *multiplier)
            .at_most(most)
            .at_least(least)
            .at_least(T::MIN_POSITIVE);
        let multiplier = if nearest == 0 { sign * kept } else { -sign * kept };
        *pair = Pair { multiplier, slack: slack(nearest) };
        let excess = |end: T| end - end.at_least(T::ZERO).at_most(row.limit.price);
        excess(ends[0][0]).abs() + excess(ends[1][0]).abs()
    }

    /// A centred limit's part in Σ s·λ.
    #[inline(always)]
    pub fn complementarity(&self, row: &Row<T>, pair: Pair<T>) -> T {
        let (force, price) = (pair.multiplier.abs(), row.limit.price);
        if price == T::INFINITY {
            return pair.slack * force;
        }
        let side = self.side(pair.slack, price, Some(force));
        if pair.slack > T::ZERO {
            side.inside * force
        } else {
            side.outside * (price - force).at_least(T::ZERO)
        }
        .at_least(T::from(0.1) * self.centring)
    }

    /// A pair well inside its limit, whose product is μ.
    #[inline(never)]
    pub fn centred(&self, row: &Row<T>, pair: Pair<T>) -> Pair<T> {
        if row.is_equality() {
            return Pair { multiplier: pair.slack, ..pair };
        }
        let [above, below] = self.gaps(row, Pair::IDLE);
        let (gap, width) = (above.at_most(below), row.limit.max - row.limit.min);
        let inset = (self.centring / row.curvature)
            .sqrt()
            .at_most(self.centring / pair.slack.abs().at_most(row.limit.price))
            .at_least(-gap);
        let slack = gap.at_least(inset.at_most(T::HALF * width));
        let force = self.side(slack, row.limit.price, None).multiplier.at_least(T::MIN_POSITIVE);
        Pair { multiplier: if above < below { force } else { -force }, slack }
    }

    /// The pair of a centred limit once μ is zero: held if its force outweighs its slack.
    #[inline(never)]
    pub fn decided(&self, row: &Row<T>, pair: Pair<T>) -> Pair<T> {
        let (force, price) = (pair.multiplier.abs(), row.limit.price);
        let curvature = if self.yields(row) {
            row.curvature * self.penalty.at_most(T::ONE)
        } else {
            row.curvature
        };
        let mut pair = if row.is_equality() {
            pair
        } else if force < curvature * pair.slack {
            Pair::IDLE
        } else if price - force < -curvature * pair.slack {
            Pair { multiplier: pair.sign() * price, ..pair }
        } else {
            Pair { multiplier: pair.sign() * force.at_most(price * (T::ONE - T::EPSILON)), ..pair }
        };
        pair.slack = pair.multiplier;
        pair
    }
}
