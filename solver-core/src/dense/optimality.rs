//! The tests behind each status. They are the same for every method.

use core::ops::ControlFlow;

use super::vector::{absolute_dot, add_scaled, largest};
use super::workspace::{Row, Workspace};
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

    /// Whether the constraints are broken and the sum of their squared violations is stationary.
    /// The `strict` test is for use while the solver could still go on.
    pub fn is_infeasible(&self, feasibility: T, strict: bool) -> bool {
        let (mut size, mut gradient) = (T::ZERO, [T::ZERO; N]);
        for row in self.rows.iter() {
            let broken = row.broken(row.value);
            size = size.at_least(broken.abs() - T::from(4.0) * row.noise);
            add_scaled(&mut gradient, broken, &row.gradient);
        }
        // Strictly, a move of one unit must not be able to remove a thousandth of the violation.
        let flat = if strict { T::from(1e-3) * size.at_most(T::ONE) } else { T::from(0.1) };
        // Less than this is how a degenerate solution looks, too.
        let broken = self.values.violation() > feasibility.at_least(T::from(1e-6));
        broken && largest(&self.projected(&gradient)) < flat * size
    }

    /// Whether the objective has fallen so far that it is about to overflow.
    pub fn has_plunged(&self) -> bool {
        self.values.objective < -T::EPSILON / T::MIN_POSITIVE
    }

    /// Ends a solve whose iterate has reached the horizon or whose objective has plunged,
    /// if the constraints hold there as nearly as rounding allows.
    pub fn check_runaway(&self, horizon: T, feasibility: T) -> ControlFlow<Status> {
        let escaped = (0..N).any(|j| {
            self.x[j].abs() == horizon && self.lagrangian_gradient[j] * self.x[j] <= T::ZERO
        });
        let holds = |row: &Row<T, N>| {
            row.broken(row.value).abs() <= feasibility / row.unit + T::from(10.0) * row.noise
        };
        if (escaped || self.has_plunged()) && self.rows.iter().all(holds) {
            let fell = self.values.objective < self.first_objective;
            return ControlFlow::Break(if fell { Status::Unbounded } else { Status::Stalled });
        }
        ControlFlow::Continue(())
    }
}
