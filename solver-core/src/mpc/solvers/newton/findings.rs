//! What a forward pass does at each limit, and what it adds up.

use super::pair::{Pair, Regime};
use super::row::{Row, by_kind};
use crate::Real;
use crate::mpc::problem::{Goals, Limit};

/// How many times its least gain a limit that is let go is suspected of hiding.
const RELEASE: f32 = 4.0;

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
    /// Whether the step has taken up a limit, or let one go.
    pub is_changed: bool,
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

    /// Whether it comes so near that only the linearisation can be to blame if it fails.
    #[inline(always)]
    pub fn is_nearly_exact(&self) -> bool {
        self.share == T::ONE && self.error <= self.negligible.at_least(T::from(0.03) * self.fall)
    }

    /// Whether it is within the tolerance.
    #[inline(never)]
    pub fn is_small(&self) -> bool {
        let most = self.negligible + self.noise;
        self.fall <= most
            && self.fall >= T::from(-100.0) * most
            && self.bend <= self.negligible + self.negligible
    }

    /// Whether a rollout with this merit does about as well as the step promised.
    #[inline(never)]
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
    visits_all: bool,
    moves_held: bool,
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
            visits_all: task == Task::Centre,
            moves_held: matches!(task, Task::Move(_)) && !regime.is_centred(),
            regime,
            goals,
        }
    }

    /// Whether a limit takes any part in the step.
    #[inline(always)]
    pub fn involves(&self, limit: &Limit<T>, z: T, pair: Pair<T>, step: T) -> bool {
        !limit.is_absent()
            && (self.visits_all || !pair.is_idle() || !limit.holds(z) || !limit.holds(z + step))
    }

    #[inline(always)]
    pub fn limit(&mut self, row: Row<T>, pair: &mut Pair<T>, step: T) {
        if self.involves(&row.limit, row.z, *pair, step) {
            match row.as_plain() {
                Some(row) if row.is_projected && self.moves_held => {
                    self.update_bound(&row, pair, step)
                }
                _ => by_kind!(row => self.apply(row, pair, step)),
            }
        }
    }

    #[inline(never)]
    fn apply<const P: bool>(&mut self, row: &Row<T, P>, pair: &mut Pair<T>, step: T) {
        match self.task {
            Task::Centre => *pair = self.regime.unless_remote(row, self.regime.centred(row, *pair)),
            Task::Measure => self.regime.shorten(row, *pair, step, &mut self.findings.share),
            Task::Move(share) => self.update_any(row, pair, step, share),
            Task::Decide => *pair = self.regime.decided(row, *pair),
            Task::Follow => {}
        }
    }

    /// A saturated input is the commonest case by far, and needs a fraction of the code.
    #[inline(never)]
    fn update_bound(&mut self, row: &Row<T, true>, pair: &mut Pair<T>, step: T) {
        self.update(&row.projected(), pair, step, None);
    }

    #[inline(never)]
    fn update_any<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        pair: &mut Pair<T>,
        step: T,
        share: T,
    ) {
        self.update(row, pair, step, self.regime.is_centred().then_some(share));
    }

    /// Only centred limits have a `share`.
    #[inline(always)]
    fn update<const P: bool>(
        &mut self,
        row: &Row<T, P>,
        stored: &mut Pair<T>,
        step: T,
        share: Option<T>,
    ) {
        let (is_centred, share) = (share.is_some(), share.unwrap_or(T::ONE));
        let (regime, findings, curvature) = (self.regime, &mut self.findings, row.curvature);
        let (gaps, mut pair) = (regime.gaps(row), *stored);
        let (old, after) = (pair.multiplier, gaps.least_after(step));
        let was_felt = !pair.is_idle() || row.is_equality();

        let (excess, mut doubt, is_astray);
        if is_centred && !row.is_equality() {
            excess = regime.move_centred(row, gaps, &mut pair, [step, share]);
            (doubt, is_astray) = (regime.complementarity(row, pair), share < T::ONE || !was_felt);
            (findings.gap, findings.count) = (findings.gap + doubt, findings.count + T::ONE);
            if after > T::ZERO {
                pair = regime.unless_remote(row, pair);
            }
        } else {
            if self.is_trusted {
                pair.slack = old;
            }
            excess = regime.move_held(row, gaps, &mut pair, step);
            if is_centred && share < T::ONE {
                pair.multiplier = old + share * (pair.multiplier - old);
            }
            let is_regained = row.is_given_up(old.abs()) && !row.is_given_up(pair.multiplier.abs());
            (doubt, is_astray) =
                (if is_regained { curvature * after * after } else { T::ZERO }, !was_felt);
            findings.is_changed |= is_regained || (is_astray && !pair.is_idle());
        }
        *stored = pair;
        if excess != T::ZERO {
            let hidden = excess * excess / curvature;
            doubt += hidden;
            if !is_centred {
                // The curvature is the most along the horizon, so letting go can gain more.
                findings.doubt += T::from(RELEASE) * hidden;
            }
            findings.is_changed = true;
        }
        let force = pair.multiplier.abs();
        findings.doubt += doubt;
        findings.noise += force * row.size;
        // The comparisons above would hide a NaN.
        findings.merit += (row.z + step) * T::ZERO;
        findings.engaged |= !pair.is_idle();

        if row.is_projected {
            if after < T::ZERO {
                // What the step gains by passing the limit, projection takes back.
                findings.fall += force * after;
                doubt += if is_astray { curvature * after * after } else { -force * after };
            }
            findings.error += doubt;
            return;
        }
        let before = gaps.least_after(T::NEGATIVE_ZERO);
        if before < T::ZERO || after < T::ZERO {
            let allowance = T::HALF * self.goals.allowance(row.size);
            let strain = |gap: T| if gap < -allowance { curvature * gap * gap } else { T::ZERO };
            if is_astray {
                doubt += T::from(3.0) * strain(after);
            }
            if row.is_soft() && !was_felt {
                // Its price has had no part in the step.
                findings.doubt += strain(before);
            } else if !row.is_soft() {
                findings.push -= force * after.at_most(T::ZERO);
                findings.strain += strain(before);
                findings.strain_left += strain(after);
            }
        }
        findings.error += doubt;
        if row.is_soft() {
            findings.paid += row.limit.price * row.limit.violation(row.z);
        } else {
            findings.pressure += force * force / curvature;
        }
        let merit = regime.merit(row, gaps, pair);
        let now = merit.after(row, T::NEGATIVE_ZERO);
        findings.merit += now;
        if was_felt {
            findings.fall += now - merit.after(row, step);
        }
    }
}
