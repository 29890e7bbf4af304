//! The structs that C is given.

use mbal::estimate::{Estimator, Loop, OffsetFree, Sensors};
use mbal::internal::Decision;

/// C's `NAME_solution`.
#[repr(C)]
pub struct Solution<State, Input> {
    input: Input,
    violation: f32,
    iterations: u32,
    inputs: *const Input,
    states: *const State,
}

impl<State, Input> Solution<State, Input> {
    pub fn of(decision: Decision<'_, State, Input>) -> Self {
        let Decision { input, violation, iterations, inputs, states, .. } = decision;
        Self { input, violation, iterations, inputs: inputs.as_ptr(), states: states.as_ptr() }
    }
}

/// C's `NAME_estimate`.
#[repr(C)]
pub struct Estimate<const NY: usize, const NZ: usize> {
    state: [f32; NZ],
    deviations: [f32; NZ],
    innovations: [f32; NY],
    rejected: [u32; NY],
    blind_for: f32,
}

/// A pilot that has an estimator.
#[allow(missing_docs)]
pub trait Estimating {
    type Estimate;
    /// The readings, and the states with the unknowns.
    const SIZES: [u32; 2];

    fn estimate(&self) -> Self::Estimate;
}

impl<
    M,
    E,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> Estimating for Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    E: Estimator<f32, NU, NY, NZ>,
{
    type Estimate = Estimate<NY, NZ>;
    const SIZES: [u32; 2] = [NY as u32, NZ as u32];

    fn estimate(&self) -> Self::Estimate {
        Estimate {
            state: self.estimator.state(),
            deviations: self.estimator.deviations(),
            innovations: self.estimator.innovations(),
            rejected: self.estimator.rejected(),
            blind_for: self.blind_for(),
        }
    }
}
