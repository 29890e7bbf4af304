//! The window's moments, and the arrival cost that sums up all before them.

use crate::Real;
use crate::estimate::belief::Belief;
use crate::estimate::filter::{Filter, reading_variance};
use crate::estimate::sensors::Sensors;
use crate::estimate::system::{Hold, System};
use crate::kernels::{Fingerprint, add_scaled, difference, dot, inverse};
use crate::unroll::{bits, rolled, tabulate};

/// The coordinates in which the window is solved.
#[derive(Clone)]
pub(super) struct Frame<T, const NZ: usize> {
    /// What each state is measured from. It is zero unless the state is far from zero.
    pub origin: [T; NZ],
    /// The deviations of the arrival in each unit of stage 0's input. They are below one where the
    /// readings say far more than the arrival does, which keeps all the inputs' curvatures alike.
    pub first_noise: [T; NZ],
}

impl<T: Real, const NZ: usize> Frame<T, NZ> {
    pub const ZERO: Self = Self { origin: [T::ZERO; NZ], first_noise: [T::ZERO; NZ] };
}

/// A sensor's least variance, in roundings of what the process noise adds to its reading. The
/// Riccati recursion takes the difference of the two, and must have digits left.
const FINEST: f32 = 100.0;

/// How far inside its bounds a guess starts, in deviations.
const MARGIN: f32 = 0.1;

/// One time in the window.
#[derive(Clone, Copy)]
pub(super) struct Moment<T, const NU: usize, const NY: usize, const NZ: usize> {
    /// The step that led here. A moment that is not yet in use has a step of no length.
    pub hold: Hold<T, NU>,
    /// The best guesses at that step's noise, and at the state.
    pub noise: [T; NZ],
    pub state: [T; NZ],
    pub readings: [T; NY],
    /// One over each reading's deviation, or zero if there was none.
    pub trust: [T; NY],
}

impl<T: Real, const NU: usize, const NY: usize, const NZ: usize> Moment<T, NU, NY, NZ> {
    pub const EMPTY: Self = Self {
        hold: Hold { input: [T::ZERO; NU], share: 0.0 },
        noise: [T::ZERO; NZ],
        state: [T::ZERO; NZ],
        readings: [T::ZERO; NY],
        trust: [T::ZERO; NY],
    };

    fn has_read(&self) -> bool {
        self.trust.iter().any(|&trust| trust > T::ZERO)
    }
}

#[derive(Clone)]
pub(super) struct Past<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
    const KEPT: usize,
