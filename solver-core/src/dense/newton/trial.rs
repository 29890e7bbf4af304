//! The points that a search tries, and how it can end.

use super::Merit;
use crate::Real;
use crate::dense::vector::from_fn;
use crate::dense::workspace::Workspace;
use crate::dense::{Differentiable, Functions};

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
}
