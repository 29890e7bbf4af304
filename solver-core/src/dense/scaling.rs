//! Differentiating the problem, and choosing the units that make it well scaled.
//!
//! One parameter k on the scaled problem is a parameter kᵢ = k·σ/ρᵢ² for each constraint of the
//! problem as given, where σ is the objective's unit and ρᵢ the constraint's.

use super::vector::{absolute_dot, add_scaled, from_fn, is_finite, largest};
use super::workspace::{Row, Rows, Workspace};
use super::{Derivatives, Differentiable, Functions};
use crate::Real;

/// A unit is kept until it is wrong by this factor, since each change alters the barrier function.
const DRIFT: f32 = 8.0;
/// The most to which a change of units may raise a scaled multiplier, and the longest shift λ/k
/// that it may leave.
const STALE: f32 = 10.0;
const LONGEST_SHIFT: f32 = 0.5;
/// The rounding error of a function, in units of the last place of its terms.
const ROUNDINGS: f32 = 2.0;

/// What may happen to the units at this iterate.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Units {
    /// They are all one.
    Unscaled,
    /// They are chosen afresh.
    Reset,
    /// Those that have drifted are chosen again.
    Follow,
    /// The objective's and the constraints' stay as they are.
    Keep,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    /// A multiplier from each row, in the problem's own units.
    pub fn unscaled(&self, multiplier: impl Fn(&Row<T, N>) -> T) -> ([T; M], [T; P]) {
        let unscale = |row: &Row<T, N>| multiplier(row) * (self.objective_unit / row.unit);
        let Rows { inequalities, equalities } = &self.rows;
        (from_fn(|i| unscale(&inequalities[i])), from_fn(|i| unscale(&equalities[i])))
    }

    /// Takes the derivatives at `x`, unscaled, and tells whether they are finite.
    pub fn differentiate(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        objective: T,
    ) -> bool {
        let (inequalities, equalities) = self.unscaled(|row| -row.estimate);
        let weights = Functions { objective, inequalities, equalities };
        self.gradient = [T::ZERO; N];
        self.hessian.fill([T::ZERO; N]);
        self.rows.iter_mut().for_each(|row| row.gradient = [T::ZERO; N]);
        let out = Derivatives {
            objective: &mut self.gradient,
            inequalities: self.rows.inequalities.each_mut().map(|row| &mut row.gradient),
            equalities: self.rows.equalities.each_mut().map(|row| &mut row.gradient),
            hessian: &mut self.hessian,
        };
        problem.derivatives(&self.x, &weights, out);

        if objective == T::ZERO {
            self.gradient = [T::ZERO; N];
        }
        self.lagrangian_gradient = self.gradient;
        for (row, weight) in self.rows.iter().zip(weights.constraints()) {
            add_scaled(&mut self.lagrangian_gradient, weight, &row.gradient);
        }
        // A fixed variable is a constant, even where the model has no derivative by it.
        let fixed: [bool; N] = from_fn(|j| self.bounds.min[j] == self.bounds.max[j]);
        for i in 0..N {
            if fixed[i] {
                self.gradient[i] = T::ZERO;
                self.rows.iter_mut().for_each(|row| row.gradient[i] = T::ZERO);
            }
            for j in 0..i + 1 {
                let entry = if fixed[i] || fixed[j] { T::ZERO } else { self.hessian[i][j] };
                (self.hessian[i][j], self.hessian[j][i]) = (entry, entry);
            }
        }
        is_finite(&self.gradient)
            && self.hessian.iter().all(is_finite)
            && self.rows.iter().all(|row| is_finite(&row.gradient))
    }

    /// Differentiates again in the same units with the cost set aside, and tells whether it could.
    pub fn expand_constraints(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        feasibility: T,
    ) -> bool {
        let is_finite = self.differentiate(problem, T::ZERO);
        if is_finite {
            self.scale(Units::Keep, feasibility);
        }
        is_finite
    }

    /// Scales fresh derivatives, and tells whether the objective's or a constraint's unit changed.
    pub fn scale(&mut self, units: Units, feasibility: T) -> bool {
        self.variable_units = from_fn(|j| {
            let range = self.bounds.max[j] - self.bounds.min[j];
            let size = self.x[j].abs().at_least(T::ONE).at_most(range);
            if units == Units::Unscaled || range == T::ZERO { T::ONE } else { size }
        });
        let before = self.objective_unit;
        self.scale_objective(units);
        self.scale_constraints(units, before, feasibility)
    }

    fn scale_objective(&mut self, units: Units) {
        let sizes = self.variable_units;
        let slopes: [T; N] = from_fn(|j| self.gradient[j] * sizes[j]);
        let bends: [T; N] = from_fn(|j| absolute_dot(&self.hessian[j], &sizes) * sizes[j]);
        for j in 0..N {
            self.influence[j] = self.influence[j].at_least(slopes[j].abs() + bends[j]);
        }
        // The Lagrangian's curvature grows with the multipliers. Were the unit to follow it without
        // limit, so would k, and the two would feed each other.
        if units == Units::Reset {
            self.first_curvature = largest(&bends);
        }
        let natural = largest(&slopes).at_least(largest(&bends).at_most(self.first_curvature));
        self.objective_unit = units.choose(self.objective_unit, natural);

        let (inverse, magnitudes) = (T::ONE / self.objective_unit, self.magnitudes());
        // Near zero, cos x − 1 and its like still round as their constant terms do.
        let mut terms = T::ONE + self.values.objective.abs() * inverse;
        for i in 0..N {
            self.gradient[i] = slopes[i] * inverse;
            let factor = sizes[i] * inverse;
            for j in 0..N {
                self.hessian[i][j] *= factor * sizes[j];
            }
            let slope = self.gradient[i].abs() + absolute_dot(&self.hessian[i], &magnitudes);
            terms += slope * magnitudes[i].abs();
        }
        self.noise = T::from(ROUNDINGS) * T::EPSILON * terms;
    }

    /// `before` is the objective's previous unit, which the multipliers are still in.
    fn scale_constraints(&mut self, units: Units, before: T, feasibility: T) -> bool {
        let rounding = T::from(ROUNDINGS) * T::EPSILON;
        let magnitudes = self.magnitudes();
        let at_least_one = magnitudes.map(|size| size.abs().at_least(T::ONE));
        let objective_changed = self.objective_unit != before;
        let mut changed = objective_changed;
        for (row, c) in self.rows.iter_mut().zip(self.values.constraints()) {
            let slopes: [T; N] = from_fn(|j| row.gradient[j] * self.variable_units[j]);
            let (natural, is_nil) = (largest(&slopes), c.abs() <= feasibility);
            // A gradient that all but vanishes says little about the size of its constraint.
            let share = if natural > T::ZERO { T::from(1e-3) } else { T::ONE };
            let floor = if is_nil { T::ZERO } else { share * c.abs() };
            let unit = units.choose(row.unit, natural.at_least(floor));
            if unit != row.unit || objective_changed {
                let ratio = unit / row.unit * (before / self.objective_unit);
                // An idle constraint's multiplier has no true size to keep.
                let is_idle = !row.is_equality && c > T::from(0.01) * unit;
                row.convert_multipliers(
                    if is_idle { ratio.at_most(T::ONE) } else { ratio },
                    self.parameter,
                );
                (row.unit, changed) = (unit, true);
            }

            let inverse = T::ONE / unit;
            row.gradient = from_fn(|j| slopes[j] * inverse);
            row.noise = rounding * absolute_dot(&row.gradient, &at_least_one);
            let excess =
                rounding * absolute_dot(&row.gradient, &magnitudes) - feasibility * inverse;
            row.margin = match row.is_equality {
                true => T::ZERO,
                // A constant such as 0 ≥ 0 leaves a barrier no room, unless it is given some.
                false if is_nil && natural == T::ZERO => -feasibility * inverse,
                false => (T::HALF * excess).at_least(T::ZERO),
            };
            row.value = row.scaled(c);
            self.noise += row.estimate.abs() * (row.noise + rounding * row.value.abs());
        }
        changed
    }
}

impl<T: Real, const N: usize> Row<T, N> {
    /// A change of units means that the iterate has come far. A multiplier from where it was may be
    /// huge in the new units, and its shift would drive the iterate away.
    fn convert_multipliers(&mut self, ratio: T, parameter: T) {
        let most = self.multiplier.abs().at_least(STALE.into());
        let most = most.at_most(T::from(LONGEST_SHIFT) * parameter);
        self.estimate *= ratio;
        self.multiplier = (self.multiplier * ratio).at_least(-most).at_most(most);
        if !self.is_equality {
            self.multiplier = self.multiplier.at_most(self.estimate.at_least(T::from(1e-3)));
        }
    }
}

impl Units {
    fn choose<T: Real>(self, current: T, natural: T) -> T {
        let drift = T::from(DRIFT);
        let drifted = natural > current * drift || natural * drift < current;
        let wanted = self == Self::Reset || self == Self::Follow && drifted;
        let usable = natural > T::MIN_POSITIVE / T::EPSILON && natural.is_finite();
        if wanted && usable { natural } else { current }
    }
}
