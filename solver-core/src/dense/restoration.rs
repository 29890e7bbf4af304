//! Minimising the violation alone, with the cost set aside. That either meets the constraints or
//! finds the evidence for `infeasible`, whatever the method.
//!
//! The violation V is half the sum of the squares of the scaled constraints' broken parts.

use super::Differentiable;
use super::newton::{Merit, Prediction, WIDEST};
use super::vector::{absolute_dot, dot, from_fn};
use super::workspace::Workspace;
use crate::Real;
use crate::barrier::augmented;

/// A quantity is told from zero once it is this many times its rounding error.
const CLEAR: f32 = 4.0;

impl<T: Real> Merit<T> {
    /// V, once the workspace is expanded for it.
    pub fn violation() -> Self {
        Self { objective: T::ZERO, inequality: augmented, may_give: false }
    }
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    /// Turns the expansion at a point that breaks a constraint into that of V, and tells whether it
    /// is finite. This overwrites the multipliers.
    pub fn expand_violation(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        feasibility: T,
    ) -> bool {
        // V is scaled so that the largest force is one, as a multiplier would be.
        let worst =
            self.rows.iter().fold(T::ZERO, |most, row| most.at_least(row.broken(row.value).abs()));
        for row in self.rows.iter_mut() {
            (row.multiplier, row.stiffness) = (T::ZERO, T::ONE / worst);
            row.estimate = -row.broken(row.value) / worst;
        }
        if !self.expand_constraints(problem, feasibility) {
            return false;
        }
        // Where a gradient vanishes, the curvature still shows how large the terms that cancel are.
        let sizes = self.magnitudes();
        let bends: [T; N] = from_fn(|j| absolute_dot(&self.hessian[j], &sizes));
        self.noise =
            self.rows.iter().fold(T::EPSILON * absolute_dot(&bends, &sizes), |sum, row| {
                sum + row.estimate.abs() * (row.noise + T::EPSILON * row.value.abs())
            });
        true
    }

    /// Whether V is stationary and above zero: Newton's step gains nothing, and the forces at its
    /// end balance. The gain alone proves nothing, as damping or a lost pivot shrinks it too.
    pub fn is_least_broken(&self, prediction: &Prediction<T>) -> bool {
        let excess = self.barrier(Merit::violation(), &self.values) - T::from(CLEAR) * self.noise;
        // Constraints with no part in the conflict keep faint forces that nothing balances.
        let mut floors = self.rows.iter().map(|row| row.term.estimate.abs());
        prediction.decrease.abs() <= self.noise
            && floors.any(|floor| floor > T::ZERO && self.leeway(floor) < excess)
    }

    /// How much of V the widest step could remove, if on each variable the forces of at least
    /// `floor` cancel to rounding or press on a bound, and infinity if not. For linear constraints,
    /// such forces are a Farkas certificate.
    fn leeway(&self, floor: T) -> T {
        let (limits, sizes) = (self.step_limits(WIDEST.into()), self.magnitudes());
        let mut leeway = T::ZERO;
        for j in 0..N {
            let bend = &self.hessian[j];
            let mut slope = dot(bend, &self.step);
            let mut terms = absolute_dot(bend, &self.step) + absolute_dot(bend, &sizes);
            for row in self.rows.iter().filter(|row| row.term.estimate.abs() >= floor) {
                slope -= row.term.estimate * row.gradient[j];
                terms += row.term.weight * (row.value.abs() + row.noise) * row.gradient[j].abs();
            }
            let end = if slope > T::ZERO { limits.min[j] } else { limits.max[j] };
            let is_pressed = self.step[j] == end && end.abs() < WIDEST.into();
            if !(is_pressed || slope.abs() <= T::from(CLEAR) * T::EPSILON * terms) {
                return T::INFINITY;
            }
            leeway += slope * (self.step[j] - end);
        }
        leeway
    }
}
