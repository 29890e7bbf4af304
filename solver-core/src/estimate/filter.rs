//! The extended Kalman filter.

use super::belief::Belief;
use super::estimator::Estimator;
use super::factor::variance;
use super::gate::{Gate, Verdict};
use super::sensors::{Sensors, check_deviations};
use super::system::{Hold, System};
use crate::kernels::{all_finite, any, widen};
use crate::numbers::sealed::Sealed;
use crate::unroll::{rolled, tabulate};
use crate::{Error, Fault, Real, Status};

/// The most time steps in one prediction.
const LONGEST: f32 = 1_048_576.0;
/// The longest share of a time step that is taken at once, so that jitter adds no second step.
const STRETCH: f32 = 1.125;

/// An extended Kalman filter, whose calls are those of [`Estimator`]. [`Sensors`] has an example.
///
/// It keeps the unknowns within [`Sensors::range`], and leaves the states free. `T` is `f32` or `f64`, and
/// the sizes are those of [`Sensors`].
#[derive(Clone)]
pub struct Filter<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize = NX,
> {
    pub(super) system: System<M, NX, NU, NC, NY, NZ>,
    pub(super) belief: Belief<T, NZ>,
    /// The input of the last prediction.
    pub(super) input: [T; NU],
    innovations: [T; NY],
    gates: [Gate<T>; NY],
    /// False once the model may have changed.
    is_checked: bool,
    /// Until it has, the estimate is the model's prior.
    pub(super) has_begun: bool,
}

/// What became of some readings.
pub(super) struct Intake {
    pub status: Status,
    /// A bit for each that was used.
    pub used: u32,
    /// Whether one was taken for a jump, which nothing before it explains.
    pub has_jumped: bool,
}

impl<M, T, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    Filter<M, T, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    /// A filter that has had no reading. This is a `const fn`, so that it can fill a `static`.
    pub const fn new(model: M) -> Self {
        Self {
            system: System::new(model),
            belief: Belief::ZERO,
            input: [T::ZERO; NU],
            innovations: [T::ZERO; NY],
            gates: [Gate::OPEN; NY],
            is_checked: false,
            has_begun: false,
        }
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.system.0
    }

    /// The model, to change its noise or its parameters. The estimate is kept.
    pub fn model_mut(&mut self) -> &mut M {
        self.is_checked = false;
        &mut self.system.0
    }

    #[inline(never)]
    fn check(&mut self) -> Result<(), Error> {
        let model = self.model();
        Error::unless_positive("time_step", model.time_step())?;
        model.rotations().check()?;
        let misfit = model.reading_rotations().check().err().map(|error| {
            let fault = Fault::OutOfRange("within the readings, and overlap no other");
            Error { field: "reading_rotations", fault, ..error }
        });
        misfit.map_or(model.noise().check(), Err)?;
        model.range().check(NX)?;
        self.is_checked = true;
        Ok(())
    }

    /// Cuts a time into shares of a time step.
    #[inline(always)]
    pub(super) fn shares(
        &self,
        elapsed: f32,
    ) -> Result<impl Iterator<Item = f32> + use<M, T, NX, NU, NC, NY, NZ>, Error> {
        Error::if_negative("elapsed", elapsed)?;
        let mut left = elapsed / self.model().time_step();
        if left > LONGEST {
            let wanted = "in seconds, and at most a million time steps";
            return Err(Error::new("elapsed", Fault::OutOfRange(wanted)));
        }
        Ok(core::iter::from_fn(move || {
            let share = if left > STRETCH { 1.0 } else { left };
            left -= share;
            (share > 0.0).then_some(share)
        }))
    }

    /// Takes one step, unless it is not finite.
    #[inline(never)]
    pub(super) fn advance(&mut self, hold: &Hold<T, NU>) -> bool {
        let before = self.belief;
        self.system.advance(&mut self.belief, hold);
        self.settle_or(&before)
    }

    /// Notes the input for the sensors that read it, unless it is not finite.
    #[inline(always)]
    pub(super) fn hold(&mut self, input: [T; NU]) -> bool {
        let is_finite = all_finite(&input);
        if is_finite {
            self.input = input;
        }
        is_finite
    }

    /// Corrects the estimate.
    #[inline(never)]
    pub(super) fn take_in(&mut self, readings: &[T; NY]) -> Intake {
        let (noise, sensors) =
            (self.model().noise(), self.system.sense(&self.belief.point, &self.input));
        let readings = self.system.align(readings, &array!(NY, |i| sensors[i].expected));
        let before = self.belief;
        let mut intake = Intake { status: Status::Solved, used: 0, has_jumped: false };
        for i in rolled::<NY>() {
            self.innovations[i] = f32::NAN.into();
            if !self.system.uses(i) || !readings[i].is_finite() {
                self.gates[i].count_if(readings[i].abs() == T::INFINITY);
                continue;
            }
            let own = reading_variance(noise.sensors[i], readings[i]);
            let innovation = self.belief.innovation(&sensors[i], readings[i], own);
            if !(innovation.error + innovation.variance).is_finite() {
                intake.status = Status::NotFinite;
                continue;
            }
            self.innovations[i] = innovation.error / innovation.variance.sqrt();
            let agrees =
                noise.gate == f32::INFINITY || self.innovations[i].abs() <= noise.gate.into();
            match self.gates[i].judge(agrees, innovation.error, noise.patience) {
                Verdict::Reject => continue,
                Verdict::Absorb => self.belief.absorb(&innovation),
                Verdict::Jump => {
                    self.belief.jump(&sensors[i], &innovation);
                    intake.has_jumped = true;
                }
            }
            intake.used |= 1 << (i % 32);
        }
        if intake.used != 0 {
            self.keep_unknowns_in_range();
            if !self.settle_or(&before) {
                return Intake { status: Status::NotFinite, used: 0, has_jumped: false };
            }
        }
        intake
    }

    /// Makes the estimate the likeliest one with each unknown on the bound that it has passed.
    #[inline(always)]
    fn keep_unknowns_in_range(&mut self) {
        let range = self.model().range();
        if any(&array!(NZ, |i| i >= NX && range.bounds(i))) {
            self.belief.confine(&range, NX);
        }
    }

    /// Settles the belief. If it is not finite, goes back to the one before and says so.
    #[inline(never)]
    pub(super) fn settle_or(&mut self, before: &Belief<T, NZ>) -> bool {
        self.belief.settle(self.system.rotations());
        let is_finite = self.belief.is_finite();
        if !is_finite {
            self.belief = *before;
        }
        is_finite
    }

    fn covariance_entry(&self, i: usize, j: usize) -> T {
        if self.has_begun {
            return self.belief.factor.entry(i, j);
        }
        let deviation = self.model().prior().deviations.get(i).copied().filter(|_| i == j);
        variance(deviation.unwrap_or(0.0).into())
    }
}

