//! The moving-horizon estimator.

mod past;

use past::{Moment, Past};

use super::belief::Belief;
use super::estimator::Estimator;
use super::filter::{Filter, reading_variance};
use super::sensors::Sensors;
use super::system::Hold;
use crate::mpc::Controller;
use crate::numbers::sealed::Sealed;
use crate::unroll::{bits, rolled};
use crate::{Error, Real, Settings, Status};

/// A sensor's least variance, in roundings of what the process noise adds to its reading. The
/// Riccati recursion takes the difference of the two, and must have digits left.
const FINEST: f32 = 100.0;

/// A moving-horizon estimator, whose calls are those of [`Estimator`].
///
/// Each correction finds the likeliest path through the last `N` moments that stays within
/// [`Sensors::range`], with the controller's own solver. A prediction adds a moment for each time
/// step. Older readings are summed up in an arrival cost. The other sizes are those of [`Sensors`].
///
/// The estimate is within the range whatever the status. The covariance is that of a filter which
/// follows the estimate, and knows nothing of the range.
#[derive(Clone)]
pub struct Window<
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize = NX,
> {
    solver: Controller<Past<M, T, NX, NU, N, NC, NY, NZ>, T, NZ, NZ, N, NY>,
    iterations: u32,
}

impl<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> Window<M, T, NX, NU, N, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    /// A window that has had no reading. This is a `const fn`, so that it can fill a `static`.
    ///
    /// The settings mean what they do for a controller. The budget is for each correction.
    pub const fn new(model: M, settings: Settings) -> Self {
        let past = Past {
            filter: Filter::new(model),
            arrival: Belief::ZERO,
            moments: [Moment::EMPTY; N],
            now: 0,
        };
        Self { solver: Controller::new(past, settings), iterations: 0 }
    }

    /// The model.
    pub fn model(&self) -> &M {
        self.filter().model()
    }

    /// The model, to change its noise, its range or its parameters. The estimate is kept.
    pub fn model_mut(&mut self) -> &mut M {
        self.solver.model_mut().filter.model_mut()
    }

    /// The settings, to change between calls.
    pub fn settings_mut(&mut self) -> &mut Settings {
        self.solver.settings_mut()
    }

    /// The iterations that the last correction used.
    pub fn iterations(&self) -> u32 {
        self.iterations
    }

    fn filter(&self) -> &Filter<M, T, NX, NU, NC, NY, NZ> {
        &self.solver.model().filter
    }

    fn check(&self) -> Result<(), Error> {
        let range = self.model().range();
        self.solver.settings().check()?;
        rolled::<NZ>().try_for_each(|i| {
            Error::unless_ordered("range", range.min[i], range.max[i]).map_err(|error| error.at(i))
        })
    }

    /// Makes a state the estimate, as nearly as the range allows.
    fn settle_on(&mut self, state: &[T; NZ]) {
        let filter = &mut self.solver.model_mut().filter;
        let before = filter.belief;
        (filter.belief.point, filter.belief.offset) = (*state, [T::ZERO; NZ]);
        filter.settle_or(&before);
        self.keep_in_range();
    }

    fn keep_in_range(&mut self) {
        let filter = &mut self.solver.model_mut().filter;
        let (range, point) = (filter.model().range(), &mut filter.belief.point);
        unroll!(NZ, |i| point[i] =
            point[i].at_least(range.min[i].into()).at_most(range.max[i].into()));
    }

    /// Puts the readings whose bits are `used` in the present moment, or in a new one if it has them already.
    fn record(&mut self, readings: &[T; NY], used: u32, before: &[T; NZ]) {
        let past = self.solver.model_mut();
        let input = past.filter.input;
        let system = &past.filter.system;
        let (sensors, noise) = (system.sense(before, &input), system.0.noise());
        let (process, mut trust) = (system.process_noise::<T>(1.0), [T::ZERO; NY]);
        for i in bits::<NY>(used) {
            let slopes = sensors[i].slopes.iter().zip(process);
            let stirred = slopes
                .fold(T::ZERO, |sum, (&slope, noise)| sum + (slope * noise) * (slope * noise));
            let variance = reading_variance(noise.sensors[i], readings[i]);
            trust[i] = T::ONE / variance.at_least(stirred * T::EPSILON * FINEST.into()).sqrt();
        }
        let present = *past.present();
        let is_taken = rolled::<NY>().any(|i| trust[i] > T::ZERO && present.trust[i] > T::ZERO);
        if is_taken || present.hold.input != input {
            past.push(Hold { input, share: 0.0 });
        }
        let present = past.present();
        for i in rolled::<NY>().filter(|&i| trust[i] > T::ZERO) {
            (present.readings[i], present.trust[i]) = (readings[i], trust[i]);
        }
    }

    /// Finds the likeliest path, starting from the last one, and makes its end the estimate.
    #[inline(never)]
    fn solve(&mut self) -> Result<Status, Error> {
        let past = self.solver.model_mut();
        past.guess_first_state();
        let (start, guess) =
            (past.arrival.point, past.moments.each_ref().map(|moment| moment.noise));
        if self.solver.guess_inputs(&guess).is_err() {
            return Ok(Status::NotFinite);
        }
        let solution = self.solver.step(start, &[start])?;
        let status = solution.status;
        self.iterations = solution.iterations;
        let (Ok(&noises), Ok(&states), true) = (
            <&[_; N]>::try_from(solution.inputs),
            <&[_; N]>::try_from(solution.states),
            status != Status::NotFinite,
        ) else {
            return Ok(Status::NotFinite);
        };
        let past = self.solver.model_mut();
        for k in rolled::<N>() {
            (past.moments[k].noise, past.moments[k].state) = (noises[k], states[k]);
        }
        let state = past.present().state;
        self.settle_on(&state);
        Ok(status)
    }
}

