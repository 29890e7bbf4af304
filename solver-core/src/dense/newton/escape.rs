//! Ways off a point where Newton's step is zero or undefined, and that is no minimum.

use super::Merit;
use super::trial::Trial;
use crate::Real;
use crate::dense::Differentiable;
use crate::dense::cholesky::Inertia;
use crate::dense::vector::{absolute_dot, from_fn, largest};
use crate::dense::workspace::Workspace;

/// How many probes there are, and how many of them stay close to the iterate.
const PROBES: usize = 24;
const CLOSE_PROBES: usize = 8;
/// The lengths of the steps along a downward curve, and how many of them stay close.
const LENGTHS: [f32; 10] = [0.5, 0.05, 0.005, 5.0, 5e1, 5e2, 5e3, 5e4, 5e5, 5e6];
const CLOSE_LENGTHS: usize = 3;

/// A fixed series of steps that grow longer, with signs and sizes that break symmetries.
fn probe<T: Real, const N: usize>(index: usize) -> [T; N] {
    let length = [0.01, 0.1, 0.5, 1.5, 4.0, 20.0].get(index / 4).copied().unwrap_or(0.0);
    from_fn(|j| {
        let flipped = (index & 1 == 1) != (index & 2 == 2 && j & 1 == 0);
        let size = length * (1.0 - 0.0625 * (j * 3 % 7) as f32);
        T::from(if flipped { -size } else { size })
    })
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    /// From a start where the model is undefined, looks around for a point where it has values and
    /// derivatives. If there is none, the iterate stays.
    pub fn find_defined_point(&mut self, problem: &dyn Differentiable<T, N, M, P>) -> bool {
        let (start, values) = (self.x, self.values);
        self.variable_units = from_fn(|j| start[j].abs().at_least(T::ONE));
        (0..PROBES).any(|index| {
            self.move_to(problem, self.stepped(&probe(index)));
            let defined = self.values.are_finite() && self.differentiate(problem, T::ONE);
            if !defined {
                (self.x, self.values) = (start, values);
            }
            defined
        })
    }

    /// A lower point near a stationary one that is a saddle or a maximum along its constraints.
    pub fn saddle_exit(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        merit: Merit<T>,
    ) -> Option<Trial<T, N, M, P>> {
        // Only a constraint that pushes back rules a direction out.
        let faint = T::EPSILON.sqrt();
        for row in self.rows.iter_mut() {
            let pushes = row.is_equality || row.estimate > faint.at_least(row.value);
            row.term.weight = if pushes { T::ONE / faint } else { T::ZERO };
        }
        self.curved_exit(problem, merit, CLOSE_LENGTHS)
    }

    /// The last try before giving up on the violation: a lower point anywhere around. Nothing tells
    /// how far away the constraints are met, so a downward curve is followed at every scale.
    pub fn hollow_exit(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        merit: Merit<T>,
    ) -> Option<Trial<T, N, M, P>> {
        let exit = self.curved_exit(problem, merit, LENGTHS.len());
        exit.or_else(|| self.first_lower(problem, merit, &mut (0..PROBES).map(probe)))
    }

    /// A lower point along a direction in which the model, with the rows' weights, is not convex.
    fn curved_exit(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        merit: Merit<T>,
        lengths: usize,
    ) -> Option<Trial<T, N, M, P>> {
        // Only a bound that pushes back rules a direction out.
        self.held = from_fn(|j| {
            let force = self.lagrangian_gradient[j] * self.variable_units[j] / self.objective_unit;
            self.bounds.min[j] == self.bounds.max[j]
                || self.is_blocked(j, force) && force.abs() > T::EPSILON.sqrt()
        });
        for _ in 0..N {
            let row = match self.factorise(T::ZERO) {
                Inertia::Definite => return None,
                Inertia::Singular(row) | Inertia::Indefinite(row) => row,
            };
            let direction = self.factor.pivot_direction(row);

            let scale = T::ONE / largest(&direction);
            let mut steps = (0..2 * lengths).map(|index| {
                let length = LENGTHS.get(index / 2).copied().unwrap_or(0.0);
                let length = if index & 1 == 0 { length } else { -length };
                direction.map(|entry| entry * scale * length.into())
            });
            if let Some(exit) = self.first_lower(problem, merit, &mut steps) {
                return Some(exit);
            }
            // A bound may be in the way. Look for a direction without this variable.
            let Some(held) = self.held.get_mut(row) else { break };
            *held = true;
        }
        // The curvature decides nothing here, as for x·y·z at the origin.
        self.first_lower(problem, merit, &mut (0..CLOSE_PROBES).map(probe))
    }

    pub fn jump(&mut self, exit: Trial<T, N, M, P>) {
        (self.x, self.values) = (exit.x, exit.values);
        self.reset_trust();
    }

    /// The first of these steps that lowers F by clearly more than rounding.
    fn first_lower(
        &self,
        problem: &dyn Differentiable<T, N, M, P>,
        merit: Merit<T>,
        steps: &mut dyn Iterator<Item = [T; N]>,
    ) -> Option<Trial<T, N, M, P>> {
        let barrier = self.barrier(merit, &self.values);
        let noise = T::from(16.0) * (self.noise + T::EPSILON * barrier.abs());
        let gradient = self.merit_gradient(merit);
        // The estimate of rounding errs high when weights are far apart. A gain this large is real.
        let size = self.values.objective.abs().at_least(T::ONE) / self.objective_unit;
        let plain = T::EPSILON.sqrt() * size;
        for step in steps {
            let trial = self.try_step(problem, merit, barrier, &step);
            let doubt = if merit.objective > T::ZERO {
                // What the remaining gradient explains is only the tolerance of the solve.
                let explained = T::from(2.0) * absolute_dot(&gradient, &step);
                (noise + explained).at_most(plain + T::from(16.0) * T::EPSILON * barrier.abs())
            } else {
                // The constraints round more coarsely at the end of a long step.
                self.rows.iter().fold(noise, |sum, row| {
                    let terms = row.estimate.abs() * absolute_dot(&row.gradient, &step);
                    sum + T::from(16.0) * T::EPSILON * terms
                })
            };
            if trial.rise < -doubt {
                return Some(trial);
            }
        }
        None
    }
}
