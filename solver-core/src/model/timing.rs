//! Loops that run faster than the model, and actuators that lag.

use super::kind::USUAL_HISTORY;
use crate::{Error, Fault};

/// Thirty periods of 0.01 are a little less than 0.3 in `f32`.
const ROUNDING: f32 = 1.0 + 4.0 * f32::EPSILON;

/// When the controller is called, and when its inputs take effect.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Timing {
    /// The seconds between calls, at most the model's time step. `None` is one time step.
    pub period: Option<f32>,
    /// The seconds from measuring a state until the input for it acts: at most eight periods,
    /// or as many as [`Delayed`](super::Delayed) keeps.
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
    pub(crate) fn pace(&self, time_step: f32) -> f32 {
        self.period.map_or(1.0, |period| period / time_step)
    }

    /// `history` is the number of past inputs that the controller keeps.
    #[inline(always)]
    pub(crate) fn check(&self, time_step: f32, history: usize) -> Result<(), Error> {
        let period = self.period.unwrap_or(time_step);
        Error::unless_positive("time_step", time_step)?;
        Error::unless_positive("timing.period", period)?;
        Error::if_negative("timing.delay", self.delay)?;
        if period > time_step {
            Err(Error::new("timing.period", Fault::OutOfRange("at most the time step")))
        } else if self.delay > period * (history as f32 * ROUNDING) {
            let wanted = if history == USUAL_HISTORY {
                "in seconds, and at most eight periods"
            } else {
                "in seconds, and at most the periods that `Delayed` keeps"
            };
            Err(Error::new("timing.delay", Fault::OutOfRange(wanted)))
        } else {
            Ok(())
        }
    }
}
