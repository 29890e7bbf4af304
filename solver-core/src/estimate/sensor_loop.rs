//! From readings to an input.

use super::estimator::Estimator;
use super::offset_free::OffsetFree;
use super::sensors::Sensors;
use crate::mpc::Solution;
use crate::{Error, Fault, Real, Status};

/// An [`OffsetFree`] controller and the [`Estimator`] that feeds it.
#[derive(Clone)]
pub struct Loop<C, E> {
    /// The controller.
    pub controller: C,
    /// The estimator.
    pub estimator: E,
    /// The seconds since the last reading, once there has been a period.
    blind: Option<f32>,
}

impl<C, E> Loop<C, E> {
    /// Joins the two. This is a `const fn`, so that it can fill a `static`.
    pub const fn new(controller: C, estimator: E) -> Self {
        Self { controller, estimator, blind: None }
    }

    /// The seconds for which no sensor has given a reading.
    pub fn blind_for(&self) -> f32 {
        self.blind.unwrap_or(0.0)
    }
}

impl<
    M,
    T,
    E,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> Loop<OffsetFree<M, T, NX, NU, N, NC, NY, NZ>, E>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
    E: Estimator<T, NU, NY, NZ>,
{
    /// Prepares both. Call it at start-up to keep that out of the loop.
    pub fn prepare(&mut self) -> Result<(), Error> {
        self.controller.prepare()?;
        self.estimator.prepare()
    }

    /// Resets both.
    pub fn reset(&mut self) {
        self.controller.reset();
        self.estimator.reset();
        self.blind = None;
    }

    /// The first half of a step: predicts over the period that has ended, which took `elapsed`
    /// seconds, and corrects. The first call only corrects.
    pub fn observe(&mut self, readings: [T; NY], elapsed: f32) -> Result<Status, Error> {
        self.prepare()?;
        Error::if_negative("elapsed", elapsed)?;
        let predicted = match self.blind {
            Some(_) => self.estimator.predict(self.controller.end_period(), elapsed)?,
            None => Status::Solved,
        };
        let corrected = self.estimator.correct(readings)?;
        let has_read = self.estimator.innovations().iter().any(|entry| entry.is_finite());
        self.blind = Some(self.blind.filter(|_| !has_read).map_or(0.0, |blind| blind + elapsed));
        Ok(if predicted == Status::NotFinite { predicted } else { corrected })
    }

    /// Takes in readings, and converges a plan from the estimate, as [`Controller::prime`] does.
    ///
    /// No time passes. The readings count, so give the first step new ones.
    ///
    /// [`Controller::prime`]: crate::mpc::Controller::prime
    pub fn prime(
        &mut self,
        readings: [T; NY],
        targets: &[[T; NX]],
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        if targets.is_empty() {
            return Err(Error::new("targets", Fault::Empty));
        }
        self.prepare()?;
        self.estimator.correct(readings)?;
        self.controller.prime(self.estimator.state(), targets)
    }

    /// Does the controller's part of the next step that needs no readings, as
    /// [`Controller::anticipate`](crate::mpc::Controller::anticipate) does.
    pub fn anticipate(&mut self, targets: &[[T; NX]]) -> Result<(), Error> {
        self.controller.anticipate(targets)
    }

    /// One period of the model: takes in the readings, of which NaN means none, and plans from the
    /// estimate. The status is the controller's, or [`Status::NotFinite`] if that is the estimator's.
    #[inline(always)]
    pub fn step(
        &mut self,
        readings: [T; NY],
        targets: &[[T; NX]],
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        self.step_until(readings, targets, || false)
    }

    /// [`step`](Self::step), with a deadline for the controller.
    pub fn step_until(
        &mut self,
        readings: [T; NY],
        targets: &[[T; NX]],
        stop: impl FnMut() -> bool,
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        if targets.is_empty() {
            return Err(Error::new("targets", Fault::Empty));
        }
        let model = self.controller.model();
        let observed =
            self.observe(readings, model.timing().period.unwrap_or(model.time_step()))?;
        let solution = self.controller.step_until(self.estimator.state(), targets, stop)?;
        let status = if observed == Status::NotFinite { observed } else { solution.status };
        Ok(Solution { status, ..solution })
    }
}
