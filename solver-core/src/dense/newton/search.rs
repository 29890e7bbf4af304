//! The line search on the true barrier function, along an arc that follows curved constraints.

use super::{Merit, Prediction};
use crate::Real;
use crate::dense::vector::{add_scaled, dot, from_fn, largest};
use crate::dense::workspace::Workspace;
use crate::dense::{Differentiable, Functions};

/// The most times that a step is shortened, and the most times that it is doubled.
const CUTS: usize = 30;
const DOUBLINGS: usize = 8;
/// The share of the predicted decrease that a step must achieve.
const SUFFICIENT: f32 = 1e-3;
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
        let barrier = self.barrier(merit, &self.values);

        let decrease = prediction.decrease.at_least(T::ZERO);
        let noise = T::from(4.0) * (self.noise + T::EPSILON * barrier.abs());

        let violation = self.values.violation();
        let along = |length: T, bend: &[T; N]| {
            let step = from_fn(|j| length * (self.step[j] + length * bend[j]));
            let trial = self.try_step(problem, merit, barrier, &step);
            // F can be bottomless outside the constraints, where the objective outgrows the terms.
            let too_good =
                trial.rise < T::from(-10.0) * length * length.at_least(T::ONE) * decrease - noise;
            let is_lure = too_good && trial.values.violation() > violation;
            Trial { rise: if is_lure { T::INFINITY } else { trial.rise }, ..trial }
        };

        let mut bend = [T::ZERO; N];
        let mut trial = along(T::ONE, &bend);
        if trial.values.objective == T::NEG_INFINITY && trial.values.violation() == T::ZERO {
            return Search::Bottomless;
        }
        if trial.rise > T::from(-0.75) * decrease + noise && trial.values.are_finite() {
            let correction = self.second_order_correction(&trial.values);
            if largest(&correction) > T::ZERO {
                let corrected = along(T::ONE, &correction);
                if corrected.rise < trial.rise {
                    (trial, bend) = (corrected, correction);
                }
            }
        }

        let overshoot = (trial.rise > T::ZERO && trial.values.are_finite()).then_some(trial.values);
        let mut length = T::ONE;
        let mut cuts = 0;
        while trial.rise > noise - T::from(SUFFICIENT) * length * decrease {
            // The minimiser of the parabola through what is known, within reason.
            let fall = -prediction.slope * length;
            let parabola = T::HALF * fall / (trial.rise + fall);
            let shrink = if trial.rise.is_finite() && fall > T::ZERO { parabola } else { T::HALF };
            length *= shrink.at_least(T::from(0.2)).at_most(T::HALF);
            cuts += 1;
            let next = along(length, &bend);
            if cuts == CUTS || next.x == self.x {
                self.radius = (T::from(0.1) * largest(&self.step)).at_least(T::EPSILON);
                self.follow_estimates(T::ONE);
                return if trial.values.are_finite() { Search::Stuck } else { Search::Undefined };
            }
            trial = next;
        }
        // Falling by more than predicted is the mark of a flat minimum or a steep wall, where
        // Newton's steps are too short. So is a step that the damping held back.
        if cuts == 0 && (trial.rise < T::from(-1.1) * decrease - noise || prediction.damped) {
            for _ in 0..DOUBLINGS {
                let further = along(length + length, &bend);
                let too_far = (length + length) * largest(&self.step) > self.radius;
                // The barrier's own push is no reason to go further.
                let gains = further.values.objective < trial.values.objective
                    || further.values.violation() < trial.values.violation();
                if too_far || !gains || further.rise >= trial.rise - noise {
                    break;
                }
                (trial, length) = (further, length + length);
            }
        }

        let moved = length * largest(&self.step);
        let radius =
            if cuts > 0 { moved + moved } else { self.radius.at_least(T::from(4.0) * moved) };
        self.radius = radius.at_most(WIDEST.into());
        self.follow_estimates(length.at_most(T::ONE));
        if let Some(overshoot) = overshoot.filter(|_| merit.may_give) {
            self.give_way(&overshoot, decrease);
        }
        (self.x, self.values) = (trial.x, trial.values);
        Search::Moved(length)
    }

    /// Softens a constraint whose curvature spoilt the step, if it is far stiffer than its multiplier
    /// needs. That happens where the objective's unit is set by variables that it does not touch.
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

    /// The extra step that undoes the constraints' departure from their linearisation. Without it,
    /// a stiff barrier allows only short steps along a curved constraint.
    fn second_order_correction(&self, reached: &Functions<T, M, P>) -> [T; N] {
        let mut force = [T::ZERO; N];
        for (row, c) in self.rows.iter().zip(reached.constraints()) {
            let departure = row.scaled(c) - row.predicted;
            add_scaled(&mut force, -row.term.weight * departure, &row.gradient);
        }
        let correction = self.factor.solve(force);
        let modest = dot(&correction, &correction) <= dot(&self.step, &self.step);
        if modest { correction } else { [T::ZERO; N] }
    }

    /// Takes the multipliers from the model, not from the constraints at the new point, where k
    /// would magnify the error of linearisation and of rounding.
    fn follow_estimates(&mut self, share: T) {
        for row in self.rows.iter_mut().filter(|row| row.term.estimate.is_finite()) {
            row.estimate = (T::ONE - share) * row.estimate + share * row.term.estimate;
        }
    }
}
