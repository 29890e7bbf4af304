//! Where single precision, or a model's domain, defeats other filters.

use mbal::estimate::{Estimator, Filter, Prior, Window};
use mbal::{Settings, Status};

use crate::support::{Cart, CartFilter, CartWindow, DT, FREE, NONE, Tank, Textbook, Truth, cart};

/// Runs a check on a filter and on a window.
pub fn on_both(model: Cart, check: impl Fn(&mut dyn Estimator<f32, 1, 2, 3>)) {
    check(&mut CartFilter::new(model));
    check(&mut CartWindow::new(model, Settings::new()));
}

#[track_caller]
pub fn assert_near(found: f32, wanted: f64, within: f64) {
    assert!(
        (f64::from(found) - wanted).abs() <= within,
        "{found} is not within {within} of {wanted}"
    );
}

#[test]
fn a_million_steps_in_f32_stay_with_f64() {
    // In the second, the force is constant, so its variance falls for ever.
    for model in [cart(), Cart::new([1e-3, 10.0], [0.0, 1e-3, 0.0])] {
        let (mut filter, mut textbook) = (CartFilter::<f32>::new(model), Textbook::new(&model));
        let (mut truth, mut worst) = (Truth::new(&model, 2), 0f64);
        for step in 1..=1_000_000 {
            let (readings, push) = (truth.read(0.1), truth.homing());
            filter.correct(readings).unwrap();
            textbook.correct(readings);
            if step % 1000 == 0 {
                worst = worst.max(textbook.gap(&filter));
            }
            filter.predict([push], DT).unwrap();
            textbook.predict(push, 1.0);
            truth.advance(push);
        }
        println!("the worst gap in a million steps is {worst:.1e} deviations");
        assert!(worst < 0.05, "{worst}");
    }
}

#[test]
fn after_a_long_outage_one_reading_is_believed() {
    let model = Cart { noise: cart().noise.gate(4.0), ..cart() };
    let mut filter = CartFilter::<f32>::new(model);
    // Three hours, in which the place's deviation grows to 2e8 m.
    assert_eq!(filter.predict([0.0], 100_000.0 * DT), Ok(Status::Solved));
    assert!(filter.deviations()[0] > 1e8);
    assert_eq!(filter.correct([123.0, NONE]), Ok(Status::Solved));
    assert_near(filter.state()[0], 123.0, 1e-4);
    assert_near(filter.deviations()[0], 0.05, 1e-6);

    // A few more, and nothing is left of the outage.
    let mut fresh = Textbook::new(&Cart { prior: Prior::new([0.0; 3], [1e4; 3]), ..model });
    fresh.correct([123.0, NONE]);
    for _ in 0..10 {
        filter.predict([0.0], DT).unwrap();
        filter.correct([123.0, 0.0]).unwrap();
        fresh.predict(0.0, 1.0);
        fresh.correct([123.0, 0.0]);
    }
    assert!(fresh.gap(&filter) < 0.01, "{}", fresh.gap(&filter));
}

#[test]
fn a_window_comes_back_from_an_outage_too() {
    let mut window = CartWindow::new(cart(), Settings::new());
    assert_eq!(window.predict([0.0], 10_000.0 * DT), Ok(Status::Solved));
    for _ in 0..20 {
        assert_ne!(window.correct([123.0, NONE]), Ok(Status::NotFinite));
        assert_near(window.state()[0], 123.0, 0.01);
        window.predict([0.0], DT).unwrap();
    }
    assert_near(window.state()[1], 0.0, 0.01);
}

#[test]
fn a_sensor_with_no_noise_is_believed_exactly() {
    for process in [[0.01; 3], [0.0; 3]] {
        on_both(Cart::new([0.0, 0.2], process), |estimator| {
            for step in 0..100 {
                let time = step as f32 * DT;
                let place = 1.0 + 0.5 * time * time;
                assert_ne!(estimator.correct([place, NONE]), Ok(Status::NotFinite));
                assert_near(estimator.state()[0], place.into(), 1e-4);
                assert!(estimator.deviations()[0] < 1e-5);
                estimator.predict([0.0], DT).unwrap();
            }
            assert_near(estimator.state()[2], 1.0, 1e-2);
        });
    }
}