impl<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> Sealed for Window<M, T, NX, NU, N, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
}

impl<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> Estimator<T, NU, NY, NZ> for Window<M, T, NX, NU, N, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    fn prepare(&mut self) -> Result<(), Error> {
        if !self.filter().has_begun {
            let prior = self.model().prior();
            return self.start_from(prior.state.map(T::from), prior.deviations.map(T::from));
        }
        self.check()?;
        self.solver.model_mut().filter.prepare()
    }

    fn predict(&mut self, input: [T; NU], elapsed: f32) -> Result<Status, Error> {
        self.prepare()?;
        let mut shares = self.filter().shares(elapsed)?;
        let is_finite = self.solver.model_mut().filter.hold(input)
            && shares.all(|share| {
                let hold = Hold { input, share };
                let is_finite = self.solver.model_mut().filter.advance(&hold);
                if is_finite {
                    self.keep_in_range();
                    self.solver.model_mut().push(hold);
                }
                is_finite
            });
        Ok(if is_finite { Status::Solved } else { Status::NotFinite })
    }

    fn correct(&mut self, readings: [T; NY]) -> Result<Status, Error> {
        self.prepare()?;
        let before = self.state();
        let (filtered, used) = self.solver.model_mut().filter.take_in(&readings);
        self.iterations = 0;
        if used == 0 {
            return Ok(filtered);
        }
        self.keep_in_range();
        self.record(&readings, used, &before);
        let status = self.solve()?;
        if status == Status::NotFinite {
            // The filter's estimate is good, and the path that led out of the model's domain is dropped.
            self.solver.model_mut().restart();
        }
        Ok(if filtered == Status::NotFinite { filtered } else { status })
    }

    fn state(&self) -> [T; NZ] {
        self.filter().state()
    }

    fn deviations(&self) -> [T; NZ] {
        self.filter().deviations()
    }

    fn covariance(&self) -> [[T; NZ]; NZ] {
        self.filter().covariance()
    }

    fn innovations(&self) -> [T; NY] {
        self.filter().innovations()
    }

    fn rejected(&self) -> [u32; NY] {
        self.filter().rejected()
    }

    fn start_from(&mut self, state: [T; NZ], deviations: [T; NZ]) -> Result<(), Error> {
        self.check()?;
        self.solver.model_mut().filter.start_from(state, deviations)?;
        self.solver.model_mut().restart();
        self.keep_in_range();
        self.solver.reset();
        self.iterations = 0;
        Ok(())
    }

    fn reset(&mut self) {
        self.solver.model_mut().filter.reset();
        self.iterations = 0;
    }
}
