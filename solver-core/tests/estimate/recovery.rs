//! Corrupt readings, jumps, and unknowns that would leave their range.

use mbal::Scalar;
use mbal::estimate::{Estimator, Filter, Noise, Prior, Range, Sensors};
use mbal::mpc::{Discrete, Model, Stage, Weights};

use crate::hard_cases::{assert_near, on_both};
use crate::support::{Cart, CartFilter, DT, FREE, NONE, Textbook, cart};

#[test]
fn one_corrupt_reading_of_any_size_is_forgotten() {
    for corrupt in [1e3, -1e7, 2f32.powi(31), 1e20, f32::MAX] {
        on_both(cart(), |estimator| {
            for step in 0..600 {
                estimator.correct([if step == 20 { corrupt } else { 1.0 }, NONE]).unwrap();
                estimator.predict([0.0], DT).unwrap();
            }
            assert_near(estimator.state()[0], 1.0, 1e-3);
        });
    }
}

#[test]
fn a_jump_moves_only_what_the_sensor_reads() {
    // It is 10 m off for just over the gate's patience, for longer, and for good.
    for length in [6, 20, 100] {
        on_both(Cart { noise: cart().noise.gate(4.0), ..cart() }, |estimator| {
            let reading = |step| if (50..50 + length).contains(&step) { 10.0f32 } else { 0.0 };
            for step in 0..150 {
                estimator.correct([reading(step), NONE]).unwrap();
                let [place, speed, force] = estimator.state();
                assert_near(place, reading(step - 5).into(), 1e-3);
                assert!(speed.abs() + force.abs() < 1e-3, "{length}, step {step}: {speed} {force}");
                estimator.predict([0.0], DT).unwrap();
            }
        });
    }
}

#[test]
fn so_does_one_that_takes_a_few_samples() {
    on_both(Cart { noise: cart().noise.gate(4.0), ..cart() }, |estimator| {
        for step in -50..30 {
            estimator.correct([3.0 * step.clamp(0, 3) as f32, NONE]).unwrap();
            assert_near(estimator.state()[1], 0.0, 1e-3);
            estimator.predict([0.0], DT).unwrap();
        }
        assert_near(estimator.state()[0], 9.0, 1e-3);
    });
}

/// A motor's current, which settles within a step or two on its input plus an unknown.
struct Winding;

impl Model<1, 1> for Winding {
    type Integrator = Discrete;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, [current]: [S; 1], [input]: [S; 1], _: Stage) -> [S; 1] {
        [current * 0.2 + input * 0.8]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }
}

impl Sensors<1, 1, 0, 1, 2> for Winding {
    fn readings<S: Scalar>(&self, [current, _]: [S; 2], _: [S; 1]) -> [S; 1] {
        [current]
    }

    fn noise(&self) -> Noise<1, 2> {
        Noise::new([0.01], [0.0, 0.002]).gate(4.0)
    }

    fn prior(&self) -> Prior<2> {
        Prior::new([0.0; 2], [0.01; 2])
    }

    fn dynamics_with<S: Scalar>(&self, [current, bias]: [S; 2], u: [S; 1], k: Stage) -> [S; 1] {
        self.dynamics([current], [u[0] + bias], k)
    }
}

#[test]
fn an_error_that_comes_back_after_a_jump_is_blamed_on_the_unknown() {
    let (mut filter, mut current) = (Filter::<_, f32, 1, 1, 0, 1, 2>::new(Winding), 0.0);
    for _ in 0..100 {
        filter.correct([current]).unwrap();
        filter.predict([0.0], DT).unwrap();
        current = 0.2 * current + 0.8 * 5.0;
    }
    assert_near(filter.state()[1], 5.0, 1e-3);
}

#[test]
fn an_error_that_grows_is_blamed_on_the_speed() {
    on_both(Cart { noise: cart().noise.gate(4.0), ..cart() }, |estimator| {
        for step in -50..100 {
            estimator.correct([5.0 * DT * step.max(0) as f32, NONE]).unwrap();
            estimator.predict([0.0], DT).unwrap();
        }
        assert_near(estimator.state()[1], 5.0, 1e-2);
    });
}

#[test]
fn a_filter_keeps_an_unknown_in_its_range_and_takes_the_states_along() {
    let range = Range::new([-FREE, -FREE, -0.1], [0.0, FREE, 0.1]);
    let model = Cart { range, ..cart() };
    let (mut filter, mut textbook) = (CartFilter::<f32>::new(model), Textbook::new(&model));
    filter.correct([1.0, 3.0]).unwrap();
    textbook.correct([1.0, 3.0]);
    // The likeliest state, given that the force is on its bound. The place's bound is for a window.
    let (mean, p) = (textbook.mean, textbook.covariance);
    assert!(mean[2] > 0.2);
    for i in 0..3 {
        assert_near(filter.state()[i], mean[i] - p[i][2] * (mean[2] - 0.1) / p[2][2], 1e-5);
    }
    for step in 0..100 {
        filter.predict([0.0], DT).unwrap();
        filter.correct([-((step * step) as f32), NONE]).unwrap();
        assert!(filter.state()[2].abs() <= 0.1);
    }

    let mut outside =
        CartFilter::<f32>::new(Cart { prior: Prior::new([5.0; 3], [1.0; 3]), ..model });
    outside.prepare().unwrap();
    assert_eq!(outside.state()[..2], [5.0; 2]);
    assert_near(outside.state()[2], 0.1, 1e-6);
    outside.model_mut().range.min[2] = 1.0;
    assert_eq!(outside.prepare().unwrap_err().to_string(), "range[2] has its min above its max");
}
