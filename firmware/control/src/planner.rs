//! What the loop asks of a plain controller, and of one with an estimator.

use mbal::estimate::{Estimator, Loop, OffsetFree, Sensors};
use mbal::mpc::{Controller, Model, Solution};
use mbal::{Error, Status};

use crate::Fault;

/// Turns `NY` readings into an input.
pub(crate) trait Planner<const NX: usize, const NU: usize, const NY: usize> {
    fn prepare(&mut self) -> Result<(), Error>;

    fn set_last_input(&mut self, input: [f32; NU]) -> Result<(), Error>;

    /// The model's, in seconds.
    fn period(&self) -> f32;

    /// The state to plan from, `elapsed` seconds after the last call.
    fn observe(
        &mut self,
        readings: Result<[f32; NY], Fault>,
        elapsed: f32,
        max_blind: u32,
    ) -> Result<[f32; NX], Fault>;

    fn plan(
        &mut self,
        state: [f32; NX],
        targets: &[[f32; NX]],
        stop: impl FnMut() -> bool,
    ) -> Result<Solution<'_, f32, NX, NU>, Error>;
}

fn period<const NX: usize, const NU: usize, const NC: usize>(
    model: &impl Model<NX, NU, NC>,
) -> f32 {
    model.timing().period.unwrap_or(model.time_step())
}

impl<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Planner<NX, NU, NX> for Controller<M, f32, NX, NU, N, NC>
{
    fn prepare(&mut self) -> Result<(), Error> {
        self.prepare()
    }

    fn set_last_input(&mut self, input: [f32; NU]) -> Result<(), Error> {
        self.set_last_input(input)
    }

    fn period(&self) -> f32 {
        period(self.model())
    }

    fn observe(
        &mut self,
        state: Result<[f32; NX], Fault>,
        _: f32,
        _: u32,
    ) -> Result<[f32; NX], Fault> {
        let finite = state?.iter().all(|entry| entry.is_finite());
        if finite { state } else { Err(Fault::Sensor("the state is not finite")) }
    }

    fn plan(
        &mut self,
        state: [f32; NX],
        targets: &[[f32; NX]],
        stop: impl FnMut() -> bool,
    ) -> Result<Solution<'_, f32, NX, NU>, Error> {
        self.step_until(state, targets, stop)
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
> Planner<NX, NU, NY> for Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    E: Estimator<f32, NU, NY, NZ>,
{
    fn prepare(&mut self) -> Result<(), Error> {
        self.prepare()
    }

    fn set_last_input(&mut self, input: [f32; NU]) -> Result<(), Error> {
        self.controller.set_last_input(input)
    }

    fn period(&self) -> f32 {
        period(self.controller.model())
    }

    fn observe(
        &mut self,
        readings: Result<[f32; NY], Fault>,
        elapsed: f32,
        max_blind: u32,
    ) -> Result<[f32; NX], Fault> {
        // The robot moves on in a period with a fault, so the estimate must too.
        let status = self.observe(readings.unwrap_or([f32::NAN; NY]), elapsed);
        readings?;
        if status.map_err(Fault::Model)? == Status::NotFinite {
            Err(Fault::Sensor("the estimator's model is not finite"))
        } else if self.blind_for() > (max_blind as f32 + 0.5) * self.period() {
            Err(Fault::Sensor("there has been no reading for too long"))
        } else {
            let estimate = self.estimator.state();
            Ok(core::array::from_fn(|i| estimate[i]))
        }
    }

    fn plan(
        &mut self,
        _: [f32; NX],
        targets: &[[f32; NX]],
        stop: impl FnMut() -> bool,
    ) -> Result<Solution<'_, f32, NX, NU>, Error> {
        self.controller.step_until(self.estimator.state(), targets, stop)
    }
}
