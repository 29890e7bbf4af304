//! The Newton step: the minimiser of a model of the barrier function.
//!
//! The model linearises the constraints and keeps their terms exact:
//!
//! m(d) = ∇f·d + ½·dᵀ·∇²L·d + Σ term(c + ∇c·d), within the bounds and a trust region.
//!
//! Its first pass is the plain Newton step on F. Further passes follow a bound or a term that the
//! step runs into, with no new derivatives. Near a solution there is one pass.

use super::Merit;
use crate::Real;
use crate::dense::Bounds;
use crate::dense::cholesky::Inertia;
use crate::dense::vector::{add_scaled, dot, from_fn, largest, product};
use crate::dense::workspace::Workspace;

/// The most passes in one step, besides two for each variable.
const PASSES: usize = 16;
/// The most trials in one search along the model, or for a damping.
const TRIALS: usize = 60;

/// What the model expects of the step.
#[derive(Clone, Copy)]
pub(in crate::dense) struct Prediction<T> {
    /// m(0) − m(d).
    pub decrease: T,
    /// ∇F·d.
    pub slope: T,
    /// Whether the trust region cut the step short.
    pub confined: bool,
    /// Whether the damping did, more than the curvature.
    pub damped: bool,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    /// The bounds on the step, which the trust region narrows.
    pub fn step_limits(&self, radius: T) -> Bounds<T, N> {
        let towards = |limits: &[T; N]| {
            from_fn(|j| {
                let distance = (limits[j] - self.x[j]) / self.variable_units[j];
                distance.at_least(-radius).at_most(radius)
            })
        };
        Bounds { min: towards(&self.bounds.min), max: towards(&self.bounds.max) }
    }

    /// Finds the step at a new iterate. `accuracy` is the error allowed in the multipliers.
    pub fn find_step(&mut self, merit: Merit<T>, accuracy: T) -> Prediction<T> {
        self.damping = T::ZERO;
        self.clear_step();
        self.refine_step(merit, accuracy)
    }

    /// Finds the step again, from where it is, after the terms have changed.
    pub fn refine_step(&mut self, merit: Merit<T>, accuracy: T) -> Prediction<T> {
        let mut attempts = 0;
        loop {
            self.minimise_model(merit, accuracy);
            let prediction = self.predict(merit);
            let descends = prediction.slope <= self.noise && prediction.decrease >= -self.noise;
            attempts += 1;
            if descends || attempts == 8 {
                return prediction;
            }
            // A model that is not convex can have a minimiser that starts uphill.
            if attempts > 1 {
                self.raise_damping();
            }
            self.clear_step();
        }
    }

    /// Whether terms this many times stiffer would make the model convex at the end of the step.
    /// This spoils the factor, so the step must be refined afterwards.
    pub fn is_convex_if_stiffer(&mut self, factor: T) -> bool {
        self.rows.iter_mut().for_each(|row| row.term.weight *= factor);
        self.factorise(T::ZERO) == Inertia::Definite
    }

    fn clear_step(&mut self) {
        self.step = [T::ZERO; N];
        self.held = from_fn(|j| self.is_blocked(j, self.lagrangian_gradient[j]));
    }

    fn raise_damping(&mut self) {
        self.damping = if self.damping > T::ZERO {
            self.damping * T::from(4.0)
        } else if self.last_damping > T::ZERO {
            (self.last_damping * T::from(0.25)).at_least(T::EPSILON * T::EPSILON)
        } else {
            T::from(1e-3)
        };
        self.last_damping = self.damping;
    }

    /// An active-set Newton method on the model.
    fn minimise_model(&mut self, merit: Merit<T>, accuracy: T) {
        let limits = self.step_limits(self.radius);
        let movable = (0..N).filter(|&j| limits.min[j] < limits.max[j]).count();
        for j in 0..N {
            self.held[j] |= limits.min[j] == limits.max[j];
        }
        for row in self.rows.iter_mut() {
            row.predicted = row.value + dot(&row.gradient, &self.step);
            row.term = row.expand(merit.inequality, row.predicted);
        }
        let (mut may_release, mut held_when_damped) = (true, self.held);
        for _ in 0..PASSES + 2 * movable {
            let damping = self.damping;
            if !self.factorise_convex() {
                return;
            }
            if self.damping > damping {
                held_when_damped = self.held;
            }
            let gradient = self.model_gradient();
            let direction = self.factor.solve(gradient.map(|entry| -entry));
            if !self.advance(merit, &limits, &gradient, &direction, accuracy)
                || may_release && self.release(&limits)
            {
                continue;
            }
            // The damping may have been only for variables that are now held.
            let newly_held = (0..N).any(|j| self.held[j] && !held_when_damped[j]);
            if !(may_release && newly_held && self.damping > T::ZERO) {
                return;
            }
            (may_release, self.damping) = (false, T::ZERO);
            self.last_damping *= T::from(0.0625);
        }
    }

    /// Factors the model's Hessian, with as much damping as makes it positive definite.
    fn factorise_convex(&mut self) -> bool {
        (0..TRIALS).any(|_| {
            let indefinite = matches!(self.factorise(self.damping), Inertia::Indefinite(_));
            if indefinite {
                self.raise_damping();
            }
            !indefinite
        })
    }

