//! Taking the step: moving the iterate, its multipliers and the trust region.

use super::arc::Arc;
use super::{Merit, Prediction, Search};
use crate::Real;
use crate::dense::vector::largest;
use crate::dense::workspace::Workspace;
use crate::dense::{Differentiable, Functions};

/// The trust region's first and largest half-width, in the variables' units.
pub(in crate::dense) const WIDEST: f32 = 10.0;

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

    /// Takes the multipliers from the model, not from the constraints at the new point, where k
    /// would magnify the error of linearisation and of rounding.
    fn follow_estimates(&mut self, share: T) {
        for row in self.rows.iter_mut().filter(|row| row.term.estimate.is_finite()) {
            row.estimate = (T::ONE - share) * row.estimate + share * row.term.estimate;
        }
    }
}
