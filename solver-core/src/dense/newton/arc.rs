//! The line search on the true barrier function, along an arc that follows curved constraints.

use super::trial::Trial;
use super::{Merit, Prediction, Search};
use crate::Real;
use crate::dense::vector::{add_scaled, dot, from_fn, largest};
use crate::dense::workspace::Workspace;
use crate::dense::{Differentiable, Functions};

/// The most times that a step is shortened, and the most times that it is doubled.
const CUTS: usize = 30;
const DOUBLINGS: usize = 8;
/// The share of the predicted decrease that a step must achieve.
const SUFFICIENT: f32 = 1e-3;

/// The points x + t·step + t²·bend, for lengths t.
pub(super) struct Arc<'a, T, const N: usize, const M: usize, const P: usize> {
    workspace: &'a Workspace<T, N, M, P>,
    problem: &'a dyn Differentiable<T, N, M, P>,
    merit: Merit<T>,
    prediction: Prediction<T>,
    bend: [T; N],
    /// The sum of the terms at the iterate.
    barrier: T,
    /// A change in F that is smaller than this means nothing.
    noise: T,
}

impl<'a, T: Real, const N: usize, const M: usize, const P: usize> Arc<'a, T, N, M, P> {
    pub fn new(
        workspace: &'a Workspace<T, N, M, P>,
        problem: &'a dyn Differentiable<T, N, M, P>,
        merit: Merit<T>,
        prediction: &Prediction<T>,
    ) -> Self {
        let barrier = workspace.barrier(merit, &workspace.values);
        let noise = T::from(4.0) * (workspace.noise + T::EPSILON * barrier.abs());
        let prediction =
            Prediction { decrease: prediction.decrease.at_least(T::ZERO), ..*prediction };
        Self { workspace, problem, merit, prediction, bend: [T::ZERO; N], barrier, noise }
    }

    /// Tries the whole step, and bends the arc if that falls short and bending helps.
    pub fn whole_step(&mut self) -> Trial<T, N, M, P> {
        let straight = self.at(T::ONE);
        if straight.values.are_finite() && !self.achieves(&straight, T::from(0.75)) {
            self.bend = self.second_order_correction(&straight.values);
            if largest(&self.bend) > T::ZERO {
                let bent = self.at(T::ONE);
                if bent.rise < straight.rise {
                    return bent;
                }
            }
            self.bend = [T::ZERO; N];
        }
        straight
    }

    pub fn suffices(&self, trial: &Trial<T, N, M, P>, length: T) -> bool {
        self.achieves(trial, T::from(SUFFICIENT) * length)
    }

    /// Backtracks from a whole step that does not suffice, to a point and its length.
    pub fn shorten(
        &self,
        mut trial: Trial<T, N, M, P>,
    ) -> Result<(Trial<T, N, M, P>, T), Search<T>> {
        let mut length = T::ONE;
        for _ in 1..CUTS {
            // The minimiser of the parabola through what is known, within reason.
            let fall = -self.prediction.slope * length;
            let parabola = T::HALF * fall / (trial.rise + fall);
            let shrink = if trial.rise.is_finite() && fall > T::ZERO { parabola } else { T::HALF };
            length *= shrink.at_least(T::from(0.2)).at_most(T::HALF);
            let next = self.at(length);
            if next.x == self.workspace.x {
                break;
            }
            if self.suffices(&next, length) {
                return Ok((next, length));
            }
            trial = next;
        }
        Err(if trial.values.are_finite() { Search::Stuck } else { Search::Undefined })
    }

    /// Doubles a whole step for as long as that pays. Newton's steps are too short in a flat minimum
    /// or on a steep wall, where F falls by more than predicted, and under heavy damping.
    pub fn lengthen(&self, mut trial: Trial<T, N, M, P>) -> (Trial<T, N, M, P>, T) {
        let mut length = T::ONE;
        if self.exceeds(&trial, T::from(1.1)) || self.prediction.damped {
            for _ in 0..DOUBLINGS {
                if (length + length) * largest(&self.workspace.step) > self.workspace.radius {
                    break;
                }
                let further = self.at(length + length);
                // The barrier's own push is no reason to go further.
                let gains = further.values.objective < trial.values.objective
                    || further.values.violation() < trial.values.violation();
                if !gains || further.rise >= trial.rise - self.noise {
                    break;
                }
                (trial, length) = (further, length + length);
            }
        }
        (trial, length)
    }

    fn at(&self, length: T) -> Trial<T, N, M, P> {
        let step = from_fn(|j| length * (self.workspace.step[j] + length * self.bend[j]));
        let trial = self.workspace.try_step(self.problem, self.merit, self.barrier, &step);
        // F can be bottomless outside the constraints, where the objective outgrows the terms.
        let is_lure = self.exceeds(&trial, T::from(10.0) * length * length.at_least(T::ONE))
            && trial.values.violation() > self.workspace.values.violation();
        Trial { rise: if is_lure { T::INFINITY } else { trial.rise }, ..trial }
    }

    /// Whether F falls by this share of the prediction, given the benefit of the doubt.
    fn achieves(&self, trial: &Trial<T, N, M, P>, share: T) -> bool {
        trial.rise <= self.noise - share * self.prediction.decrease
    }

    /// Whether F falls by more than this share of the prediction, beyond doubt.
    fn exceeds(&self, trial: &Trial<T, N, M, P>, share: T) -> bool {
        trial.rise < -share * self.prediction.decrease - self.noise
    }

    /// The extra step that undoes the constraints' departure from their linearisation. Without it,
    /// a stiff barrier allows only short steps along a curved constraint.
    fn second_order_correction(&self, reached: &Functions<T, M, P>) -> [T; N] {
        let Workspace { rows, factor, step, .. } = self.workspace;
        let mut force = [T::ZERO; N];
        for (row, c) in rows.iter().zip(reached.constraints()) {
            let departure = row.scaled(c) - row.predicted;
            add_scaled(&mut force, -row.term.weight * departure, &row.gradient);
        }
        let correction = factor.solve(force);
        if dot(&correction, &correction) <= dot(step, step) { correction } else { [T::ZERO; N] }
    }
}
