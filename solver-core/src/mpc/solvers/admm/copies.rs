//! The copies of the limited variables: how they start, and their update.

use super::Solve;
use super::limits::Copied;
use super::projection::Earlier;
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Plan, Tolerances};
use crate::unroll::rolled;

/// The share of a final state's multiplier that carries over, so that it cannot wind up for ever.
const KEPT: f32 = 0.8;

/// The copies z of either the inputs u₀…u_{N−1} or the states x₁…x_N.
#[derive(Clone)]
pub(super) struct Copies<T, const D: usize, const N: usize> {
    pub values: [[T; D]; N],
    /// The multipliers over ρ, y.
    pub duals: [[T; D]; N],
}

/// How far the iterations are from settling.
#[derive(Default)]
pub(super) struct Residual<T> {
    /// Σ ρ·(v − z)², which falls at every iteration, and the size that it is to be small beside.
    squared: T,
    size: T,
    /// Σ ρ·v² over all variables, copied or not, which the rounding in `squared` follows.
    magnitude: T,
    /// The furthest that a variable is from the limit that holds it.
    violation: T,
}

impl<T: Real> Residual<T> {
    #[inline(always)]
    pub fn is_negligible(&self, tolerances: &Tolerances<T>) -> bool {
        let rounding = T::from(4.0) * T::EPSILON;
        let small = self.squared <= tolerances.optimality * tolerances.optimality * self.size;
        (small && self.violation <= tolerances.feasibility)
            || self.squared <= rounding * rounding * self.magnitude
    }
}

impl<T: Real, const D: usize, const N: usize> Copies<T, D, N> {
    pub const EMPTY: Self = Self { values: [[T::ZERO; D]; N], duals: [[T::ZERO; D]; N] };

    /// Starts at these values, with no multipliers.
    pub fn start_at(&mut self, values: &[[T; D]; N]) {
        self.values = *values;
        self.duals.as_flattened_mut().fill(T::ZERO);
    }

    /// Adds the gradient at zero of stage k's terms ½·ρ·(v − z + y)².
    #[inline(always)]
    pub fn add_gradient(&self, k: usize, copied: &[bool; D], rho: &[T; D], gradient: &mut [T; D]) {
        unroll!(D, |i| if copied[i] {
            gradient[i] += rho[i] * (self.duals[k][i] - self.values[k][i])
        });
    }

    /// The point whose projection is stage k's next copy.
    #[inline(always)]
    pub fn aim(&self, k: usize, copied: &[bool; D], v: &[T; D], relaxation: T) -> [T; D] {
        let (z, y) = (&self.values[k], &self.duals[k]);
        array!(D, |i| if copied[i] { z[i] + relaxation * (v[i] - z[i]) + y[i] } else { v[i] })
    }

    /// Stage k's last projection.
    #[inline(always)]
    pub fn projection(&self, k: usize) -> Earlier<'_, T, D> {
        (&self.values[k], &self.duals[k])
    }

    /// Takes a projection as the copy, and what it cut off as the multiplier.
    #[inline(always)]
    pub fn update(&mut self, k: usize, copied: &[bool; D], aim: &[T; D], projected: &[T; D]) {
        unroll!(D, |i| if copied[i] {
            (self.values[k][i], self.duals[k][i]) = (projected[i], aim[i] - projected[i])
        });
    }

    /// Adds stage k to the residual.
    #[inline(always)]
    pub fn measure(
        &self,
        k: usize,
        copied: &[bool; D],
        [v, wanted, rho]: [&[T; D]; 3],
        residual: &mut Residual<T>,
    ) {
        unroll!(D, |i| residual.magnitude += rho[i] * v[i] * v[i]);
        unroll!(D, |i| if copied[i] {
            let (difference, size) = (v[i] - self.values[k][i], v[i] - wanted[i]);
            residual.squared += rho[i] * difference * difference;
            residual.size += rho[i] * size * size;
            if self.duals[k][i] != T::ZERO {
                residual.violation = residual.violation.at_least(difference.abs());
            }
        });
    }

    /// Gives stage k the copies of the stage after, where both have them.
    #[inline(always)]
    fn take_next(&mut self, k: usize, here: &[bool; D], next: &[bool; D]) {
        unroll!(D, |i| if here[i] && next[i] {
            (self.values[k][i], self.duals[k][i]) = (self.values[k + 1][i], self.duals[k + 1][i])
        });
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Starts with the inputs at rest, and the states on a straight line to their targets,
    /// but for those that are `guessed`.
    #[inline(always)]
    pub fn start_cold(
        &self,
        states: &mut Copies<T, NX, N>,
        inputs: &mut Copies<T, NU, N>,
        guessed: [bool; 2],
    ) {
        let (problem, stride, mut share) = (self.problem, T::from(1.0 / N as f32), T::ZERO);
        for k in rolled::<N>() {
            share += stride;
            let (start, target) = (&problem.start, problem.target(k + 1));
            let line = array!(NX, |i| start[i] + share * (target[i] - start[i]));
            let rest = problem.weights(k).2;
            if !guessed[1] {
                states.update(k, &[true; NX], &line, &line);
            }
            if !guessed[0] {
                inputs.update(k, &[true; NU], &rest, &rest);
            }
        }
    }

    /// Moves the copies on by a stage. The new last state is one step beyond the last `plan`.
    #[inline(always)]
    pub fn move_on(
        &self,
        states: &mut Copies<T, NX, N>,
        inputs: &mut Copies<T, NU, N>,
        plan: &Plan<T, NX, NU, N>,
    ) {
        let model = self.problem.model;
        for k in 0..N - 1 {
            let (here, next) =
                (Copied::at::<M, N, NC>(model, k), Copied::at::<M, N, NC>(model, k + 1));
            states.take_next(k, &here.states, &next.states);
            inputs.take_next(k, &here.inputs, &next.inputs);
        }
        let plant = self.plant();
        let beyond = plant.apply(&plan.states[N], &plan.inputs[N - 1], &plant.value());
        let before = Copied::at::<M, N, NC>(model, N.saturating_sub(2));
        unroll!(NX, |i| {
            states.duals[N - 1][i] *= KEPT.into();
            if before.states[i] && N > 1 {
                states.values[N - 1][i] = beyond[i];
            }
        });
    }
}
