//! The safe side of each call, for a plain controller and for one with an estimator.

use mbal::estimate::{Estimator, Loop, OffsetFree, Sensors};
use mbal::mpc::{self, Controller, Model};
use mbal::{Error, Settings, Status};

/// C's `NAME_solution`.
#[repr(C)]
pub struct Solution<State, Input> {
    input: Input,
    violation: f32,
    iterations: u32,
    inputs: *const Input,
    states: *const State,
}

type Stepped<State, Input> = Result<(Status, Solution<State, Input>), Error>;

fn for_c<const NX: usize, const NU: usize>(
    found: mpc::Solution<'_, f32, NX, NU>,
) -> (Status, Solution<[f32; NX], [f32; NU]>) {
    let mpc::Solution { input, status, violation, iterations, inputs, states, .. } = found;
    (
        status,
        Solution { input, violation, iterations, inputs: inputs.as_ptr(), states: states.as_ptr() },
    )
}

/// What can stand behind a `NAME_controller`. Each of its types is an array of `f32`.
#[allow(missing_docs)]
pub trait Planner {
    /// What a step is given: the state, or the readings.
    type Given: Copy;
    type State;
    type Input: Copy;
    /// The states, the inputs and the horizon.
    const SIZES: [usize; 3];

    fn prepare(&mut self) -> Result<(), Error>;
    fn reset(&mut self);
    fn settings_mut(&mut self) -> &mut Settings;
    fn set_last_input(&mut self, input: Self::Input) -> Result<(), Error>;
    fn guess(
        &mut self,
        inputs: &[Self::Input],
        states: Option<&[Self::State]>,
    ) -> Result<(), Error>;
    fn plan(
        &mut self,
        given: Self::Given,
        targets: &[Self::State],
        stop: impl FnMut() -> bool,
    ) -> Stepped<Self::State, Self::Input>;
}

/// The methods, for a type that is its own controller or has one in this field.
macro_rules! methods {
    ($($field:ident)?) => {
        type State = [f32; NX];
        type Input = [f32; NU];
        const SIZES: [usize; 3] = [NX, NU, N];

        fn prepare(&mut self) -> Result<(), Error> {
            self.prepare()
        }

        fn reset(&mut self) {
            self.reset();
        }

        fn settings_mut(&mut self) -> &mut Settings {
            self$(.$field)?.settings_mut()
        }

        fn set_last_input(&mut self, input: [f32; NU]) -> Result<(), Error> {
            self$(.$field)?.set_last_input(input)
        }

        fn guess(&mut self, inputs: &[[f32; NU]], states: Option<&[[f32; NX]]>) -> Result<(), Error> {
            match states {
                Some(states) => self$(.$field)?.guess_plan(inputs, states),
                None => self$(.$field)?.guess_inputs(inputs),
            }
        }

        #[inline(always)]
        fn plan(
            &mut self,
            given: Self::Given,
            targets: &[[f32; NX]],
            stop: impl FnMut() -> bool,
        ) -> Stepped<[f32; NX], [f32; NU]> {
            self.step_until(given, targets, stop).map(for_c)
        }
    };
}

impl<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Planner for Controller<M, f32, NX, NU, N, NC>
{
    type Given = [f32; NX];
    methods!();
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
> Planner for Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    E: Estimator<f32, NU, NY, NZ>,
{
    type Given = [f32; NY];
    methods!(controller);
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

/// A planner that has an estimator.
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
