//! The moving window.

use fastrand::Rng;
use mbal::estimate::{Estimator, Filter, Noise, Prior, Range, Sensors, Window};
use mbal::mpc::{Bounds, Model, Rk4, Stage, Weights};
use mbal::{Scalar, Settings, Status};

use crate::filter::gap_to_the_textbook;
use crate::support::{
    Cart, CartFilter, CartWindow, DT, FREE, NONE, Textbook, Truth, cart, gaussian,
};

#[test]
fn with_a_linear_model_and_no_bounds_it_is_the_kalman_filter() {
    let gap = gap_to_the_textbook(&cart(), CartWindow::new(cart(), Settings::new()));
    println!("the window is {gap:.1e} deviations from the Kalman filter");
    assert!(gap < 2e-3, "{gap}");
}

#[test]
fn it_is_so_for_calls_in_any_order() {
    let (mut window, mut textbook) =
        (CartWindow::new(cart(), Settings::new()), Textbook::new(&cart()));
    let mut random = Rng::with_seed(4);
    for call in 0..300 {
        let mut draw = || if random.bool() { 0.1 * gaussian(&mut random) as f32 } else { NONE };
        let readings = [draw(), draw()];
        if random.bool() {
            window.correct(readings).unwrap();
            textbook.correct(readings);
        } else {
            let (whole, part, push) =
                (random.u8(..9) / 4 * 4, 0.25 * f32::from(random.u8(1..5)), random.f32() - 0.5);
            window.predict([push], (f32::from(whole) + part) * DT).unwrap();
            (0..whole).for_each(|_| textbook.predict(push, 1.0));
            textbook.predict(push, part.into());
        }
        assert!(textbook.gap(&window) < 0.01, "call {call}: {}", textbook.gap(&window));
    }
}

/// The most by which a window's state differs from a filter's in `f64`, in deviations, over a run in which
/// `change` alters both models before each call.
fn gap_to_a_filter(
    model: Cart,
    truth: &Cart,
    change: impl Fn(usize, &mut CartWindow, &mut Cart),
) -> f64 {
    let (mut window, mut filter) =
        (CartWindow::new(model, Settings::new()), CartFilter::<f64>::new(model));
    let (mut truth, mut worst) = (Truth::new(truth, 5), 0f64);
    for step in 0..100 {
        let readings = [truth.read(0.0)[0], if step % 7 == 6 { truth.read(0.0)[1] } else { NONE }];
        change(2 * step, &mut window, filter.model_mut());
        window.correct(readings).unwrap();
        filter.correct(readings.map(f64::from)).unwrap();
        for (i, deviation) in filter.deviations().into_iter().enumerate() {
            let (found, exact) = (f64::from(window.state()[i]), filter.state()[i]);
            let rounding = 0.5 * f64::from(f32::EPSILON) * exact.abs();
            worst = worst.max(((found - exact).abs() - rounding) / deviation);
        }
        change(2 * step + 1, &mut window, filter.model_mut());
        window.predict([0.25], DT).unwrap();
        filter.predict([0.25], DT).unwrap();
        truth.advance(0.25);
    }
    worst
}

#[test]
fn it_is_so_however_wide_the_prior() {
    for process in [[0.0, 1e-4, 0.0], [0.01, 0.1, 0.01]] {
        let truth = Cart::new([1e-3, 0.2], process);
        // At the last, any filter in `f32` loses what the first reading said of the speed.
        for (deviation, most) in [(1e2, 0.1), (1e4, 0.1), (1e8, 3.0)] {
            let model = Cart { prior: Prior::new([0.0; 3], [deviation; 3]), ..truth };
            let gap = gap_to_a_filter(model, &truth, |_, _, _| {});
            assert!(gap < most, "{process:?}, {deviation}: {gap}");
        }
    }
}

#[test]
fn it_is_so_far_from_the_origin() {
    let model = Cart {
        prior: Prior::new([5e6, 0.3, 0.0], [1.0, 0.5, 0.25]),
        ..Cart::new([1.0, 0.2], [0.0, 0.01, 0.001])
    };
    let gap = gap_to_a_filter(model, &model, |_, _, _| {});
    assert!(gap < 0.05, "{gap}");
}

#[test]
fn it_is_so_when_the_model_changes_as_it_runs() {
    let at = |call: usize| Cart {
        coupling: [1.0 + (call % 5) as f32, 0.5 * (call % 3) as f32],
        ..Cart::new([0.05, 0.2], [0.002, 0.01 * (1 + call % 4) as f32, 0.02])
    };
    for (keeps_models, every) in [(true, 1), (true, 3), (false, 1), (false, 9)] {
        let gap = gap_to_a_filter(cart(), &cart(), |call, window, filters| {
            *filters = at(call / every);
            *(if keeps_models { window.model_from_now() } else { window.model_mut() }) = *filters;
        });
        assert!(gap < 0.02, "{keeps_models}, {every}: {gap}");
    }
}

