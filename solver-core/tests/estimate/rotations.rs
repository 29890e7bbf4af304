//! Angles wrap, and quaternions keep their length.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use mbal::estimate::{Estimator, Filter, Noise, Prior, Sensors, Window};
use mbal::mpc::{Midpoint, Model, Rotations, Stage, Weights};
use mbal::{Scalar, Settings, Status};

use crate::support::{DT, NONE, gaussian};

/// A heading, and the same as a quaternion. The input is the rate of turn.
struct Spinner;

impl Model<5, 1> for Spinner {
    type Integrator = Midpoint;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, [_, w, i, j, k]: [S; 5], [rate]: [S; 1], _: Stage) -> [S; 5] {
        let half = rate * 0.5;
        [rate, -k * half, j * half, -i * half, w * half]
    }

    fn weights(&self, _: Stage) -> Weights<5, 1> {
        Weights::new([1.0; 5], [1.0])
    }

    fn rotations(&self) -> Rotations<5> {
        Rotations::new().angle(0).quaternion(1)
    }
}

impl Sensors<5, 1, 0, 5> for Spinner {
    fn readings<S: Scalar>(&self, z: [S; 5], _: [S; 1]) -> [S; 5] {
        z
    }

    fn noise(&self) -> Noise<5, 5> {
        Noise::new([0.02; 5], [0.005; 5]).gate(6.0)
    }

    fn prior(&self) -> Prior<5> {
        Prior::new([0.0, 2.0, 0.0, 0.0, 0.0], [0.1; 5])
    }

    fn reading_rotations(&self) -> Rotations<5> {
        self.rotations()
    }
}

fn spin(mut estimator: impl Estimator<f32, 1, 5, 5>) {
    let mut random = Rng::with_seed(5);
    for step in 0..400 {
        let angle = f64::from(step) * f64::from(DT);
        let exact = [angle.rem_euclid(TAU), (angle / 2.0).cos(), 0.0, 0.0, (angle / 2.0).sin()];
        // The sensor takes either side of the quaternion, and drops an entry now and then.
        let side = if random.bool() { 1.0 } else { -1.0 };
        let mut readings: [f32; 5] = std::array::from_fn(|i| {
            (exact[i] * if i == 0 { 1.0 } else { side } + 0.02 * gaussian(&mut random)) as f32
        });
        readings[2] = if step % 3 == 0 { NONE } else { readings[2] };
        assert_eq!(estimator.correct(readings), Ok(Status::Solved));

        let [heading, quaternion @ ..] = estimator.state().map(f64::from);
        let along = |other: &[f64]| quaternion.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
        assert!(heading.abs() <= PI + 1e-6 && (heading - angle).sin().abs() < 0.05, "step {step}");
        assert!(
            (along(&quaternion) - 1.0).abs() < 1e-6 && along(&exact[1..]) > 0.998,
            "step {step}"
        );
        estimator.predict([1.0], DT).unwrap();
    }
    assert_eq!(estimator.rejected(), [0; 5]);

    // With no readings, doubt grows across the quaternion and not along it.
    estimator.predict([1.0], 400.0 * DT).unwrap();
    let (z, p) = (estimator.state(), estimator.covariance());
    let along: f32 = (1..5).flat_map(|i| (1..5).map(move |j| z[i] * p[i][j] * z[j])).sum();
    assert!(along < 2.0 * 0.005 * 0.005 && p[2][2] > 400.0 * 0.005 * 0.005, "{along} {p:?}");
}

#[test]
fn a_filter_follows_many_turns() {
    spin(Filter::<_, f32, 5, 1, 0, 5>::new(Spinner));
}

#[test]
fn a_window_follows_many_turns() {
    spin(Window::<_, f32, 5, 1, 4, 0, 5>::new(Spinner, Settings::new()));
}
