//! What a forward pass does at each limit, and what that adds to the prediction.

use super::super::step::Prediction;
use super::super::tuning::SUSPICION;
use super::merit::Merit;
use super::pair::{Margins, Pair};
use super::parameters::Parameters;
use super::row::{Row, by_kind};
use crate::Real;
use crate::mpc::problem::{Limit, Tolerances};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::mpc) enum Task<T> {
    /// Puts every pair well inside its limit.
    Centre,
    /// Finds the share of the step that the slacks of centred limits can take.
    Measure,
    /// Moves the pairs by the share `length` of the step. Multipliers that are `trusted` are
    /// remembered, for centring to start from.
    Move { length: T, trusted: bool },
    /// Makes each centred limit either active or inactive.
    Decide,
    /// Leaves the limits alone, and writes the end of the step into the spare plan.
    Follow,
}

pub(in crate::mpc) struct Visit<'a, T> {
    pub prediction: Prediction<T>,
    task: Task<T>,
    visits_all: bool,
    moves_active_set: bool,
    is_trusted: bool,
    parameters: &'a Parameters<T>,
    tolerances: &'a Tolerances<T>,
}

/// What moving one pair found.
struct Moved<T> {
    /// Its part in the duality gap.
    duality_gap: T,
    /// Whether the limit was in the Newton equations, and whether the step still took no account of it.
    took_part: bool,
    is_unforeseen: bool,
}

impl<'a, T: Real> Visit<'a, T> {
    #[inline(always)]
    pub fn new(
        task: Task<T>,
        parameters: &'a Parameters<T>,
        tolerances: &'a Tolerances<T>,
    ) -> Self {
        let (length, is_trusted) = if let Task::Move { length, trusted } = task {
            (length, trusted)
        } else {
            (T::ONE, false)
        };
        Self {
            prediction: Prediction { length, ..Prediction::default() },
            task,
            visits_all: task == Task::Centre,
            moves_active_set: matches!(task, Task::Move { .. }) && !parameters.is_centred(),
            is_trusted,
            parameters,
            tolerances,
        }
    }

    /// Whether a limit takes any part in the step.
    #[inline(always)]
    pub fn involves(&self, limit: &Limit<T>, z: T, pair: Pair<T>, step: T) -> bool {
        !limit.is_absent()
            && (self.visits_all || !pair.is_inactive() || !limit.holds(z) || !limit.holds(z + step))
    }

    #[inline(always)]
    pub fn limit(&mut self, row: Row<T>, pair: &mut Pair<T>, step: T) {
        if self.involves(&row.limit, row.value, *pair, step) {
            match row.as_plain() {
                Some(row) if row.is_projected && self.moves_active_set => {
                    self.update_bound(&row, pair, step)
                }
                _ => by_kind!(row => self.apply(row, pair, step)),
            }
        }
    }

    #[inline(never)]
    fn apply<const P: bool>(&mut self, row: &Row<T, P>, pair: &mut Pair<T>, step: T) {
        let parameters = self.parameters;
        match self.task {
            Task::Centre => *pair = parameters.unless_remote(row, parameters.centred(row, *pair)),
            Task::Measure => parameters.shorten(row, *pair, step, &mut self.prediction.length),
            Task::Move { .. } => self.update_any(row, pair, step),
            Task::Decide => *pair = parameters.decided(row, *pair),
            Task::Follow => {}
        }
    }

    /// A saturated input is the commonest case by far, and needs a fraction of the code.
    #[inline(never)]
    fn update_bound(&mut self, row: &Row<T, true>, pair: &mut Pair<T>, step: T) {
        self.update(&row.projected(), pair, step, false);
    }

    #[inline(never)]
    fn update_any<const P: bool>(&mut self, row: &Row<T, P>, pair: &mut Pair<T>, step: T) {
        self.update(row, pair, step, self.parameters.is_centred());
    }