#[test]
fn a_bound_that_binds_gives_the_likeliest_state_on_it() {
    // The force is constant, so the answer is the Kalman filter's, given that the force is at its bound.
    let mut model: Cart = Cart::new([0.05, 0.2], [0.002, 0.01, 0.0]);
    model.range = Range::new([-FREE; 3], [FREE, FREE, 0.1]);
    let (mut window, mut textbook) =
        (CartWindow::new(model, Settings::new()), Textbook::new(&model));
    for step in 0..30 {
        let time = step as f32 * DT;
        let readings = [0.15 * time * time, 0.3 * time + 0.15];
        assert_eq!(window.correct(readings), Ok(Status::Solved));
        textbook.correct(readings);
        let (mean, p) = (textbook.mean, textbook.covariance);
        for i in 0..3 {
            let wanted = mean[i] - p[i][2] * (mean[2] - 0.1).max(0.0) / p[2][2];
            let gap = (f64::from(window.state()[i]) - wanted) / p[i][i].sqrt();
            assert!(gap.abs() < 0.05, "step {step}, entry {i}: {gap}");
        }
        window.predict([0.0], DT).unwrap();
        textbook.predict(0.0, 1.0);
    }
    assert!(textbook.mean[2] > 0.25 && window.state()[2] <= 0.1);
}

/// 2A → B in a closed vessel, of which only the pressure is read (Haseltine and Rawlings, 2005).
struct Reactor;

impl Model<2, 1> for Reactor {
    type Integrator = Rk4;

    fn time_step(&self) -> f32 {
        0.1
    }

    fn dynamics<S: Scalar>(&self, [a, _]: [S; 2], _: [S; 1], _: Stage) -> [S; 2] {
        [a * a * -0.32, a * a * 0.16]
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        Weights::new([1.0; 2], [1.0])
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        Bounds::new().state([0.0; 2], [FREE; 2])
    }
}

impl Sensors<2, 1, 0, 1> for Reactor {
    fn readings<S: Scalar>(&self, [a, b]: [S; 2], _: [S; 1]) -> [S; 1] {
        [a + b]
    }

    fn noise(&self) -> Noise<1, 2> {
        Noise::new([0.1], [1e-3; 2])
    }

    fn prior(&self) -> Prior<2> {
        Prior::new([0.1, 4.5], [6.0; 2])
    }
}

/// The last error and the least amount of a run, and the statuses met.
fn react(estimator: &mut impl Estimator<f32, 1, 1, 2>, seed: u64) -> (f64, f32, Vec<Status>) {
    let (mut random, mut least, mut error, mut statuses) =
        (Rng::with_seed(seed), FREE, 0.0, vec![]);
    estimator.reset();
    for step in 0..100 {
        let a = 3.0 / (1.0 + 0.096 * f64::from(step));
        let b = 1.0 + (3.0 - a) / 2.0;
        statuses.push(estimator.correct([(a + b + 0.1 * gaussian(&mut random)) as f32]).unwrap());
        let [ours_a, ours_b] = estimator.state();
        least = least.min(ours_a).min(ours_b);
        error = (f64::from(ours_a) - a).hypot(f64::from(ours_b) - b);
        estimator.predict([0.0], 0.1).unwrap();
    }
    (error, least, statuses)
}

#[test]
fn it_finds_the_reactors_state_where_the_filter_gives_negative_amounts() {
    let (error, least, _) = react(&mut Filter::<_, f32, 2, 1, 0, 1>::new(Reactor), 0);
    assert!(error > 1.0 && least < -1.0, "{error} {least}");

    let mut window = Window::<_, f32, 2, 1, 10, 0, 1>::new(Reactor, Settings::new());
    let first = react(&mut window, 0);
    for seed in (0..10).rev() {
        let run = react(&mut window, seed);
        assert!(run.0 < 0.05 && run.1 >= 0.0, "seed {seed}: {run:?}");
        assert!(run.2.iter().all(|&status| status == Status::Solved));
        assert_eq!(run == first, seed == 0, "a reset must forget everything");
    }
}

#[test]
fn a_change_that_leaves_the_past_as_it_was_keeps_the_window_full() {
    let [mut plain, mut touched] =
        [(); 2].map(|()| Window::<_, f32, 2, 1, 10, 0, 1>::new(Reactor, Settings::new()));
    for step in 0..20 {
        touched.model_mut();
        for window in [&mut plain, &mut touched] {
            window.correct([4.0 - 0.05 * step as f32]).unwrap();
            window.predict([0.0], 0.1).unwrap();
        }
        assert_eq!(plain.state(), touched.state());
    }
}

#[test]
fn on_a_budget_it_still_keeps_its_bounds() {
    for budget in 0..3 {
        let mut window =
            Window::<_, f32, 2, 1, 10, 0, 1>::new(Reactor, Settings::new().budget(budget));
        let (error, least, statuses) = react(&mut window, 0);
        assert!(least >= 0.0 && statuses.contains(&Status::OutOfBudget), "{budget}: {least}");
        assert!(window.iterations() <= budget && (budget == 0 || error < 0.1), "{budget}: {error}");
    }
}