> {
    /// Holds the present estimate. It predicts, gates the readings and keeps the covariance.
    pub filter: Filter<M, T, NX, NU, NC, NY, NZ>,
    /// What was believed at the first moment, before its readings.
    pub arrival: Belief<T, NZ>,
    /// Oldest first.
    pub moments: [Moment<T, NU, NY, NZ>; N],
    /// The index of the present one.
    pub now: usize,
    pub frame: Frame<T, NZ>,
    /// For each moment, the models of its step and of its readings, where the present one came later.
    earlier: [[Option<System<M, NX, NU, NC, NY, NZ>>; 2]; KEPT],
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
> Past<M, T, NX, NU, N, NC, NY, NZ, KEPT>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    pub const fn new(model: M) -> Self {
        Self {
            filter: Filter::new(model),
            arrival: Belief::ZERO,
            moments: [Moment::EMPTY; N],
            now: 0,
            frame: Frame::ZERO,
            earlier: [const { [None, None] }; KEPT],
        }
    }

    /// The models of a moment's step, and of its readings and its range.
    #[inline(always)]
    pub fn systems(&self, k: usize) -> [&System<M, NX, NU, NC, NY, NZ>; 2] {
        let kept = |part: usize| self.earlier.get(k).and_then(|both| both[part].as_ref());
        [kept(0).unwrap_or(&self.filter.system), kept(1).unwrap_or(&self.filter.system)]
    }

    /// Has all that has happened so far keep the present model.
    pub fn keep_models(&mut self)
    where
        M: Clone,
    {
        let (system, has_read) =
            (&self.filter.system, self.moments[self.now.min(N - 1)].has_read());
        for (k, [step, readings]) in self.earlier.iter_mut().enumerate().take(self.now + 1) {
            step.get_or_insert_with(|| system.clone());
            if k < self.now || has_read {
                readings.get_or_insert_with(|| system.clone());
            }
        }
    }

    /// Identifies what the models make of each step and each reading so far.
    #[inline(never)]
    pub fn fingerprint(&self) -> Fingerprint {
        let mut fingerprint = Fingerprint::EMPTY;
        for k in rolled::<N>().take(self.now + 1) {
            let (moment, mut slopes) = (&self.moments[k], [[[T::ZERO; NZ]; NZ]; 2]);
            if k > 0 {
                let from = difference(
                    &self.moments[k.wrapping_sub(1).min(N - 1)].state,
                    &self.frame.origin,
                );
                fingerprint.add(&self.cross(k, (&from, &[T::ZERO; NZ]), Some(&mut slopes)));
                fingerprint.add(slopes.as_flattened().as_flattened());
            }
            let sensors = self.systems(k)[1].sense(&moment.state, &moment.hold.input);
            for i in rolled::<NY>().filter(|&i| moment.trust[i] > T::ZERO) {
                fingerprint.add(&[sensors[i].expected]);
                fingerprint.add(&sensors[i].slopes);
            }
        }
        fingerprint
    }

    /// Starts the window afresh from the filter's estimate.
    pub fn restart(&mut self) {
        (self.arrival, self.now) = (self.filter.belief, 0);
        self.moments.fill(Moment::EMPTY);
        self.earlier.fill_with(|| [None, None]);
        (self.moments[0].state, self.moments[0].hold.input) =
            (self.arrival.point, self.filter.input);
    }

    pub fn present(&mut self) -> &mut Moment<T, NU, NY, NZ> {
        &mut self.moments[self.now.min(N - 1)]
    }

    /// Adds a moment for the filter's estimate. The oldest of a full window joins the arrival cost.
    #[inline(never)]
    pub fn push(&mut self, hold: Hold<T, NU>) {
        if self.now + 1 < N {
            self.now += 1;
        } else {
            self.retire_oldest(&self.moments.get(1).map_or(hold, |next| next.hold));
            if !self.arrival.is_finite() {
                return self.restart();
            }
            for k in 1..N {
                self.moments[k - 1] = self.moments[k];
            }
            self.earlier
                .iter_mut()
                .rev()
                .fold([None, None], |later, both| core::mem::replace(both, later));
        }
        *self.present() = Moment { hold, state: self.filter.belief.point, ..Moment::EMPTY };
    }

    /// One step of a Kalman filter that is linearised at the window's own answer.
    fn retire_oldest(&mut self, onward: &Hold<T, NU>) {
        let (mut arrival, oldest, system) = (self.arrival, &self.moments[0], self.systems(0)[1]);
        arrival.move_to(&oldest.state, system.rotations());
        let sensors = system.sense(&arrival.point, &oldest.hold.input);
        let readings = system.align(&oldest.readings, &array!(NY, |i| sensors[i].expected));
        for i in rolled::<NY>().filter(|&i| oldest.trust[i] > T::ZERO) {
            let noise = T::ONE / (oldest.trust[i] * oldest.trust[i]);
            arrival.absorb(&arrival.innovation(&sensors[i], readings[i], noise));
        }
        self.systems(1)[0].advance(&mut arrival, onward);
        self.arrival = arrival;
    }

    /// Puts the readings whose bits are `used` in the present moment, or in a new one if they do not belong there.
    pub fn record(&mut self, readings: &[T; NY], used: u32, before: &[T; NZ]) {
        let (input, system) = (self.filter.input, &self.filter.system);
        let (sensors, noise) = (system.sense(before, &input), system.0.noise());
        let (process, mut trust) = (system.process_noise::<T>(1.0), [T::ZERO; NY]);
        for i in bits::<NY>(used) {
            let slopes = sensors[i].slopes.iter().zip(process);
            let stirred = slopes
                .fold(T::ZERO, |sum, (&slope, noise)| sum + (slope * noise) * (slope * noise));
            let variance = reading_variance(noise.sensors[i], readings[i]);
            trust[i] = T::ONE / variance.at_least(stirred * T::EPSILON * FINEST.into()).sqrt();
        }
        let present = *self.present();
        let is_taken = rolled::<NY>().any(|i| trust[i] > T::ZERO && present.trust[i] > T::ZERO);
        let has_other_model = self.earlier.get(self.now).is_some_and(|[_, of]| of.is_some());
        if is_taken || has_other_model || present.hold.input != input {
            self.push(Hold { input, share: 0.0 });
        }
        let present = self.present();
        for i in rolled::<NY>().filter(|&i| trust[i] > T::ZERO) {
            (present.readings[i], present.trust[i]) = (readings[i], trust[i]);
        }
    }

    /// Sets the first noise to what gives the first moment's state, moved off any bound that it is on.
    ///
    /// A model often has no slope at a bound, as where a rate is the square of an amount. A path that
    /// started there would stay, however badly it fitted.
    pub fn guess_first_state(&mut self) {
        let range = self.systems(0)[1].0.range();
        let (arrival, first) = (&mut self.arrival, &mut self.moments[0]);
        arrival.move_to(&first.state, self.filter.system.rotations());
        first.noise = arrival.factor.whiten(arrival.offset.map(|entry| -entry));
        for i in rolled::<NZ>() {
            let (min, max, value) =
                (T::from(range.min[i]), T::from(range.max[i]), arrival.point[i]);
            let (columns, variances) = (&arrival.factor.columns, &arrival.factor.variances);
            let reach = tabulate(|j| columns[j][i] * variances[j].sqrt());
            let variance = dot(&reach, &reach);
            let room = variance.sqrt().at_most(max - min).at_most(T::ONE + value.abs());
            let margin = room * MARGIN.into();
            let inside = value.at_least(min + margin).at_most(max - margin);
            add_scaled(&mut first.noise, (inside - value) * inverse(variance), &reach);
        }
    }
}
