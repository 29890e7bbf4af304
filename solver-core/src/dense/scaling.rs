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

    /// Scales fresh derivatives, and tells whether the objective's or a constraint's unit changed.
    pub fn scale(&mut self, units: Units, feasibility: T) -> bool {
        let sizes: [T; N] = from_fn(|j| {
            let range = self.bounds.max[j] - self.bounds.min[j];
            let size = self.x[j].abs().at_least(T::ONE).at_most(range);
            if units == Units::Unscaled || range == T::ZERO { T::ONE } else { size }
        });
        self.variable_units = sizes;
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
        let previous = self.objective_unit;
        self.objective_unit = units.choose(previous, natural);
        let mut changed = self.objective_unit != previous;
        let inverse = T::ONE / self.objective_unit;
        for i in 0..N {
            self.gradient[i] = slopes[i] * inverse;
            let factor = sizes[i] * inverse;
            for j in 0..N {
                self.hessian[i][j] *= factor * sizes[j];
            }
        }

        let rounding = T::from(ROUNDINGS) * T::EPSILON;
        // Near zero, cos x − 1 and its like still round as their constant terms do.
        let magnitudes = self.magnitudes().map(|size| size.abs().at_least(T::ONE));
        let mut terms = self.values.objective.abs() * inverse;
        for j in 0..N {
            let slope = self.gradient[j].abs() + absolute_dot(&self.hessian[j], &magnitudes);
            terms += slope * magnitudes[j];
        }
        self.noise = rounding * terms;

        for (row, c) in self.rows.iter_mut().zip(self.values.constraints()) {
            let slopes: [T; N] = from_fn(|j| row.gradient[j] * sizes[j]);
            // A gradient that all but vanishes says little about the size of its constraint.
            let floor = if c.abs() > feasibility { T::from(1e-3) * c.abs() } else { T::ZERO };
            let natural = largest(&slopes);
            let unit = units.choose(row.unit, natural.at_least(floor));
            if unit != row.unit || self.objective_unit != previous {
                let ratio = unit / row.unit * (previous * inverse);
                row.estimate *= ratio;
                if units != Units::Reset {
                    row.multiplier *= ratio;
                }
                row.unit = unit;
                changed = true;
            }
            let inverse = T::ONE / unit;
            row.gradient = from_fn(|j| slopes[j] * inverse);
            row.noise = rounding * absolute_dot(&row.gradient, &magnitudes);
            let excess = T::HALF * (row.noise - feasibility * inverse);
            row.margin = if row.is_equality { T::ZERO } else { excess.at_least(T::ZERO) };
            row.value = row.scaled(c);
            self.noise += row.estimate.abs() * (row.noise + rounding * row.value.abs());
        }
        changed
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
