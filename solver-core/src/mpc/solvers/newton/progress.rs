//! What to do when plain Newton steps are not getting there.

use super::line_search::Step;
use super::multipliers::{Findings, Freedom};
use super::riccati::Direction;
use crate::Real;

/// The factor by which the stiffness rises as a last resort, and how often it may in one call.
pub(super) const STIFFENING: f32 = 10.0;
const STIFFENINGS: u8 = 2;

/// Iterations with nothing gained before the step is shortened, and how often before giving up.
const PATIENCE: u8 = 3;
const SETBACKS: u8 = 6;

/// The next move of the main loop.
pub(super) enum Advice {
    CarryOn,
    /// Projecting the inputs spoils the steps that a stiff limit needs.
    Relax,
    /// A limit is hard to move, and its multiplier alone would take too long.
    Stiffen,
    /// The plan may be balanced on an obstacle.
    Nudge,
    Infeasible,
    Stalled,
}

/// The history of one call's iterations.
pub(super) struct Progress<T> {
    /// The longest step allowed. It shrinks when steps overshoot and go round in circles,
    /// which they can because the Hessian leaves out the dynamics' curvature.
    longest_step: T,
    overshot: bool,
    /// A multiple of the inputs' curvature, added to the Hessian after a failed line search.
    pub damping: T,
    last: Findings<T>,
    /// False while the violation outweighs the whole cost.
    multipliers_may_grow: bool,
    best: Best<T>,
    /// The strain when the barrier function was last minimised.
    last_strain: T,
    /// The multipliers' drift in the iteration before, if that took its whole step.
    last_drift: T,
    stiffenings: u8,
    setbacks: u8,
    nudged: bool,
}

/// The records that an iteration must beat to count as a gain, and the run of gains or losses.
struct Best<T> {
    error: T,
    merit: T,
    gains: u8,
    losses: u8,
}

impl<T: Real> Best<T> {
    const NONE: Self = Self { error: T::INFINITY, merit: T::INFINITY, gains: 0, losses: 0 };
}

