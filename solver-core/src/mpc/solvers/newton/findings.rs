//! What a forward pass does at each limit, and what it adds up.

use super::pair::{Pair, Regime, Row};
use crate::Real;
use crate::mpc::problem::{Goals, Limit};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task<T> {
    /// Puts every pair well inside its limit.
    Centre,
    /// Finds the share of the step that centred limits can take.
    Measure,
    /// Moves the pairs by this share of the step.
    Move(T),
    /// Makes each centred limit either held or idle.
    Decide,
    /// Writes the end of the step into the spare plan.
    Follow,
}

/// The current plan and the Newton step from it, by the linearised problem. All but the last few are costs.
#[derive(Clone, Copy, Default)]
pub(super) struct Findings<T> {
    /// The barrier function at the plan, with the new multipliers, and how much the step lowers it.
    pub merit: T,
    pub fall: T,
    /// The cost's second derivative along the step.
    pub bend: T,
    /// The sum of the sizes of the plan's costs, and of the prices that it pays.
    pub cost: T,
    pub paid: T,
    /// Σ s·λ over the centred limits.
    pub gap: T,
    /// That, and what multipliers of the wrong sign hide: how much lower the optimum may be.
    pub doubt: T,
    /// That, and the limits that the step breaks: how far it is from solving the linearised problem.
    pub error: T,
    /// Σ curvature·violation² over the hard limits, at the plan and after the step.
    pub strain: T,
    pub strain_left: T,
    /// Σ λ²/curvature over them, and Σ λ·violation after the step.
    pub pressure: T,
    pub push: T,
    /// The saving that the tolerance allows to be left, and the rounding in `merit`.
    pub negligible: T,
    pub noise: T,
    /// The number of centred limits, and the share of the step that their slacks can take.
    pub count: T,
    pub share: T,
    /// Whether any limit has a multiplier, and whether a term is in play.
    pub engaged: bool,
    pub term_engaged: bool,
}

impl<T: Real> Findings<T> {
    /// Adds a cost, with its first two derivatives along the step.
    #[inline(always)]
    pub fn add_cost(&mut self, cost: T, slope: T, bend: T) {
        self.merit += cost;
        self.cost += cost.abs();
        self.fall -= slope + T::HALF * bend;
        self.bend += bend;
    }

    /// What is at stake in the plan.
    #[inline(always)]
    pub fn size(&self) -> T {
        self.cost + self.paid + self.strain
    }

    /// Whether the step solves the linearised problem.
    #[inline(always)]
    pub fn is_exact(&self) -> bool {
        self.share == T::ONE && self.error <= self.negligible
    }

    /// Whether it is within the tolerance.
    #[inline(always)]
    pub fn is_small(&self) -> bool {
        let most = self.negligible + self.noise;
        self.fall <= most
            && self.fall >= T::from(-100.0) * most
            && self.bend <= self.negligible + self.negligible
    }

    /// Whether a rollout with this merit does about as well as the step promised.
    #[inline(always)]
    pub fn is_kept_by(&self, merit: T) -> bool {
        let promised = self.merit - self.fall;
        merit <= promised + T::from(0.1) * promised.abs() + self.noise
    }
}

pub(super) struct Visit<'a, T> {
    pub findings: Findings<T>,
    task: Task<T>,
    /// Whether the multipliers before this step are worth going back to.
    is_trusted: bool,
    regime: &'a Regime<T>,
    goals: &'a Goals<T>,
}

impl<'a, T: Real> Visit<'a, T> {
    #[inline(always)]
    pub fn new(
        task: Task<T>,
        is_trusted: bool,
        regime: &'a Regime<T>,
        goals: &'a Goals<T>,
    ) -> Self {
        let share = if let Task::Move(share) = task { share } else { T::ONE };
        Self {
            findings: Findings { share, ..Findings::default() },
            task,
            is_trusted,
            regime,
            goals,
        }
    }

    /// Whether a limit takes any part in the step.
    #[inline(always)]
    pub fn involves(&self, limit: &Limit<T>, z: T, pair: Pair<T>, step: T) -> bool {
        !limit.is_absent()
            && (!pair.is_idle()
                || !limit.holds(z)
                || !limit.holds(z + step)
                || self.regime.is_centred())
    }

    #[inline(always)]
    pub fn limit(&mut self, row: Row<T>, pair: &mut Pair<T>, step: T) {
        if self.involves(&row.limit, row.z, *pair, step) {
            self.apply(&{ row }, pair, step);
        }
    }

    #[inline(never)]
    fn apply(&mut self, row: &Row<T>, pair: &mut Pair<T>, step: T) {
        match self.task {
            Task::Centre => *pair = self.regime.centred(row, *pair),
            Task::Measure => {
                self.findings.share =
                    self.findings.share.at_most(self.regime.longest_share(row, *pair, step))
            }
            Task::Move(share) => self.update(row, pair, step, share),
            Task::Decide => *pair = self.regime.decided(row, *pair),
            Task::Follow => {}
        }
    }

    #[inline(always)]
    fn update(&mut self, row: &Row<T>, pair: &mut Pair<T>, step: T, share: T) {
        let (regime, findings, Row { limit, z, curvature, .. }) =
            (self.regime, &mut self.findings, *row);
        let [above, below] = regime.gaps(row, Pair::IDLE);
        let (before, after) = (above.at_most(below), (above + step).at_most(below - step));
        let (old, was_felt) = (pair.multiplier, !pair.is_idle() || row.is_equality());

        let (excess, mut doubt, is_astray);
        if regime.is_centred() && !row.is_equality() {
            excess = regime.move_centred(row, pair, step, share);
            (doubt, is_astray) = (regime.complementarity(row, *pair), share < T::ONE);
            (findings.gap, findings.count) = (findings.gap + doubt, findings.count + T::ONE);
        } else {
            if self.is_trusted {
                pair.slack = old;
            }
            excess = regime.move_held(row, pair, step);
            pair.multiplier = if share < T::ONE {
                old + share * (pair.multiplier - old)
            } else {
                pair.multiplier
            };
            // A limit that was given up for its price, and that the step meets.
            let is_regained = old.abs() >= limit.price && pair.multiplier.abs() < limit.price;
            (doubt, is_astray) =
                (if is_regained { curvature * after * after } else { T::ZERO }, !was_felt);
        }
        doubt += excess * excess / curvature;
        findings.doubt += doubt;
        findings.error += doubt;
        findings.noise += pair.multiplier.abs() * row.size;
        // The comparisons above would hide a NaN.
        findings.merit += (z + step) * T::ZERO;
        findings.engaged |= !pair.is_idle();

        let (force, beyond) = (pair.multiplier.abs(), -after.at_most(T::ZERO));
        if row.is_projected {
            // What the step gains by passing the limit, projection takes back.
            findings.fall -= force * beyond;
            findings.error += if is_astray { curvature * beyond * beyond } else { force * beyond };
            return;
        }
        let allowance = T::HALF * self.goals.allowance(row.size);
        let strain = |gap: T| if gap < -allowance { curvature * gap * gap } else { T::ZERO };
        if is_astray {
            findings.error += T::from(3.0) * strain(after);
        }
        if limit.price == T::INFINITY {
            findings.pressure += force * force / curvature;
            findings.push += force * beyond;
            findings.strain += strain(before);
            findings.strain_left += strain(after);
        } else {
            findings.paid += limit.price * limit.violation(z);
        }
        let merit = regime.merit(row, *pair, T::ZERO);
        findings.merit += merit;
        if was_felt {
            findings.fall += merit - regime.merit(row, *pair, step);
        }
    }
}