/// A sensor's variance, which is at least that of rounding the reading, and never zero.
#[inline(always)]
pub(super) fn reading_variance<T: Real>(deviation: f32, reading: T) -> T {
    let rounding = reading.abs() * (T::EPSILON * T::HALF);
    variance(T::from(deviation).at_least(rounding)) + T::MIN_POSITIVE / T::EPSILON
}

impl<M, T, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    Sealed for Filter<M, T, NX, NU, NC, NY, NZ>
{
}

impl<M, T, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    Estimator<T, NU, NY, NZ> for Filter<M, T, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    #[inline(always)]
    fn prepare(&mut self) -> Result<(), Error> {
        if !self.has_begun {
            let prior = self.model().prior();
            return self.start_from(widen(&prior.state), widen(&prior.deviations));
        }
        if self.is_checked { Ok(()) } else { self.check() }
    }

    fn predict(&mut self, input: [T; NU], elapsed: f32) -> Result<Status, Error> {
        self.prepare()?;
        let mut shares = self.shares(elapsed)?;
        let is_finite =
            self.hold(input) && shares.all(|share| self.advance(&Hold { input, share }));
        Ok(if is_finite { Status::Solved } else { Status::NotFinite })
    }

    fn correct(&mut self, readings: [T; NY]) -> Result<Status, Error> {
        self.prepare()?;
        Ok(self.take_in(&readings).status)
    }

    fn state(&self) -> [T; NZ] {
        if self.has_begun { self.belief.point } else { widen(&self.model().prior().state) }
    }

    fn deviations(&self) -> [T; NZ] {
        tabulate(|i| self.covariance_entry(i, i).sqrt())
    }

    fn covariance(&self) -> [[T; NZ]; NZ] {
        core::array::from_fn(|i| tabulate(|j| self.covariance_entry(i, j)))
    }

    fn innovations(&self) -> [T; NY] {
        if self.has_begun { self.innovations } else { [f32::NAN.into(); NY] }
    }

    fn rejected(&self) -> [u32; NY] {
        array!(NY, |i| self.gates[i].rejected)
    }

    #[inline(never)]
    fn start_from(&mut self, state: [T; NZ], deviations: [T; NZ]) -> Result<(), Error> {
        self.check()?;
        check_deviations("prior.deviations", &deviations)?;
        if let Some(i) = state.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::new("prior.state", Fault::NotFinite).at(i));
        }
        if const { NZ > NX && M::CHECK_UNKNOWNS } {
            self.system.check_unknowns(&state, &deviations)?;
        }
        let before = core::mem::replace(&mut self.belief, Belief::new(state, &deviations));
        self.keep_unknowns_in_range();
        if !self.settle_or(&before) {
            let fault = Fault::OutOfRange("finite, with no quaternion that is zero");
            return Err(Error::new("prior.state", fault));
        }
        self.reset();
        (self.input, self.innovations) = (self.system.rest(), [f32::NAN.into(); NY]);
        self.has_begun = true;
        Ok(())
    }

    fn reset(&mut self) {
        (self.has_begun, self.gates) = (false, [Gate::OPEN; NY]);
    }
}
