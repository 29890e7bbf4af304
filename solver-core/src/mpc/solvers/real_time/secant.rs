//! The curvature of the dynamics, which Gauss-Newton leaves out, from how their Jacobians change.
//!
//! The costate times the change in a stage's Jacobian is the missing Hessian times that stage's step.
//! Summed over the stages, that gives one curvature for each variable.

use super::tuning::{NEGLIGIBLE_STEP, SECANT_FLOOR};
use crate::Real;
use crate::kernels::dot;
use crate::mpc::problem::Curvatures;

#[derive(Clone)]
pub(super) struct Secant<T, const NX: usize, const NU: usize> {
    states: Sums<T, NX>,
    inputs: Sums<T, NU>,
}

#[derive(Clone)]
struct Sums<T, const D: usize> {
    /// Σ step × change in the gradient, where that is positive, and Σ step².
    work: [T; D],
    squares: [T; D],
}

impl<T: Real, const D: usize> Sums<T, D> {
    const ZERO: Self = Self { work: [T::ZERO; D], squares: [T::ZERO; D] };

    #[inline(always)]
    fn add(&mut self, step: &[T; D], change: &[T; D]) {
        unroll!(D, |i| {
            self.work[i] += (step[i] * change[i]).at_least(T::ZERO);
            self.squares[i] += step[i] * step[i];
        });
    }

    #[inline(always)]
    fn estimate(&self, floor: T, compliance: &[T; D]) -> [T; D] {
        array!(D, |i| self.work[i] / (self.squares[i] + floor * compliance[i] + T::MIN_POSITIVE))
    }
}

impl<T: Real, const NX: usize, const NU: usize> Secant<T, NX, NU> {
    pub const NONE: Self = Self { states: Sums::ZERO, inputs: Sums::ZERO };

    /// Takes in one stage's step, and how it changed the gradient of costateᵀ·dynamics.
    #[inline(always)]
    pub fn add(&mut self, step: (&[T; NX], &[T; NU]), change: (&[T; NX], &[T; NU])) {
        self.states.add(step.0, change.0);
        self.inputs.add(step.1, change.1);
    }

    /// Each variable's curvature.
    #[inline(always)]
    pub fn estimate(
        &self,
        [curvature, compliance]: [&Curvatures<T, NX, NU>; 2],
        level: T,
    ) -> Curvatures<T, NX, NU> {
        let energy = dot(&curvature.states, &self.states.squares)
            + dot(&curvature.inputs, &self.inputs.squares);
        let floor = T::from(SECANT_FLOOR) * energy + T::from(NEGLIGIBLE_STEP) * level;
        Curvatures {
            states: self.states.estimate(floor, &compliance.states),
            inputs: self.inputs.estimate(floor, &compliance.inputs),
        }
    }
}
