//! The moving-horizon estimator.

mod fit;
mod frame;
mod past;

use past::Past;

use super::estimator::Estimator;
use super::filter::{Filter, Intake};
use super::sensors::Sensors;
use super::system::Hold;
use crate::kernels::{Fingerprint, difference};
use crate::mpc::Controller;
use crate::numbers::sealed::Sealed;
use crate::unroll::rolled;
use crate::{Error, Real, Settings, Status};

/// A moving-horizon estimator, whose calls are those of [`Estimator`].
///
/// Each correction finds the likeliest path through the last `N` moments that stays within
/// [`Sensors::range`], with the controller's own solver. A prediction adds a moment for each time
/// step. Older readings are summed up in an arrival cost. The other sizes are those of [`Sensors`].
///
/// The estimate is within the range whatever the status. The covariance is that of a filter which
/// follows the estimate, and knows nothing of the range.
///
/// For a model that changes as it runs, make `KEPT` equal to `N` and use [`model_from_now`](Self::model_from_now).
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
    const KEPT: usize = 0,
> {
    solver: Controller<Past<M, T, NX, NU, N, NC, NY, NZ, KEPT>, T, NZ, NZ, N, NY>,
    iterations: u32,
    /// What the model made of the past, if it may since have changed.
    before_change: Option<Fingerprint>,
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
    const KEPT: usize,
> Window<M, T, NX, NU, N, NC, NY, NZ, KEPT>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    /// A window that has had no reading. This is a `const fn`, so that it can fill a `static`.
    ///
    /// The settings mean what they do for a controller. The budget is for each correction.
    pub const fn new(model: M, settings: Settings) -> Self {
        const { assert!(KEPT == 0 || KEPT == N, "a window keeps no models, or one for each moment") }
        let solver = Controller::new(Past::new(model), settings);
        Self { solver, iterations: 0, before_change: None }
    }

    /// The model.
    pub fn model(&self) -> &M {
        self.filter().model()
    }

    /// The model, to change its noise, its range or its parameters. The estimate is kept.
    ///
    /// If the change would alter the past, the window starts afresh from its estimate, as a filter would.
    pub fn model_mut(&mut self) -> &mut M {
        if self.before_change.is_none() && self.filter().has_begun {
            self.before_change = Some(self.solver.model().fingerprint());
        }
        self.solver.model_mut().filter.model_mut()
    }

    /// The same for a parameter that is measured as the robot runs. Each past moment keeps a copy of the
    /// model that it had, so the window stays full. That needs `KEPT` to be `N`.
    pub fn model_from_now(&mut self) -> &mut M
    where
        M: Clone,
    {
        const { assert!(KEPT == N, "to keep its models, a window's last parameter must be its length") }
        self.follow_change();
        let past = self.solver.model_mut();
        past.keep_models();
        past.filter.model_mut()
    }

    fn follow_change(&mut self) {
        if self
            .before_change
            .take()
            .is_some_and(|before| before != self.solver.model().fingerprint())
        {
            self.solver.model_mut().restart();
        }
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
        self.solver.settings().check()?;
        self.model().range().check(0)
    }

    /// Makes the sum of these the estimate, as nearly as the range allows.
    fn settle_on(&mut self, point: [T; NZ], offset: [T; NZ]) {
        let filter = &mut self.solver.model_mut().filter;
        let before = filter.belief;
        (filter.belief.point, filter.belief.offset) = (point, offset);
        filter.settle_or(&before);
        self.keep_in_range();
    }

    fn keep_in_range(&mut self) {
        let filter = &mut self.solver.model_mut().filter;
        let (range, point) = (filter.model().range(), &mut filter.belief.point);
        unroll!(NZ, |i| point[i] = range.clamp(i, point[i]));
    }

    /// Finds the likeliest path, starting from the last one, and makes its end the estimate.
    #[inline(never)]
    fn solve(&mut self) -> Result<Status, Error> {
        let past = self.solver.model_mut();
        past.guess_first_state();
        past.choose_frame();
        let start = difference(&past.arrival.point, &past.frame.origin);
        let mut guess = past.moments.each_ref().map(|moment| moment.noise);
        unroll!(NZ, |i| guess[0][i] /= past.frame.first_noise[i]);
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
            let state = array!(NZ, |i| past.frame.origin[i] + states[k][i]);
            (past.moments[k].noise, past.moments[k].state) = (noises[k], state);
        }
        let (origin, end) = (past.frame.origin, states[past.now.min(N - 1)]);
        self.settle_on(origin, end);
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
    const KEPT: usize,
> Sealed for Window<M, T, NX, NU, N, NC, NY, NZ, KEPT>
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
    const KEPT: usize,
> Estimator<T, NU, NY, NZ> for Window<M, T, NX, NU, N, NC, NY, NZ, KEPT>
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
        self.solver.model_mut().filter.prepare()?;
        self.follow_change();
        Ok(())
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
        let Intake { status: filtered, used, has_jumped } =
            self.solver.model_mut().filter.take_in(&readings);
        self.iterations = 0;
        if used == 0 {
            return Ok(filtered);
        }
        self.keep_in_range();
        if has_jumped {
            // No path leads from the past to here.
            self.solver.model_mut().restart();
            return Ok(filtered);
        }
        self.solver.model_mut().record(&readings, used, &before);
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
        (self.iterations, self.before_change) = (0, None);
        Ok(())
    }

    fn reset(&mut self) {
        self.solver.model_mut().filter.reset();
        (self.iterations, self.before_change) = (0, None);
    }
}