#[test]
fn what_is_known_exactly_stays_so() {
    let prior = Prior::new([1.0, 0.0, 0.0], [0.0; 3]);
    on_both(Cart { prior, ..Cart::new([0.0, 0.2], [0.0; 3]) }, |estimator| {
        for _ in 0..10 {
            assert_eq!(estimator.correct([1.0, 5.0]), Ok(Status::Solved));
            assert_eq!(estimator.predict([0.0], DT), Ok(Status::Solved));
        }
        assert_eq!((estimator.state(), estimator.deviations()), (prior.state, [0.0; 3]));
    });
}

#[test]
fn a_huge_deviation_leaves_a_sensor_unused() {
    for huge in [1e12, 1e30, f32::MAX, FREE] {
        on_both(Cart::new([0.05, huge], cart().noise.process), |estimator| {
            let mut textbook = Textbook::new(&cart());
            estimator.correct([0.5, 1e20]).unwrap();
            textbook.correct([0.5, NONE]);
            (0..3).for_each(|i| assert_near(estimator.state()[i], textbook.mean[i], 1e-4));
        });
    }
}

#[test]
fn a_huge_prior_deviation_leaves_everything_to_the_readings() {
    for huge in [1e6, 1e30, FREE] {
        on_both(Cart { prior: Prior::new([0.0; 3], [huge; 3]), ..cart() }, |estimator| {
            for step in 0..20 {
                let time = step as f32 * DT;
                let readings = [7.0 - time + time * time, 2.0 * time];
                assert_ne!(estimator.correct(readings), Ok(Status::NotFinite));
                assert_near(estimator.state()[0], readings[0].into(), 0.01);
                estimator.predict([0.0], DT).unwrap();
            }
            assert_near(estimator.state()[2], 2.0, 0.01);
        });
    }
}

#[test]
fn far_from_zero_it_is_as_good_as_rounding_the_answer_allows() {
    // Here f32 counts in steps of 8 mm, and the cart covers far less in one of its own.
    let mut model: Cart = Cart::new([0.05, 0.2], [0.0, 1e-5, 1e-6]);
    model.prior = Prior::new([1e5, 0.01, 0.0], [1.0, 1e-3, 1e-5]);
    let (mut filter, mut textbook) = (CartFilter::<f32>::new(model), Textbook::new(&model));
    let mut truth = Truth::new(&model, 3);
    for _ in 0..2000 {
        let readings = truth.read(0.5);
        filter.correct(readings).unwrap();
        textbook.correct(readings);
        assert_near(filter.state()[0], textbook.mean[0], 0.0041);
        assert_near(filter.state()[1], textbook.mean[1], 0.02 * textbook.covariance[1][1].sqrt());
        filter.predict([0.0], DT).unwrap();
        textbook.predict(0.0, 1.0);
        truth.advance(0.0);
    }
}

fn on_both_tanks(level: f32, check: impl Fn(&mut dyn Estimator<f32, 1, 2, 1>)) {
    check(&mut Filter::<_, f32, 1, 1, 0, 2>::new(Tank(level)));
    check(&mut Window::<_, f32, 1, 1, 1, 0, 2>::new(Tank(level), Settings::new()));
}

#[test]
fn a_nan_in_a_prediction_gives_a_status_and_keeps_the_estimate() {
    // Below zero the model has no value, and at zero it has no slope.
    for (level, flow) in [(-0.01, 0.0), (0.0, 0.0), (0.5, NONE)] {
        on_both_tanks(level, |estimator| {
            assert_eq!(estimator.predict([flow], DT), Ok(Status::NotFinite));
            assert_eq!((estimator.state(), estimator.deviations()), ([level], [0.1]));
            assert_eq!(estimator.correct([0.5, NONE]), Ok(Status::Solved));
            assert_near(estimator.state()[0], (f64::from(level) + 0.5) / 2.0, 1e-3);
            assert_eq!(estimator.predict([0.0], DT), Ok(Status::Solved));
        });
    }
}

#[test]
fn a_nan_in_a_sensors_model_leaves_that_sensor_out() {
    // Above one the arcsine has no value, and at one it has no slope.
    for level in [1.0, 1.2] {
        on_both_tanks(level, |estimator| {
            assert_eq!(estimator.correct([NONE, 0.5]), Ok(Status::NotFinite));
            assert_eq!((estimator.state(), estimator.deviations()), ([level], [0.1]));
            assert_eq!(estimator.correct([0.4, 0.5]), Ok(Status::NotFinite));
            assert_near(estimator.state()[0], (f64::from(level) + 0.4) / 2.0, 1e-3);
            assert_eq!(estimator.correct([0.4, 0.5]), Ok(Status::Solved));
        });
    }
}
