//! The last few moments, as a control problem.
//!
//! Its inputs are the noises, in deviations. Stage 0's is the error of the arrival's mean, which
//! makes the first state free. Stage k has moment k − 1, and its readings as squared terms. The
//! states are measured from the frame's origin.

use super::past::Past;
use crate::estimate::belief::{Belief, Moved, normalised};
use crate::estimate::sensors::Sensors;
use crate::estimate::system::{System, constant};
use crate::kernels::{Affine, dot};
use crate::model::{Bounds, Discrete, Model, Stage, Term, Weights};
use crate::unroll::{rolled, tabulate};
use crate::{Real, Scalar};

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
    /// The state after stage `k`. It fills in its `slopes` by the state and by the noise, by rows.
    #[inline(never)]
    pub fn cross(
        &self,
        k: usize,
        (z, noise): (&[T; NZ], &[T; NZ]),
        slopes: Option<&mut [[[T; NZ]; NZ]; 2]>,
    ) -> [T; NZ] {
        let (system, hold) = (self.systems(k)[0], &self.moments[k.min(N - 1)].hold);
        let origin = &self.frame.origin;
        if k == 0 {
            let Belief { point, offset, factor } = &self.arrival;
            let deviations: [T; NZ] =
                tabulate(|j| factor.variances[j].sqrt() * self.frame.first_noise[j]);
            let row = |i: usize| array!(NZ, |j| factor.columns[j][i] * deviations[j]);
            if let Some([_, by_noise]) = slopes {
                rolled::<NZ>().for_each(|i| by_noise[i] = row(i));
            }
            return tabulate(|i| (point[i] - origin[i]) + (offset[i] + dot(&row(i), noise)));
        }
        let deviations = system.process_noise::<T>(hold.share);
        let point = &array!(NZ, |i| origin[i] + z[i]);
        let (base, change) = if let Some([by_state, by_noise]) = slopes {
            let (identity, moved) = (&const { Affine::<T, NZ, 0>::IDENTITY }, &mut { Moved::ZERO });
            system.carry((point, &[T::ZERO; NZ]), &identity.by_state, hold, moved);
            *by_state = moved.rows;
            unroll!(NZ, |i| by_noise[i][i] = deviations[i]);
            (moved.base, moved.change)
        } else {
            system.step(point, hold)
        };
        let base = if System::<M, NX, NU, NC, NY, NZ>::IN_DIFFERENCES { z } else { &base };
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
    const KEPT: usize,
> Model<NZ, NZ, NY> for Past<M, T, NX, NU, N, NC, NY, NZ, KEPT>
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
    fn weights(&self, stage: Stage) -> Weights<NZ, NZ> {
        let unit =
            array!(NZ, |i| if stage.index == 0 { self.frame.first_noise[i].to_f32() } else { 1.0 });
        Weights::new([0.0; NZ], array!(NZ, |i| unit[i] * unit[i]))
    }

    #[inline(always)]
    fn bounds(&self, stage: Stage) -> Bounds<NZ, NZ> {
        let range = self.systems(stage.index.saturating_sub(1))[1].0.range();
        let bound = inlined!(|i: usize, bound: f32, free: f32| {
            let is_used = stage.index <= self.now + 1 && bound != free;
            if is_used { (T::from(bound) - self.frame.origin[i]).to_f32() } else { free }
        });
        Bounds::new().state(
            array!(NZ, |i| bound(i, range.min[i], f32::NEG_INFINITY)),
            array!(NZ, |i| bound(i, range.max[i], f32::INFINITY)),
        )
    }

    #[inline(always)]
    fn terms<S: Scalar>(&self, z: [S; NZ], _: [S; NZ], stage: Stage) -> [Term<S>; NY] {
        let k = stage.index.saturating_sub(1).min(N - 1);
        let (system, moment) = (self.systems(k)[1], &self.moments[k]);
        let dropped = self.dropped_readings(k, &array!(NZ, |i| T::from_f64(z[i].value().into())));
        let z = array!(NZ, |i| z[i] + constant::<S, T>(self.frame.origin[i]));
        let expected = system.0.readings(z, array!(NU, |i| constant(moment.hold.input[i])));
        let values = array!(NY, |i| T::from_f64(expected[i].value().into()));
        let readings = system.align(&moment.readings, &values);
        array!(NY, |i| {
            let (is_read, trust) =
                (moment.trust[i] > T::ZERO, S::Real::from_f64(moment.trust[i].into()));
            let miss = S::Real::from_f64(((values[i] - readings[i]) + dropped[i]).into());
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
