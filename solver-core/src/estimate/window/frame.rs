//! Chooses the coordinates in which the window is solved, so as to keep the digits that single precision would lose.

use super::past::Past;
use crate::Real;
use crate::estimate::belief::Moved;
use crate::estimate::sensors::Sensors;
use crate::estimate::system::System;
use crate::unroll::{bits, rolled, tabulate};

/// The rounding of a state, as a share of its deviation, from which it gets an origin of its own.
const COARSE: f32 = 0.01;
/// How many times the readings must have shrunk a variance, for the first noise to need a scale.
const WIDE: f32 = 100.0;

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
    #[inline(never)]
    pub fn choose_frame(&mut self) {
        let (belief, rotations) = (&self.filter.belief, self.filter.system.rotations());
        self.frame.origin = tabulate(|i| {
            let rounding = belief.point[i] * (T::EPSILON / COARSE.into());
            let is_far = rounding * rounding > belief.factor.variances[i];
            let is_quaternion =
                (0..4).any(|back| rotations.starts_quaternion(i.wrapping_sub(back)));
            let can_move = System::<M, NX, NU, NC, NY, NZ>::IN_DIFFERENCES && !is_quaternion;
            if is_far && can_move && !rotations.is_angle(i) { belief.point[i] } else { T::ZERO }
        });
        let (before, now) = (&self.arrival.factor.variances, &belief.factor.variances);
        let is_wide = rolled::<NZ>().any(|i| before[i] > now[i] * WIDE.into());
        self.frame.first_noise = if is_wide { self.resolution() } else { [T::ONE; NZ] };
    }

    /// The share of each of the arrival's deviations that moves some reading by its own, or one.
    #[inline(never)]
    fn resolution(&self) -> [T; NZ] {
        let factor = &self.arrival.factor;
        let (mut columns, mut most, moved) = (factor.columns, [T::ONE; NZ], &mut { Moved::ZERO });
        for k in rolled::<N>().take(self.now + 1) {
            let (moment, [step, sensors]) = (&self.moments[k], self.systems(k));
            if let Some(before) = self.moments.get(k.wrapping_sub(1)) {
                step.carry((&before.state, &[T::ZERO; NZ]), &columns, &moment.hold, moved);
                rolled::<NZ>().for_each(|j| columns[j] = tabulate(|i| moved.rows[i][j]));
            }
            let sensors = sensors.sense(&moment.state, &moment.hold.input);
            for (sensor, trust) in sensors.iter().zip(moment.trust) {
                for j in rolled::<NZ>() {
                    let seen = bits::<NZ>(sensor.mask)
                        .fold(T::ZERO, |sum, i| sum + sensor.slopes[i] * columns[j][i]);
                    most[j] = most[j].at_least((seen * trust).abs() * factor.variances[j].sqrt());
                }
            }
        }
        tabulate(|j| (T::ONE / most[j]).at_least(T::MIN_POSITIVE.sqrt()))
    }

    /// What the readings at moment `k` gain from the part of a state that rounding drops, when the origin is added.
    #[inline(never)]
    pub fn dropped_readings(&self, k: usize, state: &[T; NZ]) -> [T; NY] {
        let origin = &self.frame.origin;
        if *origin == [T::ZERO; NZ] {
            return [T::ZERO; NY];
        }
        let point = tabulate(|i| origin[i] + state[i]);
        let sensors = self.systems(k)[1].sense(&point, &self.moments[k.min(N - 1)].hold.input);
        tabulate(|i| {
            let dropped = |j: usize| state[j] - (point[j] - origin[j]);
            bits::<NZ>(sensors[i].mask)
                .fold(T::ZERO, |sum, j| sum + sensors[i].slopes[j] * dropped(j))
        })
    }
}
