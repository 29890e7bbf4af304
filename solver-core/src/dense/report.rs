//! What a solve tells its caller and its observer.

use super::newton::Merit;
use super::optimality::Errors;
use super::vector::from_fn;
use super::workspace::Workspace;
use crate::{Real, Status};

/// The outcome of a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<T, const N: usize, const M: usize, const P: usize> {
    /// How the solve ended.
    pub status: Status,
    /// Where it ended.
    pub point: Point<T, N, M, P>,
    /// The Newton iterations taken. Each takes derivatives once.
    pub iterations: u32,
    /// The Cholesky factorisations within them.
    pub factorisations: u32,
    /// The dual function: the least value of the barrier function at the last multipliers for which
    /// it was minimised. It bounds the local optimum from below. The classical barriers have none.
    pub dual_value: Option<T>,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Solution<T, N, M, P> {
    /// The objective less the dual value. At a feasible point, it is the most that is left to gain.
    pub fn duality_gap(&self) -> Option<T> {
        self.dual_value.map(|dual| self.point.objective - dual)
    }
}

/// A point with its multipliers, and how good they are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point<T, const N: usize, const M: usize, const P: usize> {
    /// The variables. They are finite and within their bounds.
    pub x: [T; N],
    /// f(x).
    pub objective: T,
    /// The most by which a constraint is broken, in its own units. It is infinite where the model
    /// is not finite.
    pub violation: T,
    /// The relative error in stationarity or in complementarity, whichever is larger.
    pub optimality: T,
    /// λ ≥ 0.
    pub inequality_multipliers: [T; M],
    /// ν.
    pub equality_multipliers: [T; P],
    /// z: positive at a lower bound, negative at an upper one, and zero between them.
    pub bound_multipliers: [T; N],
}

/// What an observer sees: the start, and then the outcome of each Newton iteration.
pub struct Iteration<'a, T, const N: usize, const M: usize, const P: usize> {
    /// The Newton iterations taken so far in this call.
    pub index: u32,
    /// The updates of the multipliers so far in this call.
    pub updates: u32,
    /// The barrier parameter k, which is 1/μ in the Lagrangian barrier.
    pub parameter: T,
    /// The dual value, as in [`Solution::dual_value`].
    pub dual_value: Option<T>,
    pub(super) workspace: &'a Workspace<T, N, M, P>,
    pub(super) merit: Merit<T>,
    pub(super) errors: Errors<T>,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Iteration<'_, T, N, M, P> {
    /// The iterate, with the best estimates of its multipliers.
    pub fn point(&self) -> Point<T, N, M, P> {
        self.workspace.point(self.errors)
    }

    /// The multipliers λ and ν inside the barrier function, which change only at an update.
    pub fn barrier_multipliers(&self) -> ([T; M], [T; P]) {
        self.workspace.unscaled(|row| row.multiplier)
    }

    /// The Hessian of the barrier function, as Newton's method forms it, in the problem's units.
    pub fn hessian(&self) -> [[T; N]; N] {
        let Workspace { rows, objective_unit, variable_units: units, .. } = self.workspace;
        let mut hessian = self.workspace.hessian;
        for row in rows.iter() {
            let weight = row.expand(self.merit.inequality, row.value).weight;
            for i in 0..N {
                super::vector::add_scaled(&mut hessian[i], weight * row.gradient[i], &row.gradient);
            }
        }
        for i in 0..N {
            hessian[i] = from_fn(|j| hessian[i][j] * *objective_unit / (units[i] * units[j]));
        }
        hessian
    }
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    pub fn point(&self, errors: Errors<T>) -> Point<T, N, M, P> {
        let (inequality_multipliers, equality_multipliers) = self.unscaled(|row| row.estimate);
        Point {
            x: self.x,
            objective: self.values.objective,
            violation: errors.violation,
            optimality: errors.optimality,
            inequality_multipliers,
            equality_multipliers,
            bound_multipliers: from_fn(|j| {
                let force = self.lagrangian_gradient[j];
                if force.is_finite() && self.is_blocked(j, force) { force } else { T::ZERO }
            }),
        }
    }
}
