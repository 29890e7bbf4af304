//! One limit's equations while μ is above zero, when it pushes from any distance.

use super::super::tuning::{CENTRALITY, KEPT, REMOTE};
use super::pair::{Margins, Pair};
use super::parameters::Parameters;
use super::row::Row;
use crate::Real;
use crate::mpc::problem::Limit;
use crate::mpc::stagewise::Multiplier;

/// One side of a centred limit. Its slack is `inside − outside`, and a hard limit has no outside.
#[derive(Clone, Copy)]
struct Side<T> {
    multiplier: T,
    inside: T,
    outside: T,
    /// The price less the multiplier.
    room: T,
}

/// One side, before and after a step.
#[derive(Clone, Copy)]
struct Move<T> {
    from: Side<T>,
    to: Side<T>,
    /// By how much the multiplier would be less for each unit of a longer step inward.
    weight: T,
}

impl<T: Real> Parameters<T> {
    /// The limit's part in the Newton equations.
    #[inline(always)]
    pub fn centred_multiplier<const P: bool>(
        &self,
        row: &Row<T, P>,
        margins: Margins<T>,
        pair: Pair<T>,
    ) -> Multiplier<T> {
        let (near, far, sign) = self.moves(row, margins, pair, T::NEGATIVE_ZERO);
        let (pull, weight) = far.map_or((T::ZERO, T::ZERO), |far| (far.to.multiplier, far.weight));
        Multiplier { estimate: sign * (near.to.multiplier - pull), weight: near.weight + weight }
    }

    /// How a whole `step` moves the side that the pair is on, and the other if there is one, which
    /// is taken to be centred already. Last is the direction from the pair's side inward.
    #[inline(always)]
    fn moves<const P: bool>(
        &self,
        row: &Row<T, P>,
        margins: Margins<T>,
        mut pair: Pair<T>,
        step: T,
    ) -> (Move<T>, Option<Move<T>>, T) {
        // The limit may be new, or have moved past its slack.
        let is_inside = pair.slack > T::ZERO && pair.slack < row.width();
        if pair.is_inactive() || !(is_inside || row.is_soft()) {
            pair = self.centred(row, Pair::INACTIVE);
        }
        let (([near, far], sign), size) = (margins.facing(pair), pair.multiplier.abs());
        let (k, start) = self.k_and_multiplier(row, size);
        let (softness, mu) = (T::ONE / k, self.mu);
        let solve = inlined!(|from: Side<T>, mut margin: T| {
            let mut give = softness;
            if start == T::ZERO {
                margin += from.multiplier * softness;
            }
            if row.is_soft() {
                (give, margin) = (give + from.outside / from.room, margin + mu / from.room);
            }
            let inverse = T::ONE / (from.inside + from.multiplier * give);
            let change = (mu - from.multiplier * margin) * inverse;
            let outside =
                if row.is_soft() { (mu + from.outside * change) / from.room } else { T::ZERO };
            let inside = (mu * give + from.inside * margin) * inverse;
            let to = Side { multiplier: from.multiplier + change, inside, outside, ..from };
            Move { from, to, weight: from.multiplier * inverse }
        });
        let near = solve(self.side(row, pair.slack, Some(size)), near + sign * step);
        if far == T::INFINITY {
            return (near, None, sign);
        }
        let far = solve(self.side(row, row.width() - pair.slack, None), far - sign * step);
        (near, Some(far), sign)
    }

    #[inline(always)]
    fn side<const P: bool>(&self, row: &Row<T, P>, slack: T, multiplier: Option<T>) -> Side<T> {
        if !row.is_soft() {
            let multiplier = multiplier.unwrap_or(self.mu / slack);
            return Side { multiplier, inside: slack, outside: T::ZERO, room: T::INFINITY };
        }
        let (inside, outside) = self.split(slack, row.limit.price);
        let multiplier = multiplier.unwrap_or(self.mu / inside);
        let room = (self.mu / outside).at_least(row.limit.price - multiplier);
        Side { multiplier, inside, outside, room }
    }

    /// The inside and outside of a soft limit's slack that minimise price·outside − μ·ln(inside·outside).
    #[inline(never)]
    fn split(&self, slack: T, price: T) -> (T, T) {
        let least = self.mu / price;
        let twice = slack.abs() + (slack * slack + T::from(4.0) * least * least).sqrt();
        let (large, small) = (least + T::HALF * twice, least + (least + least) * least / twice);
        if slack > T::ZERO { (large, small) } else { (small, large) }
    }

    /// Lowers `length` to that of a step which leaves a centred limit some of its slack.
    #[inline(always)]
    pub fn shorten<const P: bool>(&self, row: &Row<T, P>, pair: Pair<T>, step: T, length: &mut T) {
        let Limit { min, max, .. } = row.limit;
        let ([near, far], _) =
            Margins { above_min: row.value + step - min, below_max: max - row.value - step }
                .facing(pair);
        // Most slacks follow a quantity that stays well inside.
        let is_clear = !row.is_soft()
            && near >= T::from(KEPT) * pair.slack
            && far >= T::from(KEPT) * (row.width() - pair.slack);
        if !(is_clear || row.is_equality()) {
            self.shorten_for_slacks(row, pair, step, length);
        }
    }

