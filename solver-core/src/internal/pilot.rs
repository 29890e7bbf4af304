//! A controller or a loop, as firmware drives either.

use crate::estimate::{Estimator, Loop, OffsetFree, Sensors};
use crate::model::is_real_time;
use crate::mpc::{Controller, Model, Solution};
use crate::{Error, Settings, Status};

/// A [`Solution`] whose sizes are in its types.
#[allow(missing_docs)]
pub struct Decision<'a, State, Input> {
    pub input: Input,
    pub status: Status,
    pub iterations: u32,
    pub violation: f32,
    pub inputs: &'a [Input],
    pub states: &'a [State],
}

impl<'a, const NX: usize, const NU: usize> Decision<'a, [f32; NX], [f32; NU]> {
    #[inline(always)]
    fn of(solution: Solution<'a, f32, NX, NU>) -> Self {
        let Solution { input, status, iterations, violation, inputs, states, .. } = solution;
        Self { input, status, iterations, violation, inputs, states }
    }
}

/// What a pilot makes of what it was given.
pub struct Observation<State> {
    /// The state to plan from.
    pub state: State,
    /// Whether that is a fresh and finite one.
    pub is_finite: bool,
    /// The seconds for which no sensor has given a reading.
    pub blind_for: f32,
}

/// A [`Controller`] or a [`Loop`] in `f32`. Each of its types is an array, and the methods with no
/// description are the controller's.
#[allow(missing_docs)]
pub trait Pilot {
    /// What a step is given: the state, or the readings.
    type Given: Copy;
    type State: Copy;
    type Input: Copy;
    /// The states, the inputs and the horizon.
    const SIZES: [usize; 3];
    const HAS_ESTIMATOR: bool;
    const IS_REAL_TIME: bool;

    fn prepare(&mut self) -> Result<(), Error>;
    fn reset(&mut self);
    fn settings_mut(&mut self) -> &mut Settings;
    fn set_last_input(&mut self, input: Self::Input) -> Result<(), Error>;
    fn guess(
        &mut self,
        inputs: &[Self::Input],
        states: Option<&[Self::State]>,
    ) -> Result<(), Error>;
    fn step_until(
        &mut self,
        given: Self::Given,
        targets: &[Self::State],
        stop: impl FnMut() -> bool,
    ) -> Result<Decision<'_, Self::State, Self::Input>, Error>;

    fn prime(
        &mut self,
        given: Self::Given,
        targets: &[Self::State],
    ) -> Result<Decision<'_, Self::State, Self::Input>, Error>;
    fn anticipate(&mut self, targets: &[Self::State]) -> Result<(), Error>;

    /// The gain by columns, so with an entry for each state.
    fn gain(&self, visit: impl FnMut(usize, &Self::Input));

    /// The model's, in seconds.
    fn period(&self) -> f32;

    /// The first half of a step, `elapsed` seconds after the last.
    fn observe(
        &mut self,
        given: Self::Given,
        elapsed: f32,
    ) -> Result<Observation<Self::State>, Error>;

    /// The second half, from the state that the first gave.
    fn plan(
        &mut self,
        state: Self::State,
        targets: &[Self::State],
        stop: impl FnMut() -> bool,
    ) -> Result<Decision<'_, Self::State, Self::Input>, Error>;

    /// Primes it between the halves.
    fn prime_plan(&mut self, state: Self::State, targets: &[Self::State]) -> Result<(), Error>;
}

/// What is alike for a type that is its own controller, and for one that has it in this field.
macro_rules! forward {
    ($($field:ident)?) => {
        type State = [f32; NX];
        type Input = [f32; NU];
        const SIZES: [usize; 3] = [NX, NU, N];
        const IS_REAL_TIME: bool = is_real_time::<M::Integrator>();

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
        fn step_until(
            &mut self,
            given: Self::Given,
            targets: &[[f32; NX]],
            stop: impl FnMut() -> bool,
        ) -> Result<Decision<'_, [f32; NX], [f32; NU]>, Error> {
            self.step_until(given, targets, stop).map(Decision::of)
        }

        fn prime(
            &mut self,
            given: Self::Given,
            targets: &[[f32; NX]],
        ) -> Result<Decision<'_, [f32; NX], [f32; NU]>, Error> {
            self.prime(given, targets).map(Decision::of)
        }

        fn anticipate(&mut self, targets: &[[f32; NX]]) -> Result<(), Error> {
            self.anticipate(targets)
        }

        fn gain(&self, mut visit: impl FnMut(usize, &[f32; NU])) {
            let columns = self$(.$field)?.gain().data.0;
            columns.iter().enumerate().for_each(|(j, column)| visit(j, column));
        }

        fn period(&self) -> f32 {
            let model = self$(.$field)?.model();
            model.timing().period.unwrap_or(model.time_step())
        }
    };
}

impl<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const N: usize, const NC: usize> Pilot
    for Controller<M, f32, NX, NU, N, NC>
{
    type Given = [f32; NX];
    const HAS_ESTIMATOR: bool = false;

    forward!();

    fn observe(&mut self, state: [f32; NX], _: f32) -> Result<Observation<[f32; NX]>, Error> {
        Ok(Observation { state, is_finite: state.iter().all(|x| x.is_finite()), blind_for: 0.0 })
    }

    #[inline(always)]
    fn plan(
        &mut self,
        state: [f32; NX],
        targets: &[[f32; NX]],
        stop: impl FnMut() -> bool,
    ) -> Result<Decision<'_, [f32; NX], [f32; NU]>, Error> {
        self.step_until(state, targets, stop).map(Decision::of)
    }

    fn prime_plan(&mut self, state: [f32; NX], targets: &[[f32; NX]]) -> Result<(), Error> {
        self.prime(state, targets).map(drop)
    }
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
> Pilot for Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    E: Estimator<f32, NU, NY, NZ>,
{
    type Given = [f32; NY];
    const HAS_ESTIMATOR: bool = true;

    forward!(controller);

    fn observe(
        &mut self,
        readings: [f32; NY],
        elapsed: f32,
    ) -> Result<Observation<[f32; NX]>, Error> {
        let is_finite = self.observe(readings, elapsed)? != Status::NotFinite;
        let estimate = self.estimator.state();
        let state = core::array::from_fn(|i| estimate[i]);
        Ok(Observation { state, is_finite, blind_for: self.blind_for() })
    }

    fn plan(
        &mut self,
        _: [f32; NX],
        targets: &[[f32; NX]],
        stop: impl FnMut() -> bool,
    ) -> Result<Decision<'_, [f32; NX], [f32; NU]>, Error> {
        self.controller.step_until(self.estimator.state(), targets, stop).map(Decision::of)
    }

    fn prime_plan(&mut self, _: [f32; NX], targets: &[[f32; NX]]) -> Result<(), Error> {
        self.controller.prime(self.estimator.state(), targets).map(drop)
    }
}
