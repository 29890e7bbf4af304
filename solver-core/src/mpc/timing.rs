//! Loops that run faster than the model, and actuators that lag.

use super::model::{Model, Scheme, Stage, simulate};
use crate::kernels::{add_scaled, difference};
use crate::{Error, Fault, Real};

/// How many past inputs are kept, which is the longest delay in periods.
const HISTORY: usize = 8;

/// When the controller is called, and when its inputs take effect.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Timing {
    /// The seconds between calls, at most the model's time step. `None` is one time step.
    pub period: Option<f32>,
    /// The seconds from measuring a state until the input for it acts, at most eight periods.
    /// The plan starts from the state predicted for that moment, and so should the targets.
    pub delay: f32,
}

impl Timing {
    /// One call a time step, and no delay.
    #[inline(always)]
    pub const fn new() -> Self {
        Self { period: None, delay: 0.0 }
    }

    /// Sets the seconds between calls.
    #[inline(always)]
    pub const fn period(self, seconds: f32) -> Self {
        Self { period: Some(seconds), ..self }
    }

    /// Sets the actuation delay in seconds.
    #[inline(always)]
    pub const fn delay(self, seconds: f32) -> Self {
        Self { delay: seconds, ..self }
    }

    /// The share of a time step that passes between calls.
    #[inline(always)]
    pub(super) fn pace(&self, time_step: f32) -> f32 {
        self.period.map_or(1.0, |period| period / time_step)
    }

    pub(super) fn check(&self, time_step: f32) -> Result<(), Error> {
        let period = self.period.unwrap_or(time_step);
        Error::unless_positive("time_step", time_step)?;
        Error::unless_positive("timing.period", period)?;
        Error::if_negative("timing.delay", self.delay)?;
        if period > time_step {
            Err(Error::new("timing.period", Fault::OutOfRange("at most the time step")))
        } else if self.delay > period * HISTORY as f32 {
            Err(Error::new(
                "timing.delay",
                Fault::OutOfRange("in seconds, and at most eight periods"),
            ))
        } else {
            Ok(())
        }
    }
}

/// The inputs last sent to the actuators, newest first.
#[derive(Clone)]
pub(super) struct SentInputs<T, const NU: usize>(pub [[T; NU]; HISTORY]);

impl<T: Real, const NU: usize> SentInputs<T, NU> {
    pub const fn all(input: [T; NU]) -> Self {
        Self([input; HISTORY])
    }

    #[inline(always)]
    pub fn push(&mut self, input: [T; NU], timing: &Timing) {
        if timing.delay > 0.0 {
            self.0.copy_within(..HISTORY - 1, 1);
        }
        self.0[0] = input;
    }

    /// The state once every input still on its way has acted.
    #[inline(always)]
    pub fn predict<M, const NX: usize, const NC: usize>(&self, model: &M, mut x: [T; NX]) -> [T; NX]
    where
        M: Model<NX, NU, NC>,
    {
        let (timing, time_step) = (model.timing(), model.time_step());
        let period = timing.period.unwrap_or(time_step);
        if timing.delay <= 0.0 {
            return x;
        }
        for (age, input) in self.0.iter().enumerate().rev() {
            let acting = (timing.delay - age as f32 * period).at_most(period);
            if acting > 0.0 {
                let next = simulate(model, x, *input, Stage::new(0, 1), acting);
                // A discrete model has no part steps, so interpolate its whole one.
                let share = if M::Integrator::ORDER == 0 { acting / time_step } else { 1.0 };
                let change = difference(&next, &x);
                add_scaled(&mut x, share.into(), &change);
            }
        }
        x
    }
}
