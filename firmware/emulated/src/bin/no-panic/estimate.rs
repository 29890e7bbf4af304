//! Every feature of the estimators, and of the controller that they feed.

use core::hint::black_box;

use mbal::estimate::{Estimator, Filter, Loop, Noise, OffsetFree, Prior, Range, Sensors, Window};
use mbal::mpc::{
    Discrete, Euler, Implicit, Integrator, Model, Rotations, Stage, Substeps, Timing, Weights,
};
use mbal::{Real, Scalar, Settings};

use crate::{any, anys};

/// Has an unknown, a delay, and rotations that could be anywhere.
struct Sensed<I, const NX: usize> {
    numbers: [f32; 4],
    places: [usize; 2],
    integrator: core::marker::PhantomData<I>,
}

fn sensed<I, const NX: usize>() -> Sensed<I, NX> {
    black_box(Sensed { numbers: anys(), places: anys(), integrator: core::marker::PhantomData })
}

impl<I: Integrator, const NX: usize> Model<NX, 1> for Sensed<I, NX> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        self.numbers[0]
    }

    fn dynamics<S: Scalar>(&self, x: [S; NX], [u]: [S; 1], _: Stage) -> [S; NX] {
        x.map(|entry| entry * u)
    }

    fn weights(&self, _: Stage) -> Weights<NX, 1> {
        Weights::new(anys(), anys()).rest(anys())
    }

    fn timing(&self) -> Timing {
        Timing::new().period(self.numbers[1]).delay(self.numbers[2])
    }

    fn rotations(&self) -> Rotations<NX> {
        Rotations::new().angle(self.places[0]).quaternion(self.places[1])
    }
}

impl<I: Integrator, const NX: usize, const NZ: usize> Sensors<NX, 1, 0, 2, NZ> for Sensed<I, NX> {
    fn readings<S: Scalar>(&self, z: [S; NZ], [u]: [S; 1]) -> [S; 2] {
        [z[0].sqrt() + z[NZ - 1], u * self.numbers[3]]
    }

    fn noise(&self) -> Noise<2, NZ> {
        Noise::new(anys(), anys()).gate(any()).patience(any())
    }

    fn prior(&self) -> Prior<NZ> {
        Prior::new(anys(), anys())
    }

    fn reading_rotations(&self) -> Rotations<2> {
        Rotations::new().angle(self.places[0])
    }

    fn range(&self) -> Range<NZ> {
        Range::new(anys(), anys())
    }
}

pub fn exercise() {
    drive(&mut Filter::<_, f32, 4, 1, 0, 2, 5>::new(sensed::<Substeps<Euler, 2>, 4>()));
    drive(&mut Filter::<_, f64, 1, 1, 0, 2, 1>::new(sensed::<Implicit, 1>()));
    let settings = black_box(Settings::new());
    let mut window = Window::<_, f32, 1, 1, 3, 0, 2, 2>::new(sensed::<Discrete, 1>(), settings);
    drive(&mut window);

    let controller = OffsetFree::<_, f32, 1, 1, 3, 0, 2, 2>::new(sensed::<Discrete, 1>(), settings);
    let pilot = &mut Loop::new(controller, window);
    let _ = black_box(black_box(&mut *pilot).step_until(anys(), any(), any));
    let _ = black_box(black_box(&mut *pilot).observe(anys(), any()));
    let _ = black_box(black_box(&mut pilot.controller).set_last_input(anys()));
    black_box(pilot).reset();
}

#[inline(never)]
fn drive<T: Real, const NZ: usize>(estimator: &mut impl Estimator<T, 1, 2, NZ>) {
    let _ = black_box(black_box(&mut *estimator).prepare());
    let _ = black_box(black_box(&mut *estimator).predict(anys::<T, 1>(), any()));
    let _ = black_box(black_box(&mut *estimator).correct(anys::<T, 2>()));
    let _ = black_box(black_box(&mut *estimator).start_from(anys::<T, NZ>(), anys()));
    let hidden = black_box(&*estimator);
    black_box((hidden.state(), hidden.deviations(), hidden.covariance()));
    black_box((hidden.innovations(), hidden.rejected()));
    black_box(estimator).reset();
}
