//! The tests behind each status. They are the same for every method.

use core::ops::ControlFlow;

use super::vector::{absolute_dot, largest};
use super::workspace::Workspace;
use crate::{Real, Settings, Status};

/// What counts as solved.
#[derive(Clone, Copy)]
pub(super) struct Tolerances<T> {
    pub optimality: T,
    pub feasibility: T,
}

impl<T: Real> Tolerances<T> {
    pub fn new(settings: &Settings) -> Self {
        let default = if T::EPSILON > T::from(1e-10) { 1e-4 } else { 1e-8 };
        Self {
            optimality: settings.tolerance.unwrap_or(default).into(),
            feasibility: settings.feasibility.unwrap_or(default).into(),
        }
    }
}

/// How far the iterate and the estimates are from the Karush-Kuhn-Tucker conditions.
#[derive(Clone, Copy)]
pub(super) struct Errors<T> {
    /// The larger of the relative errors in stationarity and in complementarity.
    pub optimality: T,
    /// In the constraints' own units.
    pub violation: T,
}

impl<T: Real> Errors<T> {
    pub fn unknown() -> Self {
        Self { optimality: T::INFINITY, violation: T::INFINITY }
    }

    pub fn meet(&self, tolerances: &Tolerances<T>) -> bool {
        self.optimality <= tolerances.optimality && self.violation <= tolerances.feasibility
    }
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    pub fn errors(&self) -> Errors<T> {
        let magnitudes = self.magnitudes();
        let ulps = T::from(3.0) * T::EPSILON;
        let strongest = largest(&self.influence);
        // An error is measured against the terms that should cancel. Where those all vanish, it is
        // measured against one, or against the objective's own size if that is smaller.
        let floor = |influence: T| {
            let size = influence.at_least(T::from(1e-4) * strongest).at_most(T::ONE);
            (if size > T::ZERO { size } else { T::ONE }) / self.objective_unit
        };
        let mut optimality = T::ZERO;
        // NaN must fail the test.
        let mut include = |error: T| {
            optimality = if error.is_finite() { optimality.at_least(error) } else { T::INFINITY };
        };

        for j in 0..N {
            let (mut residual, mut terms) = (self.gradient[j], self.gradient[j].abs());
            for row in self.rows.iter() {
                residual -= row.estimate * row.gradient[j];
                terms += (row.estimate * row.gradient[j]).abs();
            }
            // Huge multipliers that cancel each other must not excuse a large residual.
            let size = terms.at_most(T::from(100.0) * largest(&self.gradient));
            let rounding = ulps * (absolute_dot(&self.hessian[j], &magnitudes) + terms);
            if !self.is_blocked(j, residual) {
                include((residual.abs() - rounding) / (floor(self.influence[j]) + size));
            }
        }
        let objective = self.values.objective.abs() / self.objective_unit;
        let size = floor(strongest) + objective.at_most(largest(&self.gradient));
        for row in self.rows.iter() {
            let rounding = ulps * absolute_dot(&row.gradient, &magnitudes) + row.margin;
            include(row.estimate.abs() * ((row.value + row.margin).abs() - rounding) / size);
        }
        Errors { optimality, violation: self.values.violation() }
    }

    /// The error in feasibility and complementarity at the end of the step, beyond rounding.
    pub fn residual(&self) -> T {
        self.rows.iter().fold(T::ZERO, |worst, row| {
            let idle = row.term.estimate.at_least(row.multiplier) / self.parameter;
            let error = if row.is_equality { row.predicted } else { row.predicted.at_most(idle) };
            worst.at_least(error.abs() - row.noise)
        })
    }

    /// Whether the constraints hold as nearly as rounding allows.
    pub fn is_feasible(&self, feasibility: T) -> bool {
        self.rows.iter().all(|row| {
            row.broken(row.value).abs() <= feasibility / row.unit + T::from(10.0) * row.noise
        })
    }

    /// Whether the objective has fallen so far that it is about to overflow.
    pub fn has_plunged(&self) -> bool {
        self.values.objective < -T::EPSILON / T::MIN_POSITIVE
    }

    /// Ends a solve whose iterate has reached the horizon or whose objective has plunged,
    /// if it is feasible.
    pub fn check_runaway(&self, horizon: T, feasibility: T) -> ControlFlow<Status> {
        let escaped = (0..N).any(|j| {
            self.x[j].abs() == horizon && self.lagrangian_gradient[j] * self.x[j] <= T::ZERO
        });
        if (escaped || self.has_plunged()) && self.is_feasible(feasibility) {
            let fell = self.values.objective < self.first_objective;
            return ControlFlow::Break(if fell { Status::Unbounded } else { Status::Stalled });
        }
        ControlFlow::Continue(())
    }
}
