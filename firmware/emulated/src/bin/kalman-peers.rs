//! Measures the `kfilter` and `adskalman` crates on the quadrotor, with a Jacobian written by hand.
//!
//! They have the same model, noise and Euler step as mbal's filter. They are spared its gate, its
//! checks and the quaternion's normalisation, and `adskalman` takes its cheapest update.
#![no_std]
#![no_main]
#![allow(non_snake_case)]

use adskalman::{
    CovarianceUpdateMethod, ObservationModel, StateAndCovariance, TransitionModelLinearNoControl,
};
use kfilter::measurement::{LinearMeasurement, Measurement};
use kfilter::system::StepReturn;
use kfilter::{EKF, KalmanPredictInput, KalmanUpdate};
use mbal::estimate::Sensors;
use mbal::mpc::Model;
use mbal::nalgebra::{ArrayStorage, Const, SMatrix};
use mbal_emulated::filtering;
use mbal_emulated::probe::Probe;
use mbal_robots::quad_wind::{PERIOD, QuadWind};

const MODEL: QuadWind = QuadWind::MODEL;

/// The next state, and its Jacobian by columns.
#[inline(always)]
fn euler_step(z: [f32; 13], [thrust, p, q, r]: [f32; 4]) -> ([f32; 13], [[f32; 13]; 13]) {
    let [_, _, _, w, i, j, k, vx, vy, vz, wind_x, wind_y, share] = z;
    let (h, [p, q, r]) = (PERIOD, [p, q, r].map(|rate| 0.5 * PERIOD * rate));
    let up = [2.0 * (w * j + i * k), 2.0 * (j * k - w * i), 1.0 - 2.0 * (i * i + j * j)];
    let (kick, push) = (h * thrust, h * thrust * share);
    let changes = [
        h * vx,
        h * vy,
        h * vz,
        -(p * i + q * j + r * k),
        p * w + r * j - q * k,
        q * w - r * i + p * k,
        r * w + q * i - p * j,
        push * up[0] + h * wind_x,
        push * up[1] + h * wind_y,
        push * up[2] - h * 9.81,
    ];
    let (mut next, mut a, t) = (z, const { diagonal([1.0; 13]) }, 2.0 * push);
    next.iter_mut().zip(changes).for_each(|(entry, change)| *entry += change);
    a[3][3..10].copy_from_slice(&[1.0, p, q, r, t * j, -t * i, 0.0]);
    a[4][3..10].copy_from_slice(&[-p, 1.0, -r, q, t * k, -t * w, -2.0 * t * i]);
    a[5][3..10].copy_from_slice(&[-q, r, 1.0, -p, t * w, t * k, -2.0 * t * j]);
    a[6][3..10].copy_from_slice(&[-r, -q, p, 1.0, t * i, t * j, 0.0]);
    [a[7][0], a[8][1], a[9][2], a[10][7], a[11][8]] = [h; 5];
    a[12][7..10].copy_from_slice(&up.map(|entry| kick * entry));
    (next, a)
}

const fn diagonal<const N: usize>(entries: [f32; N]) -> [[f32; N]; N] {
    let (mut matrix, mut i) = ([[0.0; N]; N], 0);
    while i < N {
        matrix[i][i] = entries[i];
        i += 1;
    }
    matrix
}

#[inline(always)]
fn variances<const N: usize>(deviations: [f32; N], share: f32) -> [[f32; N]; N] {
    diagonal(deviations.map(|deviation| deviation * deviation * share))
}

#[inline(always)]
fn process_noise() -> [[f32; 13]; 13] {
    variances(MODEL.noise().process, PERIOD / MODEL.time_step())
}

#[inline(never)]
fn kfilter(probe: &mut Probe) {
    use nalgebra::{SMatrix, SVector};

    fn step(z: SVector<f32, 13>, u: SVector<f32, 4>) -> StepReturn<f32, 13> {
        let (next, a) = euler_step(z.into(), u.into());
        StepReturn { state: next.into(), jacobian: a.into(), covariance: process_noise().into() }
    }
    let (prior, noise) = (MODEL.prior(), variances(MODEL.noise().sensors, 1.0));
    let mut both = (
        EKF::new_ekf_with_input(step, prior.state.into(), variances(prior.deviations, 1.0).into()),
        LinearMeasurement::new(SMatrix::<f32, 7, 13>::identity(), noise.into(), SVector::zeros()),
    );
    filtering::measure(probe, "kfilter", &mut both, |(filter, sensors), input, readings| {
        assert!(filter.predict(input.into()).is_ok());
        sensors.set_measurement(readings.into());
        filter.update(sensors).map_or([f32::NAN; 13], |&state| state.into())
    });
}

/// A matrix, its transpose and a covariance: either of `adskalman`'s models.
struct Linearised<const R: usize>(SMatrix<f32, R, 13>, SMatrix<f32, 13, R>, SMatrix<f32, R, R>);

impl TransitionModelLinearNoControl<f32, Const<13>> for Linearised<13> {
    fn F(&self) -> &SMatrix<f32, 13, 13> {
        &self.0
    }

    fn FT(&self) -> &SMatrix<f32, 13, 13> {
        &self.1
    }

    fn Q(&self) -> &SMatrix<f32, 13, 13> {
        &self.2
    }
}

impl ObservationModel<f32, Const<13>, Const<7>> for Linearised<7> {
    fn H(&self) -> &SMatrix<f32, 7, 13> {
        &self.0
    }

    fn HT(&self) -> &SMatrix<f32, 13, 7> {
        &self.1
    }

    fn R(&self) -> &SMatrix<f32, 7, 7> {
        &self.2
    }
}

#[inline(never)]
fn adskalman(probe: &mut Probe) {
    let (prior, noise) = (MODEL.prior(), variances(MODEL.noise().sensors, 1.0));
    let mut all = (
        StateAndCovariance::new(prior.state.into(), variances(prior.deviations, 1.0).into()),
        Linearised::<13>(SMatrix::zeros(), SMatrix::zeros(), process_noise().into()),
        Linearised::<7>(SMatrix::identity(), SMatrix::identity(), noise.into()),
    );
    filtering::measure(
        probe,
        "adskalman",
        &mut all,
        |(estimate, motion, sensors), input, readings| {
            let (next, a) = euler_step((*estimate.state()).into(), input);
            motion.0.data = ArrayStorage(a);
            motion.1 = motion.0.transpose();
            let mut predicted = motion.predict(estimate);
            *predicted.state_mut() = next.into();
            let method = CovarianceUpdateMethod::OptimalKalman;
            let Ok(corrected) = sensors.update(&predicted, &readings.into(), method) else {
                return [f32::NAN; 13];
            };
            *estimate = corrected;
            (*estimate.state()).into()
        },
    );
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let probe = &mut Probe::start();
    kfilter(probe);
    adskalman(probe);
    mbal_emulated::exit(0)
}