impl<T: Real> Progress<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            longest_step: T::ONE,
            overshot: false,
            damping: T::ZERO,
            last: Findings { engaged: true, ..Findings::default() },
            multipliers_may_grow: true,
            best: Best::NONE,
            last_strain: T::INFINITY,
            last_drift: T::ZERO,
            stiffenings: 0,
            setbacks: 0,
            nudged: false,
        }
    }

    /// The step length to try first. After an overshoot, a whole step would swing back as far.
    #[inline(always)]
    pub fn first_trial(&self) -> T {
        self.longest_step.at_most(if self.overshot { T::from(0.75) } else { T::ONE })
    }

    /// When a shorter step has not helped, the multipliers wait until the barrier function is nearly
    /// minimised, as in the papers. That is slower than updating them at every step, but cannot cycle.
    #[inline(always)]
    pub fn freedom(&self, direction: &Direction<T>) -> Freedom {
        let minimised =
            direction.decrement <= direction.negligible.at_least(T::from(0.1) * self.last.drift);
        if self.setbacks % 3 == 2 && !minimised {
            Freedom::Frozen
        } else if self.multipliers_may_grow {
            Freedom::Full
        } else {
            Freedom::ShrinkOnly
        }
    }

    /// The optimality and feasibility tests.
    #[inline(always)]
    pub fn is_solution(&mut self, direction: &Direction<T>, findings: &Findings<T>) -> bool {
        self.last = *findings;
        let optimal =
            direction.decrement <= direction.negligible && findings.slack <= direction.negligible;
        optimal && self.damping == T::ZERO && !findings.infeasible && !findings.provisional
    }

    /// What the last iteration found.
    #[inline(always)]
    pub fn findings(&self) -> &Findings<T> {
        &self.last
    }

    /// Whether the plan's violation dwarfs its cost.
    #[inline(always)]
    pub fn is_far_off(&self) -> bool {
        self.last.strain > T::from(10.0) * self.last.cost
    }

    /// Takes in an iteration that did not solve the problem. While the stiffness is still `rising`
    /// from a cold start, one iteration cannot be compared with the next.
    #[inline(never)]
    pub fn review(
        &mut self,
        direction: &Direction<T>,
        step: &Step<T>,
        findings: &Findings<T>,
        rising: bool,
    ) -> Advice {
        self.multipliers_may_grow = findings.strain <= findings.cost;
        self.overshot = step.overshot;
        if findings.trapped && !core::mem::replace(&mut self.nudged, true) {
            return Advice::Nudge;
        }
        if step.jammed && findings.engaged {
            return Advice::Relax;
        }
        let length = step.length;
        if rising {
            return Advice::CarryOn;
        }
        let advice = self.review_damping(length);
        let advice = advice.or_else(|| self.review_limits(direction, length, findings));
        advice.unwrap_or_else(|| self.review_step(direction, length, findings))
    }

    fn review_damping(&mut self, length: T) -> Option<Advice> {
        self.damping = if length == T::ZERO {
            (self.damping * T::from(100.0)).at_least(T::ONE)
        } else if self.damping > T::from(0.1) {
            self.damping * T::from(0.03)
        } else {
            T::ZERO
        };
        (self.damping > T::from(1e6)).then_some(Advice::Stalled)
    }

    /// Looks for multipliers that converge slowly, or limits that do not move at all.
    fn review_limits(
        &mut self,
        direction: &Direction<T>,
        length: T,
        findings: &Findings<T>,
    ) -> Option<Advice> {
        let drift = if length >= self.longest_step { findings.drift } else { T::ZERO };
        let last_drift = core::mem::replace(&mut self.last_drift, drift);
        // A change of multipliers brings a decrement of nearly its own drift, if the limits are stiff enough.
        let sluggish = direction.decrement < T::from(0.7) * last_drift
            && drift > direction.negligible.at_least(T::from(0.2) * last_drift)
            && self.multipliers_may_grow;
        let minimised =
            direction.decrement <= direction.negligible.at_least(T::from(1e-3) * findings.strain);
        let capped = self.stiffenings >= STIFFENINGS;

        if minimised && findings.infeasible {
            if findings.strain > T::from(0.998) * self.last_strain
                && (capped || !self.multipliers_may_grow)
            {
                let untried = findings.term_broken && !core::mem::replace(&mut self.nudged, true);
                self.best = Best::NONE;
                return Some(if untried { Advice::Nudge } else { Advice::Infeasible });
            }
            self.last_strain = findings.strain;
            self.multipliers_may_grow |= capped;
        } else if !sluggish {
            return None;
        }
        if capped {
            return None;
        }
        self.stiffenings += 1;
        self.last_strain *= T::from(STIFFENING);
        (self.best, self.last_drift) = (Best::NONE, T::ZERO);
        Some(Advice::Stiffen)
    }

    /// Shortens the step after a run of losses, and lengthens it again after a run of gains.
    fn review_step(
        &mut self,
        direction: &Direction<T>,
        length: T,
        findings: &Findings<T>,
    ) -> Advice {
        let (best, error) =
            (&mut self.best, direction.decrement + findings.strain + findings.drift);
        let expected = T::from(0.1) * length * direction.decrement + direction.noise;
        let gained = error < (T::ONE - T::from(0.2) * self.longest_step) * best.error
            || direction.merit < best.merit - expected;
        (best.gains, best.losses) =
            if gained { (best.gains.saturating_add(1), 0) } else { (0, best.losses + 1) };
        (best.error, best.merit) = (best.error.at_most(error), best.merit.at_most(direction.merit));

        if best.losses >= PATIENCE {
            self.setbacks += 1;
            if self.setbacks > SETBACKS || error <= T::from(1e-2) * direction.noise {
                return Advice::Stalled;
            }
            self.longest_step = (self.longest_step * T::HALF).at_least(T::from(0.125));
            *best = Best { error, merit: direction.merit, ..Best::NONE };
        } else if best.gains > PATIENCE && length >= self.longest_step {
            self.longest_step = (self.longest_step + self.longest_step).at_most(T::ONE);
            best.gains = 0;
        }
        Advice::CarryOn
    }
}
