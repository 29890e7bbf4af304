//! What to do when plain Newton steps are not getting there.

use super::multipliers::Findings;
use super::riccati::Direction;
use crate::Real;

/// The next move of the main loop.
pub(super) enum Advice {
    CarryOn,
    /// A limit is hard to move, and its multiplier alone would take too long.
    Stiffen,
    /// The plan may be balanced on an obstacle.
    Nudge,
    Infeasible,
    Stalled,
}

/// The history of one call's iterations.
pub(super) struct Progress<T> {
    /// The step length to try first. It shrinks when steps overshoot and go round in circles,
    /// which they can because the Hessian leaves out the dynamics' curvature.
    pub longest_step: T,
    /// A multiple of the inputs' curvature, added to the Hessian after a failed line search.
    pub damping: T,
    /// False while the violation outweighs the whole cost. Multipliers then estimate nothing, and
    /// would only wind up.
    pub multipliers_may_grow: bool,
    least_error: T,
    least_merit: T,
    iterations_since: u8,
    /// The strain when the barrier function was last minimised.
    last_strain: T,
    stiffenings: u8,
    nudged: bool,
}

impl<T: Real> Progress<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            longest_step: T::ONE,
            damping: T::ZERO,
            multipliers_may_grow: true,
            least_error: T::INFINITY,
            least_merit: T::INFINITY,
            iterations_since: 0,
            last_strain: T::INFINITY,
            stiffenings: 0,
            nudged: false,
        }
    }

    /// Takes in an iteration that did not solve the problem. While the stiffness is still `rising`
    /// from a cold start, one iteration cannot be compared with the next.
    #[inline(never)]
    pub fn review(
        &mut self,
        direction: &Direction<T>,
        length: T,
        findings: &Findings<T>,
        cost: T,
        rising: bool,
    ) -> Advice {
        self.multipliers_may_grow = findings.strain <= super::tune::<T>(3) * cost;
        if findings.trapped && !core::mem::replace(&mut self.nudged, true) {
            return Advice::Nudge;
        }
        if rising {
            return Advice::CarryOn;
        }

        if length == T::ZERO {
            self.damping = (self.damping * T::from(100.0)).at_least(T::ONE);
            if self.damping > T::from(1e6) {
                return if self.multipliers_may_grow {
                    Advice::Stalled
                } else {
                    Advice::Infeasible
                };
            }
        } else {
            self.damping =
                if self.damping > T::from(0.1) { self.damping * T::from(0.03) } else { T::ZERO };
        }

        let minimised =
            direction.decrement <= direction.negligible.at_least(T::from(1e-3) * findings.strain);
        if minimised && (!findings.feasible || findings.slack > direction.negligible) {
            if let Some(advice) = self.review_violation(findings) {
                (self.least_error, self.least_merit, self.iterations_since) =
                    (T::INFINITY, T::INFINITY, 0);
                return advice;
            }
        }

        let error = direction.decrement + findings.strain;
        if error < T::from(0.8) * self.least_error
            || direction.merit
                < self.least_merit - direction.noise - T::from(0.1) * length * direction.decrement
        {
            self.iterations_since = 0;
        } else {
            self.iterations_since += 1;
        }
        self.least_error = self.least_error.at_most(error);
        self.least_merit = self.least_merit.at_most(direction.merit);
        if self.iterations_since >= 3 {
            if self.longest_step < T::from(0.1)
                || direction.decrement <= T::from(1e-3) * direction.noise
            {
                return if self.multipliers_may_grow {
                    Advice::Stalled
                } else {
                    Advice::Infeasible
                };
            }
            self.longest_step *= T::HALF;
            (self.least_error, self.least_merit, self.iterations_since) =
                (error, direction.merit, 0);
        }
        Advice::CarryOn
    }

    /// The barrier function is minimised, and the limits are still not met.
    fn review_violation(&mut self, findings: &Findings<T>) -> Option<Advice> {
        let stuck = !findings.feasible && findings.strain > T::from(0.998) * self.last_strain;
        let capped = self.stiffenings >= 2;
        if stuck && (capped || !self.multipliers_may_grow) {
            let untried = findings.term_broken && !core::mem::replace(&mut self.nudged, true);
            return Some(if untried { Advice::Nudge } else { Advice::Infeasible });
        }
        self.last_strain = findings.strain;
        if capped {
            self.multipliers_may_grow = true;
            return None;
        }
        self.stiffenings += 1;
        self.last_strain *= T::from(STIFFENING);
        Some(Advice::Stiffen)
    }
}

/// The factor by which the stiffness rises as a last resort, at most twice in a call.
pub(super) const STIFFENING: f32 = 10.0;