    #[inline(never)]
    fn shorten_for_slacks<const P: bool>(
        &self,
        row: &Row<T, P>,
        pair: Pair<T>,
        step: T,
        length: &mut T,
    ) {
        let mut keep = |now: T, end: T| {
            if end < T::from(KEPT) * now {
                *length = length.at_most(T::from(1.0 - KEPT) * now / (now - end));
            }
        };
        let mut keep_both = inlined!(|Move { from, to, .. }: Move<T>| {
            keep(from.inside, to.inside);
            if row.is_soft() {
                keep(from.outside, to.outside);
            }
        });
        let (near, far, _) = self.moves(row, self.margins(row), pair, step);
        keep_both(near);
        if let Some(far) = far {
            keep_both(far);
        }
    }

    /// Moves a centred limit's slack by the share `length` of the step, and its multiplier by as much of the
    /// whole step as it can take. Returns how far that would have left the multiplier's range.
    #[inline(always)]
    pub fn move_centred<const P: bool>(
        &self,
        row: &Row<T, P>,
        margins: Margins<T>,
        pair: &mut Pair<T>,
        [step, length]: [T; 2],
    ) -> T {
        let slack_of = |Move { from, to, .. }: &Move<T>| {
            let (now, end) = (from.inside - from.outside, to.inside - to.outside);
            now + length * (end - now)
        };
        let excess_of = |Move { to, .. }: &Move<T>| {
            (to.multiplier - row.capped(to.multiplier.at_least(T::ZERO))).abs()
        };
        let (mut nearest, far, mut sign) = self.moves(row, margins, *pair, step);
        let (mut slack, mut excess) = (slack_of(&nearest), excess_of(&nearest));
        if let Some(far) = far {
            excess += excess_of(&far);
            if slack_of(&far) < slack {
                (nearest, sign, slack) = (far, -sign, slack_of(&far));
            }
        }
        let Side { multiplier, room, .. } = nearest.from;
        let mut most = multiplier * T::from(1.0 / KEPT);
        if row.is_soft() {
            most = row.capped(most.at_most(multiplier + T::from(1.0 - KEPT) * room));
        }
        let mut kept = nearest.to.multiplier.at_least(T::from(KEPT) * multiplier).at_most(most);
        if row.is_soft() || kept * slack < T::from(CENTRALITY) * self.mu {
            kept = kept.at_least(self.side(row, slack, None).multiplier * T::from(CENTRALITY));
        }
        *pair = Pair { multiplier: sign * kept.at_least(T::MIN_POSITIVE), slack };
        excess
    }

    /// A centred limit's part in Σ s·λ.
    #[inline(always)]
    pub fn complementarity<const P: bool>(&self, row: &Row<T, P>, pair: Pair<T>) -> T {
        let (size, price) = (pair.multiplier.abs(), row.limit.price);
        if !row.is_soft() {
            return pair.slack * size;
        }
        let (inside, outside) = self.split(pair.slack, price);
        if pair.slack > T::ZERO {
            inside * size
        } else {
            outside * (price - size).at_least(T::ZERO)
        }
        .at_least(T::from(CENTRALITY) * self.mu)
    }

    /// A pair well inside its limit, whose product is μ.
    #[inline(never)]
    pub fn centred<const P: bool>(&self, row: &Row<T, P>, pair: Pair<T>) -> Pair<T> {
        if row.is_equality() {
            return Pair { multiplier: pair.slack, ..pair };
        }
        let Margins { above_min: above, below_max: below } = self.margins(row);
        let margin = above.at_most(below);
        let inset = (self.mu / row.curvature)
            .sqrt()
            .at_most(self.mu / row.capped(pair.slack.abs()))
            .at_least(-margin);
        let slack = margin.at_least(inset.at_most(T::HALF * row.width()));
        let size = self.side(row, slack, None).multiplier.at_least(T::MIN_POSITIVE);
        Pair { multiplier: if above < below { size } else { -size }, slack }
    }

    /// A limit so far away that its barrier adds nothing to the Hessian is inactive, until a step breaks it.
    #[inline(always)]
    pub fn unless_remote<const P: bool>(&self, row: &Row<T, P>, pair: Pair<T>) -> Pair<T> {
        let is_remote = pair.multiplier.abs() < T::from(REMOTE) * row.curvature * pair.slack;
        if is_remote && !row.is_equality() && !self.is_flat { Pair::INACTIVE } else { pair }
    }

    /// The pair of a centred limit once μ is zero: active if its multiplier outweighs its slack.
    #[inline(never)]
    pub fn decided<const P: bool>(&self, row: &Row<T, P>, pair: Pair<T>) -> Pair<T> {
        let (size, price) = (pair.multiplier.abs(), row.limit.price);
        let curvature = if self.is_penalty(row) {
            row.curvature * self.penalty.at_most(T::ONE)
        } else {
            row.curvature
        };
        let multiplier = if row.is_equality() {
            pair.multiplier
        } else if size < curvature * pair.slack {
            T::ZERO
        } else if !row.is_soft() {
            pair.multiplier
        } else if price - size < -curvature * pair.slack {
            pair.sign() * price
        } else {
            pair.sign() * size.at_most(price * (T::ONE - T::EPSILON))
        };
        Pair { multiplier, slack: multiplier }
    }
}
