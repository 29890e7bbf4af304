//! The last few moments, as a control problem.
//!
//! Its inputs are the noises, in deviations. Stage 0's is the error of the arrival's mean, which
//! makes the first state free. Stage k has moment k − 1, and its readings as squared terms.

use crate::estimate::belief::{Belief, Moved, normalised};
use crate::estimate::filter::Filter;
use crate::estimate::sensors::Sensors;
use crate::estimate::system::{Hold, constant};
use crate::kernels::{Affine, add_scaled, dot, inverse};
use crate::model::{Bounds, Discrete, Model, Stage, Term, Weights};
use crate::unroll::{rolled, tabulate};
use crate::{Real, Scalar};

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
> {
    /// Holds the present estimate. It predicts, gates the readings and keeps the covariance.
    pub filter: Filter<M, T, NX, NU, NC, NY, NZ>,
    /// What was believed at the first moment, before its readings.
    pub arrival: Belief<T, NZ>,
    /// Oldest first.
    pub moments: [Moment<T, NU, NY, NZ>; N],
    /// The index of the present one.
    pub now: usize,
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
> Past<M, T, NX, NU, N, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    /// Starts the window afresh from the filter's estimate.
    pub fn restart(&mut self) {
        (self.arrival, self.now) = (self.filter.belief, 0);
        self.moments.fill(Moment::EMPTY);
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
        }
        *self.present() = Moment { hold, state: self.filter.belief.point, ..Moment::EMPTY };
    }

    /// One step of a Kalman filter that is linearised at the window's own answer.
    fn retire_oldest(&mut self, onward: &Hold<T, NU>) {
        let (system, arrival, oldest) = (&self.filter.system, &mut self.arrival, &self.moments[0]);
        arrival.move_to(&oldest.state, system.rotations());
        let sensors = system.sense(&arrival.point, &oldest.hold.input);
        let readings = system.align(&oldest.readings, &array!(NY, |i| sensors[i].expected));
        for i in rolled::<NY>().filter(|&i| oldest.trust[i] > T::ZERO) {
            let noise = T::ONE / (oldest.trust[i] * oldest.trust[i]);
            arrival.absorb(&arrival.innovation(&sensors[i], readings[i], noise));
        }
        system.advance(arrival, onward);
    }

    /// Sets the first noise to what gives the first moment's state, moved off any bound that it is on.
    ///
    /// A model often has no slope at a bound, as where a rate is the square of an amount. A path that
    /// started there would stay, however badly it fitted.
    pub fn guess_first_state(&mut self) {
        let (arrival, first) = (&mut self.arrival, &mut self.moments[0]);
        arrival.move_to(&first.state, self.filter.system.rotations());
        first.noise = arrival.factor.whiten(arrival.offset.map(|entry| -entry));
        let range = self.filter.model().range();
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

    /// The state after stage `k`. It fills in its `slopes` by the state and by the noise, by rows.
    #[inline(never)]
    fn cross(
        &self,
        k: usize,
        (z, noise): (&[T; NZ], &[T; NZ]),
        slopes: Option<&mut [[[T; NZ]; NZ]; 2]>,
    ) -> [T; NZ] {
        let (system, hold) = (&self.filter.system, &self.moments[k.min(N - 1)].hold);
        if k == 0 {
            let Belief { point, offset, factor } = &self.arrival;
            let deviations = factor.variances.map(T::sqrt);
            let row = |i: usize| array!(NZ, |j| factor.columns[j][i] * deviations[j]);
            if let Some([_, by_noise]) = slopes {
                rolled::<NZ>().for_each(|i| by_noise[i] = row(i));
            }
            return tabulate(|i| point[i] + (offset[i] + dot(&row(i), noise)));
        }
        let deviations = system.process_noise::<T>(hold.share);
        let (base, change) = if let Some([by_state, by_noise]) = slopes {
            let (identity, moved) = (&const { Affine::<T, NZ, 0>::IDENTITY }, &mut { Moved::ZERO });
            system.carry((z, &[T::ZERO; NZ]), &identity.by_state, hold, moved);
            *by_state = moved.rows;
            unroll!(NZ, |i| by_noise[i][i] = deviations[i]);
            (moved.base, moved.change)
        } else {
            system.step(z, hold)
        };
        array!(NZ, |i| base[i] + (change[i] + noise[i] * deviations[i]))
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
> Model<NZ, NZ, NY> for Past<M, T, NX, NU, N, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    type Integrator = Discrete;

    const TERM_OPERATIONS: usize = M::TERM_OPERATIONS;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        1.0
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, z: [S; NZ], noise: [S; NZ], stage: Stage) -> [S; NZ] {
        // The step is taken in plain numbers, so any integrator will do. It has no curvature.
        let values = inlined!(|all: &[S; NZ]| array!(NZ, |i| T::from_f64(all[i].value().into())));
        let (mut slopes, mut changes) = ([[[T::ZERO; NZ]; NZ]; 2], [S::default(); NZ]);
        let wanted = S::HAS_SLOPES.then_some(&mut slopes);
        let next = self.cross(stage.index, (&values(&z), &values(&noise)), wanted);
        // Unrolled, this loop would take minutes to compile for a dozen states.
        if S::HAS_SLOPES {
            for i in rolled::<NZ>() {
                changes[i] = change(&z, &slopes[0][i]) + change(&noise, &slopes[1][i]);
            }
        }
        // This shows the compiler again what each entry depends on, which the loop has hidden.
        let all = change(&z, &[T::ZERO; NZ]) + change(&noise, &[T::ZERO; NZ]);
        let next = array!(NZ, |i| S::select(true, changes[i], all) + constant::<S, T>(next[i]));
        normalised(next, self.filter.system.rotations())
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<NZ, NZ> {
        Weights::new([0.0; NZ], [1.0; NZ])
    }

    #[inline(always)]
    fn bounds(&self, stage: Stage) -> Bounds<NZ, NZ> {
        let (range, is_used) = (self.filter.model().range(), stage.index <= self.now + 1);
        let bound = |bound: f32, free: f32| if is_used { bound } else { free };
        Bounds::new().state(
            array!(NZ, |i| bound(range.min[i], f32::NEG_INFINITY)),
            array!(NZ, |i| bound(range.max[i], f32::INFINITY)),
        )
    }

    #[inline(always)]
    fn terms<S: Scalar>(&self, z: [S; NZ], _: [S; NZ], stage: Stage) -> [Term<S>; NY] {
        let (system, moment) =
            (&self.filter.system, &self.moments[stage.index.saturating_sub(1).min(N - 1)]);
        let expected = system.0.readings(z, array!(NU, |i| constant(moment.hold.input[i])));
        let values = array!(NY, |i| T::from_f64(expected[i].value().into()));
        let readings = system.align(&moment.readings, &values);
        array!(NY, |i| {
            let (is_read, trust) =
                (moment.trust[i] > T::ZERO, S::Real::from_f64(moment.trust[i].into()));
            let miss = S::Real::from_f64((values[i] - readings[i]).into());
            let error = expected[i].chain(miss * trust, trust, S::Real::ZERO);
            Term::squared(S::select(is_read, error, S::default()), 1.0)
        })
    }
}

/// A scalar whose value is zero, and whose slopes in these variables are given.
#[inline(always)]
fn change<S: Scalar, T: Real, const NZ: usize>(variables: &[S; NZ], slopes: &[T; NZ]) -> S {
    let (mut sum, zero) = (S::default(), S::Real::NEGATIVE_ZERO);
    unroll!(NZ, |j| sum += variables[j].chain(zero, S::Real::from_f64(slopes[j].into()), zero));
    sum
}
