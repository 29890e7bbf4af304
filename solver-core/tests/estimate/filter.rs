//! The filter against the textbook's, and against the truth.

use mbal::estimate::{Estimator, Filter, Noise, Prior, Sensors};
use mbal::mpc::{
    Approximate, Discrete, Implicit, Integrator, Midpoint, Model, Rk4, Stage, Substeps, Weights,
};
use mbal::nalgebra::{Matrix3, Vector3};
use mbal::{Scalar, Status};

use crate::support::{Cart, CartFilter, DT, NONE, Textbook, Truth, cart};

/// The worst gap over a run in which a fifth of the readings are missing.
pub fn gap_to_the_textbook<I>(model: &Cart<I>, mut ours: impl Estimator<f32, 1, 2, 3>) -> f64 {
    let (mut truth, mut textbook, mut worst) = (Truth::new(model, 1), Textbook::new(model), 0f64);
    for _ in 0..200 {
        let (readings, push) = (truth.read(0.2), truth.homing());
        assert_eq!(ours.correct(readings), Ok(Status::Solved));
        textbook.correct(readings);
        worst = worst.max(textbook.gap(&ours));
        assert_eq!(ours.predict([push], DT), Ok(Status::Solved));
        textbook.predict(push, 1.0);
        truth.advance(push);
        worst = worst.max(textbook.gap(&ours));
    }
    worst
}

#[test]
fn with_any_integrator_it_is_the_kalman_filter() {
    fn gap<I: Integrator>() -> f64 {
        let model = || Cart::<I>::new(cart().noise.sensors, cart().noise.process);
        gap_to_the_textbook(&model(), Filter::<_, f32, 2, 1, 0, 2, 3>::new(model()))
    }
    // Each is exact for a constant force.
    let gaps = [
        gap::<Rk4>(),
        gap::<Implicit>(),
        gap::<Substeps<Midpoint, 3>>(),
        gap::<Approximate<Rk4, Midpoint>>(),
    ];
    assert!(gaps.iter().all(|&gap| gap < 1e-3), "{gaps:?}");
}

#[test]
fn over_a_thousand_runs_its_errors_match_its_covariance() {
    const RUNS: u64 = 1000;
    // Errors at steps that are near each other are alike, so the samples are 25 steps apart.
    let mut sums = [0.0; 20];
    // Streams with seeds in a row are not independent of each other.
    let mut seeds = fastrand::Rng::with_seed(0);
    for seed in (0..RUNS).map(|_| seeds.u64(..)) {
        let (mut filter, mut truth) = (CartFilter::<f32>::new(cart()), Truth::new(&cart(), seed));
        for step in 0..25 * sums.len() {
            filter.correct(truth.read(0.1)).unwrap();
            if step % 25 == 0 {
                let error = Vector3::from(filter.state().map(f64::from)) - Vector3::from(truth.z);
                let covariance = Matrix3::from(filter.covariance().map(|row| row.map(f64::from)));
                sums[step / 25] += error.dot(&covariance.cholesky().unwrap().solve(&error));
            }
            let push = truth.homing();
            filter.predict([push], DT).unwrap();
            truth.advance(push);
        }
    }
    // The 2.5% and 97.5% points of χ² with 3,000 degrees of freedom, and with 60,000.
    let (each, all) = (2850.08..3153.70, 59_322.9..60_680.9);
    let (total, inside) =
        (sums.iter().sum::<f64>(), sums.iter().filter(|sum| each.contains(*sum)).count());
    println!("NEES {:.3}, and within its band at {inside} steps of 20", total / 20e3);
    assert!(all.contains(&total) && inside >= 17, "{sums:?}");
}

#[test]
fn a_prediction_takes_any_time() {
    let (mut filter, mut textbook) = (CartFilter::<f64>::new(cart()), Textbook::new(&cart()));
    for (steps, shares) in
        [(0.0, &[][..]), (0.25, &[0.25]), (1.0625, &[1.0625]), (3.5, &[1.0, 1.0, 1.0, 0.5])]
    {
        filter.correct([1.0, -0.5]).unwrap();
        textbook.correct([1.0, -0.5]);
        filter.predict([0.75], steps * DT).unwrap();
        shares.iter().for_each(|&share| textbook.predict(0.75, share));
        assert!(textbook.gap(&filter) < 1e-9, "after {steps} steps");
    }
}

