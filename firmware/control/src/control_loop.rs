//! Sense, solve, act.

use core::fmt;

use mbal::estimate::{Estimator, Loop, OffsetFree, Sensors};
use mbal::internal::{Decision, Pilot};
use mbal::mpc::{Controller, Model};

use crate::deadline::Deadline;
use crate::{Actuator, Fault, FaultLog, Safety, Sensor, Timer};

/// What happened in one period.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Step<const NX: usize, const NU: usize> {
    /// The number of steps before this one.
    pub index: u32,
    /// What the sensor gave, or the estimate from it, if it was read and worked.
    pub state: Option<[f32; NX]>,
    /// What the actuator was last told: the controller's input, or the safe one after a fault.
    pub input: [f32; NU],
    /// How the solve ended, or else the fault.
    pub outcome: Result<mbal::Status, Fault>,
    /// The timer's cycles from the start of the step until the actuator had its input.
    pub cycles: u32,
}

/// Why a loop did not start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StartError {
    /// A field of [`Safety`] makes no sense.
    Safety(&'static str),
    /// The actuator did not take the safe input.
    Actuator(&'static str),
    /// The model or the settings make no sense.
    Model(mbal::Error),
    /// The timer cannot keep the model's period.
    Timer(&'static str),
}

impl fmt::Display for StartError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Safety(why) | Self::Actuator(why) | Self::Timer(why) => f.write_str(why),
            Self::Model(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for StartError {}

/// A sensor, an actuator and a timer, run at the period of a controller's model.
pub struct ControlLoop<S, A, T, const NU: usize> {
    sensor: S,
    actuator: A,
    timer: T,
    safety: Safety<NU>,
    faults: FaultLog,
    period_cycles: u32,
    index: u32,
    /// When the last step began, and whether it ran late.
    previous: Option<(u32, bool)>,
    /// The seconds since the sensor last worked.
    since_read: Option<f32>,
}

impl<S, A: Actuator<NU>, T: Timer, const NU: usize> ControlLoop<S, A, T, NU> {
    /// Applies the safe input, prepares the controller and starts the timer. A plan that has been
    /// [primed](Controller::prime) is kept.
    pub fn start<M: Model<NX, NU, NC>, const NX: usize, const N: usize, const NC: usize>(
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        sensor: S,
        actuator: A,
        timer: T,
        safety: Safety<NU>,
    ) -> Result<Self, StartError>
    where
        S: Sensor<NX>,
    {
        Self::start_any(controller, sensor, actuator, timer, safety)
    }

    /// [`start`](Self::start), for a controller with an estimator. The sensor gives its readings.
    pub fn start_loop<
        M,
        E,
        const NX: usize,
        const N: usize,
        const NC: usize,
        const NY: usize,
        const NZ: usize,
    >(
        pilot: &mut Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>,
        sensor: S,
        actuator: A,
        timer: T,
        safety: Safety<NU>,
    ) -> Result<Self, StartError>
    where
        M: Sensors<NX, NU, NC, NY, NZ>,
        E: Estimator<f32, NU, NY, NZ>,
        S: Sensor<NY>,
    {
        Self::start_any(pilot, sensor, actuator, timer, safety)
    }

    fn start_any(
        controller: &mut impl Pilot<Input = [f32; NU]>,
        sensor: S,
        mut actuator: A,
        mut timer: T,
        safety: Safety<NU>,
    ) -> Result<Self, StartError> {
        safety.check().map_err(StartError::Safety)?;
        actuator.apply(safety.input).map_err(StartError::Actuator)?;
        controller.prepare().map_err(StartError::Model)?;
        controller.set_last_input(safety.input).map_err(StartError::Model)?;

        let period = controller.period();
        let period_cycles = (period * timer.hertz() as f32) as u32;
        if !(1..u32::MAX / 2).contains(&period_cycles) {
            return Err(StartError::Timer("the period does not fit the timer's cycle count"));
        }
        timer.start(period).map_err(StartError::Timer)?;
        Ok(Self {
            sensor,
            actuator,
            timer,
            safety,
            faults: FaultLog::new(),
            period_cycles,
            index: 0,
            previous: None,
            since_read: None,
        })
    }

    /// Waits for the next period, and runs it. `targets` are those of [`Controller::step`].
    ///
    /// It first lets the controller [`anticipate`](Controller::anticipate) the step.
    /// The solve stops early if another iteration might pass the deadline, and its input is used.
    /// A fault lasts for one period: the next step tries again.
    pub fn step<M: Model<NX, NU, NC>, const NX: usize, const N: usize, const NC: usize>(
        &mut self,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        targets: &[[f32; NX]],
    ) -> Step<NX, NU>
    where
        S: Sensor<NX>,
    {
        self.step_any(controller, targets)
    }

    /// [`step`](Self::step), for a controller with an estimator.
    ///
    /// A reading that is NaN is only missing, until [`Safety::max_blind`] periods have had none. The
    /// estimate follows the timer, and the input that was really applied, through any fault.
    pub fn step_loop<
        M,
        E,
        const NX: usize,
        const N: usize,
        const NC: usize,
        const NY: usize,
        const NZ: usize,
    >(
        &mut self,
        pilot: &mut Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>,
        targets: &[[f32; NX]],
    ) -> Step<NX, NU>
    where
        M: Sensors<NX, NU, NC, NY, NZ>,
        E: Estimator<f32, NU, NY, NZ>,
        S: Sensor<NY>,
    {
        self.step_any(pilot, targets)
    }

    fn step_any<const NX: usize, const NY: usize>(
        &mut self,
        controller: &mut impl Pilot<Given = [f32; NY], State = [f32; NX], Input = [f32; NU]>,
        targets: &[[f32; NX]],
    ) -> Step<NX, NU>
    where
        S: Sensor<NY>,
    {
        // The step reports any mistake that this meets.
        let _ = controller.anticipate(targets);
        self.timer.wait();
        let start = self.timer.cycles();
        let gap = self.previous.map_or(0, |(before, _)| start.wrapping_sub(before));
        let elapsed = gap as f32 / self.timer.hertz() as f32;
        let readings = self.keep_time(gap, elapsed).and_then(|()| self.sense());
        let state = self.observe(controller, readings, elapsed);
        let solved = state.and_then(|state| self.solve(controller, state, targets, start));
        let applied = solved.and_then(|(input, status)| {
            self.actuator.apply(input).map_err(Fault::Actuator)?;
            Ok((input, status))
        });
        if let Err(fault) = applied {
            self.fall_back(fault);
            // This fails only for an input that is not finite, which `start` ruled out.
            let _ = controller.set_last_input(self.safety.input);
        }
        let step = Step {
            index: self.index,
            state: state.ok(),
            input: applied.map_or(self.safety.input, |(input, _)| input),
            outcome: applied.map(|(_, status)| status),
            cycles: self.timer.cycles().wrapping_sub(start),
        };
        self.faults.end_step(applied.is_err());
        self.previous = Some((start, matches!(applied, Err(Fault::Late(_)))));
        self.index = self.index.wrapping_add(1);
        step
    }

    /// The faults so far.
    pub fn faults(&self) -> &FaultLog {
        &self.faults
    }

    /// The sensor, to calibrate between steps.
    pub fn sensor_mut(&mut self) -> &mut S {
        &mut self.sensor
    }

    /// The actuator, to disarm between steps.
    pub fn actuator_mut(&mut self) -> &mut A {
        &mut self.actuator
    }

    fn keep_time(&mut self, gap: u32, elapsed: f32) -> Result<(), Fault> {
        let Some((_, ran_late)) = self.previous else { return Ok(()) };
        if let Some(seconds) = &mut self.since_read {
            *seconds += elapsed;
        }
        // A step that ran late has been counted already.
        let on_time = ran_late || gap <= self.period_cycles + self.period_cycles / 2;
        if on_time { Ok(()) } else { Err(Fault::LateStart) }
    }

    fn sense<const NY: usize>(&mut self) -> Result<[f32; NY], Fault>
    where
        S: Sensor<NY>,
    {
        let readings = self.sensor.read(self.since_read.unwrap_or(0.0)).map_err(Fault::Sensor)?;
        self.since_read = Some(0.0);
        Ok(readings)
    }

    /// The state to plan from.
    fn observe<P: Pilot<Given = [f32; NY]>, const NY: usize>(
        &self,
        pilot: &mut P,
        readings: Result<[f32; NY], Fault>,
        elapsed: f32,
    ) -> Result<P::State, Fault> {
        // The robot moves on in a period with a fault, so an estimate must too.
        let seen = pilot.observe(readings.unwrap_or([f32::NAN; NY]), elapsed);
        let seen = readings.and(seen.map_err(Fault::Model))?;
        if !seen.is_finite && P::HAS_ESTIMATOR {
            Err(Fault::Sensor("the estimator's model is not finite"))
        } else if !seen.is_finite {
            Err(Fault::Sensor("the state is not finite"))
        } else if seen.blind_for > (self.safety.max_blind as f32 + 0.5) * pilot.period() {
            Err(Fault::Sensor("there has been no reading for too long"))
        } else {
            Ok(seen.state)
        }
    }

    fn solve<const NX: usize>(
        &self,
        controller: &mut impl Pilot<State = [f32; NX], Input = [f32; NU]>,
        state: [f32; NX],
        targets: &[[f32; NX]],
        start: u32,
    ) -> Result<([f32; NU], mbal::Status), Fault> {
        let allowed = (self.period_cycles as f32 * self.safety.deadline) as u32;
        let mut deadline = Deadline::new(start, allowed);
        let Decision { input, status, violation, .. } = controller
            .plan(state, targets, || deadline.is_near(self.timer.cycles()))
            .map_err(Fault::Model)?;
        let now = self.timer.cycles();
        if deadline.has_passed(now) {
            Err(Fault::Late(deadline.spent(now)))
        } else if !self.safety.accepts(status, violation) {
            Err(Fault::BadSolve { status, violation })
        } else {
            Ok((input, status))
        }
    }

    fn fall_back(&mut self, fault: Fault) {
        let applied = self.actuator.apply(self.safety.input);
        self.faults.record(self.index, fault);
        if let Err(why) = applied {
            self.faults.record(self.index, Fault::Actuator(why));
        }
    }
}