    #[inline(always)]
    fn update<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        stored: &mut Pair<T>,
        step: T,
        is_centred: bool,
    ) {
        let (margins, mut pair) = (self.parameters.margins(row), *stored);
        let moved = self.move_pair(row, margins, &mut pair, step, is_centred);
        *stored = pair;
        let (prediction, size) = (&mut self.prediction, pair.multiplier.abs());
        prediction.duality_gap += moved.duality_gap;
        prediction.rounding += size * row.rounding();
        // The comparisons in moving the pair would hide a NaN.
        prediction.merit += (row.value + step) * T::ZERO;
        prediction.has_multipliers |= !pair.is_inactive();

        let (after, mut error) = (margins.least_after(step), moved.duality_gap);
        if !row.is_projected {
            error += self.add_unprojected(row, margins, pair, step, &moved);
        } else if after < T::ZERO {
            // What the step gains by passing the limit, projection takes back.
            prediction.decrease += size * after;
            error +=
                if moved.is_unforeseen { row.curvature * after * after } else { -size * after };
        }
        self.prediction.error += error;
    }

    #[inline(always)]
    fn move_pair<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        margins: Margins<T>,
        pair: &mut Pair<T>,
        step: T,
        is_centred: bool,
    ) -> Moved<T> {
        let (parameters, prediction, old) =
            (self.parameters, &mut self.prediction, pair.multiplier);
        let (after, length) = (margins.least_after(step), prediction.length);
        let took_part = !pair.is_inactive() || row.is_equality();
        let mut moved = Moved { duality_gap: T::ZERO, took_part, is_unforeseen: !took_part };
        let excess;
        if is_centred && !row.is_equality() {
            excess = parameters.move_centred(row, margins, pair, [step, length]);
            moved.duality_gap = parameters.complementarity(row, *pair);
            moved.is_unforeseen |= length < T::ONE;
            prediction.complementarity += moved.duality_gap;
            prediction.centred_limits += T::ONE;
            if after > T::ZERO {
                *pair = parameters.unless_remote(row, *pair);
            }
        } else {
            if self.is_trusted {
                pair.slack = old;
            }
            excess = parameters.move_active(row, margins, pair, step);
            if is_centred && length < T::ONE {
                pair.multiplier = old + length * (pair.multiplier - old);
            }
            let is_regained = row.is_at_price(old.abs()) && !row.is_at_price(pair.multiplier.abs());
            if is_regained {
                moved.duality_gap = row.curvature * after * after;
            }
            prediction.changes_active_set |= is_regained || (!took_part && !pair.is_inactive());
        }
        if excess != T::ZERO {
            let hidden = excess * excess / row.curvature;
            moved.duality_gap += hidden;
            if !is_centred {
                // The curvature is the most along the horizon, so letting go can gain more.
                prediction.duality_gap += T::from(SUSPICION) * hidden;
            }
            prediction.changes_active_set = true;
        }
        moved
    }

    /// Adds a limit that a rollout can break. Returns what breaking it adds to the step's error.
    #[inline(always)]
    fn add_unprojected<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        margins: Margins<T>,
        pair: Pair<T>,
        step: T,
        moved: &Moved<T>,
    ) -> T {
        let (prediction, size, mut error) = (&mut self.prediction, pair.multiplier.abs(), T::ZERO);
        let (before, after) = (margins.least_after(T::NEGATIVE_ZERO), margins.least_after(step));
        if before < T::ZERO || after < T::ZERO {
            let allowance = T::HALF * self.tolerances.allowance(row.size);
            let squared = |c: T| if c < -allowance { row.curvature * c * c } else { T::ZERO };
            if moved.is_unforeseen {
                error = T::from(SUSPICION) * squared(after);
            }
            if row.is_soft() && !moved.took_part {
                // Its price has had no part in the step.
                prediction.duality_gap += squared(before);
            } else if !row.is_soft() {
                prediction.weighted_violation -= size * after.at_most(T::ZERO);
                prediction.infeasibility += squared(before);
                prediction.infeasibility_after += squared(after);
            }
        }
        if row.is_soft() {
            prediction.prices += row.limit.price * row.limit.violation(row.value);
        } else {
            prediction.multiplier_norm += size * size / row.curvature;
        }
        let merit = Merit::new(self.parameters, row, margins, pair);
        let now = merit.after(row, T::NEGATIVE_ZERO);
        prediction.merit += now;
        if moved.took_part {
            prediction.decrease += now - merit.after(row, step);
        }
        error
    }
}