/// Halves at each step. Its sensor reads the input too.
struct Decay;

impl Model<1, 1> for Decay {
    type Integrator = Discrete;

    fn time_step(&self) -> f32 {
        2.0
    }

    fn dynamics<S: Scalar>(&self, [x]: [S; 1], _: [S; 1], _: Stage) -> [S; 1] {
        [x * 0.5]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0]).rest([3.0])
    }
}

impl Sensors<1, 1, 0, 1> for Decay {
    fn readings<S: Scalar>(&self, [x]: [S; 1], [u]: [S; 1]) -> [S; 1] {
        [x + u]
    }

    fn noise(&self) -> Noise<1, 1> {
        Noise::new([1.0], [0.0])
    }

    fn prior(&self) -> Prior<1> {
        Prior::new([16.0], [8.0])
    }
}

#[test]
fn a_discrete_model_takes_whole_steps_and_interpolates_the_rest() {
    let mut filter = Filter::<_, f32, 1, 1, 0, 1>::new(Decay);
    assert_eq!((filter.state(), filter.deviations()), ([16.0], [8.0]));
    filter.predict([0.0], 5.0).unwrap();
    assert_eq!((filter.state(), filter.deviations()), ([3.0], [1.5]));
}

#[test]
fn a_sensor_sees_the_last_input_and_at_first_the_one_at_rest() {
    let mut filter = Filter::<_, f32, 1, 1, 0, 1>::new(Decay);
    filter.correct([19.0]).unwrap();
    assert_eq!(filter.innovations(), [0.0]);
    filter.predict([-1.0], 2.0).unwrap();
    filter.correct([7.0]).unwrap();
    assert_eq!((filter.innovations(), filter.state()), ([0.0], [8.0]));
}

fn settled(model: Cart) -> CartFilter {
    let mut filter = CartFilter::new(model);
    for _ in 0..50 {
        filter.correct([0.0, 0.0]).unwrap();
        filter.predict([0.0], DT).unwrap();
    }
    filter
}

#[test]
fn the_gate_rejects_an_outlier_and_counts_it() {
    let mut filter = settled(Cart { noise: cart().noise.gate(4.0), ..cart() });
    let mut spared = filter.clone();
    filter.correct([30.0, 0.1]).unwrap();
    spared.correct([NONE, 0.1]).unwrap();
    assert_eq!((filter.state(), filter.covariance()), (spared.state(), spared.covariance()));
    assert_eq!((filter.rejected(), spared.rejected()), ([1, 0], [0, 0]));
    assert!(filter.innovations()[0] > 100.0 && spared.innovations()[0].is_nan());

    let mut ungated = settled(cart());
    ungated.correct([30.0, f32::INFINITY]).unwrap();
    assert!(ungated.state()[0] > 1.0 && ungated.rejected() == [0, 1]);
}

#[test]
fn the_gate_cannot_lock_a_sensor_out_and_closes_again() {
    let mut filter = settled(Cart { noise: cart().noise.gate(4.0).patience(3), ..cart() });
    // The cart has been carried ten metres.
    for step in 0..150 {
        filter.correct([10.0, NONE]).unwrap();
        assert_eq!(filter.state()[0] == 0.0, step < 3);
        filter.predict([0.0], DT).unwrap();
    }
    assert!((filter.state()[0] - 10.0).abs() < 1e-3, "{:?}", filter.state());
    let (before, [count, _]) = (filter.state(), filter.rejected());
    filter.correct([0.0, NONE]).unwrap();
    assert_eq!((filter.state(), filter.rejected()), (before, [count + 1, 0]));
}

#[test]
fn after_a_reset_it_is_a_new_filter() {
    let (mut used, mut new) = (settled(cart()), CartFilter::<f32>::new(cart()));
    used.reset();
    assert!(used.innovations()[0].is_nan() && used.covariance() == new.covariance());
    assert_eq!(gap_to_the_textbook(&cart(), used), gap_to_the_textbook(&cart(), new.clone()));
    new.start_from([1.0, 2.0, 3.0], [4.0, 5.0, 0.0]).unwrap();
    assert_eq!((new.state(), new.deviations()), ([1.0, 2.0, 3.0], [4.0, 5.0, 0.0]));
}
