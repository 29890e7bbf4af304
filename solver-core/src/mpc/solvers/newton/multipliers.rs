//! How one limit's multiplier is updated, and the tests that a solution must pass there.

use crate::Real;
use crate::mpc::problem::{Goals, Limit, Parameter};

/// How far multipliers may move in one update.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Full,
    /// While the violation outweighs the whole cost, they estimate nothing and would only wind up.
    ShrinkOnly,
    Frozen,
}

/// What the limits say about the plan that a step has reached.
#[derive(Clone, Copy, Default)]
pub(super) struct Findings<T> {
    /// The plan's cost, without barrier terms.
    pub cost: T,
    /// The cost that could still be saved at limits that push without touching, or that pull.
    pub slack: T,
    /// Σ k·violation² over the hard limits that are not met.
    pub strain: T,
    /// Σ (predicted multiplier − multiplier)²/k.
    pub drift: T,
    /// Some hard limit is not met.
    pub infeasible: bool,
    /// Some limit has a multiplier or is broken.
    pub engaged: bool,
    /// One of them is a term.
    pub term_engaged: bool,
    /// A term is broken, as opposed to a bound.
    pub term_broken: bool,
    /// A broken term has no gradient to leave it by.
    pub trapped: bool,
    /// A limit in play had no barrier parameter yet, or has just been given a new one.
    pub provisional: bool,
    /// The model gave NaN.
    pub not_finite: bool,
}

/// One limit's quantity before and after a step.
#[derive(Clone, Copy)]
pub(super) struct Motion<T> {
    pub before: T,
    pub after: T,
    /// The change without its second-order part, which k would magnify.
    pub linear_change: T,
    /// The size of the quantities that it is computed from.
    pub size: T,
}

impl<T: Real> Motion<T> {
    #[inline(always)]
    pub fn of_variable(before: T, after: T) -> Self {
        Self { before, after, linear_change: after - before, size: after.abs() }
    }
}

/// Cuts a guessed multiplier down, so that its term λ²/k is at most this share of the cost.
/// A larger one would push the plan far from the limit.
#[inline(always)]
pub(super) fn modest<T: Real>(multiplier: T, k: T, cost: T, share: f32) -> T {
    let most = k * cost * share.into();
    if multiplier * multiplier <= most {
        multiplier
    } else if multiplier > T::ZERO {
        most.sqrt()
    } else {
        -most.sqrt()
    }
}

pub(super) struct Update<'a, T> {
    pub findings: Findings<T>,
    pub goals: &'a Goals<T>,
    pub freedom: Freedom,
    pub length: T,
    /// From the step taken to the whole Newton step: 1/`length`, or zero with no step.
    pub to_whole: T,
}

impl<T: Real> Update<'_, T> {
    /// Whether a limit took any part in the step, or would have in the whole one.
    #[inline(always)]
    pub fn involves(&self, limit: &Limit<T>, before: T, after: T, multiplier: T) -> bool {
        !(limit.is_idle(after, multiplier)
            && limit.holds(before)
            && (self.to_whole <= T::ONE || limit.holds(before + (after - before) * self.to_whole)))
    }

    #[inline(never)]
    pub fn apply(
        &mut self,
        limit: &Limit<T>,
        z: &Motion<T>,
        multiplier: &mut T,
        parameter: Parameter<T>,
    ) {
        self.findings.engaged = true;
        if limit.is_idle(z.after, *multiplier) && limit.holds(z.before) {
            return self.anticipate(limit, z, multiplier, parameter.k);
        }
        let predicted = self.predict(limit, z, *multiplier, parameter);
        let touching = self.test(limit, z, predicted, parameter.k);
        self.findings.drift += (predicted - *multiplier) * (predicted - *multiplier) / parameter.k;

        let allowed = match self.freedom {
            Freedom::Full => true,
            Freedom::ShrinkOnly => predicted.abs() < multiplier.abs(),
            Freedom::Frozen => false,
        };
        if allowed && predicted == T::ZERO && self.length > T::from(0.2) {
            *multiplier = T::ZERO;
        } else if allowed {
            let moved = *multiplier + self.length * (predicted - *multiplier);
            *multiplier =
                if touching { moved } else { modest(moved, parameter.k, self.findings.cost, 0.1) };
        }
    }

    /// Gives a limit that cut the step short about the multiplier that would have stopped it. Its
    /// barrier then shapes the next step, which would otherwise be cut shorter still.
    #[inline(always)]
    fn anticipate(&self, limit: &Limit<T>, z: &Motion<T>, multiplier: &mut T, k: T) {
        if self.freedom != Freedom::Frozen {
            let end = z.before + z.linear_change * self.to_whole;
            let force = T::from(2.0) * (limit.clamp(end) - end) * k / self.goals.stiffness;
            *multiplier = modest(force, k, self.findings.cost, 1e-3);
        }
    }

    /// The multiplier at the end of the whole Newton step: the first-order estimate, carried along
    /// the step by the barrier's weight. This is Newton's method on the primal and dual equations
    /// together, so it needs no converged subproblem. One that would change sign is zero.
    #[inline(always)]
    fn predict(
        &mut self,
        limit: &Limit<T>,
        z: &Motion<T>,
        multiplier: T,
        parameter: Parameter<T>,
    ) -> T {
        let term = limit.expand(z.before, multiplier, parameter);
        let predicted = term.estimate - term.weight * z.linear_change * self.to_whole;
        let allowed = if predicted * term.estimate < T::ZERO && limit.min != limit.max {
            T::ZERO
        } else {
            predicted.at_least(-limit.price).at_most(limit.price)
        };
        if allowed != predicted {
            // A limit that holds on where it should let go hides a saving from the decrement, by as
            // much as the stiffness.
            let rounding = T::from(4.0) * T::EPSILON * z.size * term.weight;
            let excess = ((predicted - allowed).abs() - rounding).at_least(T::ZERO);
            self.findings.slack += excess * excess * self.goals.stiffness / parameter.k;
        }
        allowed
    }

    /// Tests feasibility and complementarity. Returns false if the limit pushes from a distance.
    #[inline(always)]
    fn test(&mut self, limit: &Limit<T>, z: &Motion<T>, multiplier: T, k: T) -> bool {
        let findings = &mut self.findings;
        let (violation, allowance) = (limit.violation(z.after), self.goals.allowance(z.size));
        if violation > allowance {
            findings.provisional |= k == T::ZERO;
            if limit.price == T::INFINITY {
                findings.infeasible = true;
                findings.strain += k * violation * violation;
            } else {
                findings.slack += (limit.price - multiplier.abs()) * violation;
            }
        }
        let gap = if multiplier > T::ZERO { z.after - limit.min } else { limit.max - z.after };
        if gap > allowance && multiplier != T::ZERO {
            findings.slack += multiplier.abs() * gap;
        }
        gap <= allowance
    }
}
