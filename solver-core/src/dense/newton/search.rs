//! Taking the step: moving the iterate, its multipliers and the trust region.

use super::arc::Arc;
use super::{Merit, Prediction};
use crate::Real;
use crate::dense::vector::{from_fn, largest};
use crate::dense::workspace::Workspace;
use crate::dense::{Differentiable, Functions};

/// The trust region's first and largest half-width, in the variables' units.
const WIDEST: f32 = 10.0;

/// How a line search ended.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::dense) enum Search<T> {
    /// The iterate moved by this multiple of the step.
    Moved(T),
    /// No point along the step is lower.
    Stuck,
    /// The model is not finite, however short the step.
    Undefined,
    /// The objective is −∞ at a feasible point along the step.
    Bottomless,
}

/// A point that the search has evaluated.
pub(in crate::dense) struct Trial<T, const N: usize, const M: usize, const P: usize> {
    pub x: [T; N],
    pub values: Functions<T, M, P>,
    /// F here less F at the iterate, or +∞ where the model is not finite.
    pub rise: T,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    pub fn reset_trust(&mut self) {
        (self.radius, self.last_damping) = (WIDEST.into(), T::ZERO);
    }

    /// Moves the iterate along the step, and the estimates of the multipliers with it.
    pub fn search(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        merit: Merit<T>,
        prediction: &Prediction<T>,
    ) -> Search<T> {
        let mut arc = Arc::new(self, problem, merit, prediction);
        let whole = arc.whole_step();
        if whole.values.objective == T::NEG_INFINITY && whole.values.violation() == T::ZERO {
            return Search::Bottomless;
        }
        let overshoot = (whole.rise > T::ZERO && whole.values.are_finite()).then_some(whole.values);
        let found =
            if arc.suffices(&whole, T::ONE) { Ok(arc.lengthen(whole)) } else { arc.shorten(whole) };
        let (trial, length) = match found {
            Ok(found) => found,
            Err(failure) => {
                self.radius = (T::from(0.1) * largest(&self.step)).at_least(T::EPSILON);
                self.follow_estimates(T::ONE);
                return failure;
            }
        };

        let moved = length * largest(&self.step);
        let radius = if length < T::ONE {
            moved + moved
        } else {
            self.radius.at_least(T::from(4.0) * moved)
        };
        self.radius = radius.at_most(WIDEST.into());
        self.follow_estimates(length.at_most(T::ONE));
        if let Some(overshoot) = overshoot.filter(|_| merit.may_give) {
            self.give_way(&overshoot, prediction.decrease.at_least(T::ZERO));
        }
        (self.x, self.values) = (trial.x, trial.values);
        Search::Moved(length)
    }

    /// Softens a constraint whose curvature spoilt the step, if it is far stiffer than its
    /// multiplier needs. That happens where variables that it does not touch set the objective's unit.
    fn give_way(&mut self, reached: &Functions<T, M, P>, decrease: T) {
        for (row, c) in self.rows.iter_mut().zip(reached.constraints()) {
            let departure = row.scaled(c) - row.predicted;
            let force = row.term.estimate.abs().at_least(row.multiplier.abs());
            if T::HALF * row.term.weight * departure * departure > decrease
                && row.stiffness > T::from(1e3) * force
                && row.give * T::EPSILON < T::ONE
            {
                let factor = (row.stiffness / (T::from(100.0) * force)).at_most(T::from(100.0));
                row.give *= factor;
                row.stiffness /= factor;
            }
        }
    }

    /// Evaluates the problem a scaled step away, within the bounds. `barrier` is the terms' sum at
    /// the iterate.
    pub(super) fn try_step(
        &self,
        problem: &dyn Differentiable<T, N, M, P>,
        merit: Merit<T>,
        barrier: T,
        step: &[T; N],
    ) -> Trial<T, N, M, P> {
        let x = self.stepped(step);
        let values = problem.values(&x);
        let objective = (values.objective - self.values.objective) / self.objective_unit;
        let rise = merit.objective * objective + (self.barrier(merit, &values) - barrier);
        let usable = rise.is_finite() && values.are_finite();
        Trial { x, values, rise: if usable { rise } else { T::INFINITY } }
    }

    /// The point a scaled step away. A step to a bound lands exactly on it.
    pub(super) fn stepped(&self, step: &[T; N]) -> [T; N] {
        let limits = self.step_limits(T::INFINITY);
        self.bounds.project(from_fn(|j| {
            let moved = self.x[j] + step[j] * self.variable_units[j];
            if !moved.is_finite() {
                self.x[j]
            } else if step[j] <= limits.min[j] {
                self.bounds.min[j]
            } else if step[j] >= limits.max[j] {
                self.bounds.max[j]
            } else {
                moved
            }
        }))
    }

    /// Takes the multipliers from the model, not from the constraints at the new point, where k
    /// would magnify the error of linearisation and of rounding.
    fn follow_estimates(&mut self, share: T) {
        for row in self.rows.iter_mut().filter(|row| row.term.estimate.is_finite()) {
            row.estimate = (T::ONE - share) * row.estimate + share * row.term.estimate;
        }
    }
}