    fn model_gradient(&self) -> [T; N] {
        let mut gradient = product(&self.hessian, &self.step);
        add_scaled(&mut gradient, T::ONE, &self.gradient);
        add_scaled(&mut gradient, self.damping, &self.step);
        for row in self.rows.iter() {
            add_scaled(&mut gradient, -row.term.estimate, &row.gradient);
        }
        gradient
    }

    /// Moves the step along a Newton direction, and holds any variable that reaches its limit.
    /// Tells whether the model is then at its minimum over the other variables.
    fn advance(
        &mut self,
        merit: Merit<T>,
        limits: &Bounds<T, N>,
        gradient: &[T; N],
        direction: &[T; N],
        accuracy: T,
    ) -> bool {
        let slope = dot(gradient, direction);
        if !(slope.is_finite() && slope < T::ZERO) {
            return true;
        }
        let ends: [T; N] =
            from_fn(|j| if direction[j] < T::ZERO { limits.min[j] } else { limits.max[j] });
        let reach: [T; N] = from_fn(|j| {
            let moves = direction[j] != T::ZERO;
            if moves { (ends[j] - self.step[j]) / direction[j] } else { T::INFINITY }
        });
        let longest = reach.iter().fold(T::ONE, |least, &length| least.at_most(length));
        self.rows.iter_mut().for_each(|row| row.rate = dot(&row.gradient, direction));
        let length = self.search_model(merit, direction, slope, longest);

        add_scaled(&mut self.step, length, direction);
        for j in 0..N {
            if reach[j] <= length {
                (self.step[j], self.held[j]) = (ends[j], true);
            }
        }
        self.step = limits.project(self.step);
        let mut minimised = length == T::ONE;
        for row in self.rows.iter_mut() {
            let (before, change) = (row.term, length * row.rate);
            row.predicted += change;
            row.term = row.expand(merit.inequality, row.predicted);
            // Newton's step is exact if each term's slope changed as its curvature foretold.
            let pull = before.weight * change;
            let surprise = (row.term.estimate - before.estimate + pull).abs();
            let rounding = T::from(8.0) * T::EPSILON * (before.estimate.abs() + pull.abs());
            minimised &= surprise <= accuracy + rounding;
        }
        minimised
    }

    /// The length, up to `longest`, at which the model stops falling along `direction`. Its slope
    /// only rises, so Newton's method within a bracket finds that.
    fn search_model(&self, merit: Merit<T>, direction: &[T; N], slope: T, longest: T) -> T {
        let curvature = dot(direction, &product(&self.hessian, direction))
            + self.damping * dot(direction, direction);
        let enough = T::from(-0.01) * slope;
        let (mut low, mut high, mut length) = (T::ZERO, longest, longest);
        for _ in 0..TRIALS {
            let (mut first, mut second) = (slope + length * curvature, curvature);
            for row in self.rows.iter().filter(|row| row.rate != T::ZERO) {
                let term = row.expand(merit.inequality, row.predicted + length * row.rate);
                first -= (term.estimate - row.term.estimate) * row.rate;
                second += term.weight * row.rate * row.rate;
            }
            if first <= enough && (first >= -enough || length == longest) {
                return length;
            }
            *(if first < T::ZERO { &mut low } else { &mut high }) = length;
            let newton = length - first / second;
            length = if low < newton && newton < high { newton } else { T::HALF * (low + high) };
            if length == low || length == high {
                break;
            }
        }
        low
    }

    /// Frees the held variables that the model pulls inwards, and tells whether there were any.
    fn release(&mut self, limits: &Bounds<T, N>) -> bool {
        let movable: [bool; N] = from_fn(|j| self.held[j] && limits.min[j] < limits.max[j]);
        if !movable.contains(&true) {
            return false;
        }
        let gradient = self.model_gradient();
        // What is left of the free variables' gradient shows how far to trust the others'.
        let doubt = largest(&from_fn::<T, N>(|j| if self.held[j] { T::ZERO } else { gradient[j] }));
        let mut released = false;
        for j in 0..N {
            let inwards = if self.step[j] <= limits.min[j] { -gradient[j] } else { gradient[j] };
            if movable[j] && inwards > doubt {
                (self.held[j], released) = (false, true);
            }
        }
        released
    }

    fn predict(&self, merit: Merit<T>) -> Prediction<T> {
        let mut slope = dot(&self.gradient, &self.step);
        let mut change = slope + T::HALF * dot(&self.step, &product(&self.hessian, &self.step));
        for row in self.rows.iter() {
            let here = row.expand(merit.inequality, row.value);
            slope -= here.estimate * (row.predicted - row.value);
            change += row.term.value - here.value;
        }
        Prediction {
            decrease: -change,
            slope,
            confined: largest(&self.step) >= self.radius,
            damped: T::from(2.0) * self.damping * dot(&self.step, &self.step) > -change
                && self.damping > T::ZERO,
        }
    }
}
