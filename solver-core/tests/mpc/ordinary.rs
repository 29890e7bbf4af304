//! Small, ordinary problems that are easy to get wrong. The right values are IPOPT's.

use mbal::mpc::{Controller, Stage, Terminal, Weights, advance};
use mbal::{Scalar, Settings, Status};

use crate::plants::*;
use crate::support::*;

#[test]
fn a_cold_start_keeps_a_pole_up() {
    let (mut controller, start) = (cart_pole().controller::<30>(), [0.0, 0.1, 0.0, 0.0]);
    assert_close(&controller.clone().step(start, &[[0.0; 4]]).unwrap().input, &[3.4228], 5e-3);
    fly(&mut controller, start, [0.0; 4], 100, |x, solution| {
        assert!(solution.status == Status::Solved && x[1].abs() <= 0.1, "{x:?}: {solution:?}");
    });
}

struct Reactor;

impl Equations<2, 1> for Reactor {
    fn rate<S: Scalar>(&self, x: [S; 2], [u]: [S; 1], _: Stage) -> [S; 2] {
        let rate = (x[1].recip() * -8750.0).exp() * 7.2e10 * x[0];
        [-x[0] + 1.0 - rate, -x[1] + 350.0 + rate * 209.2 + (u - x[1]) * 2.092]
    }
}

#[test]
fn a_reactor_whose_trials_run_away_is_solved() {
    let weights = Weights::new([100.0, 1.0], [0.01]).rest([300.0]);
    let mut controller = plant(Reactor, 0.05, weights).inputs([250.0], [350.0]).controller::<20>();
    let solution = controller.step([0.5, 355.0], &[[0.5, 350.0]]).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(&solution.input, &[261.082], 0.1);
}

struct Tanks;

impl Equations<2, 1> for Tanks {
    fn rate<S: Scalar>(&self, x: [S; 2], [u]: [S; 1], _: Stage) -> [S; 2] {
        [u - x[0].sqrt() * 0.1, (x[0].sqrt() - x[1].sqrt()) * 0.1]
    }
}

#[test]
fn tanks_that_would_run_dry_at_rest_are_filled() {
    let tanks = plant(Tanks, 1.0, Weights::new([0.0, 10.0], [1.0]));
    let mut controller = tanks.inputs([0.0], [0.3]).states([0.0; 2], [2.0; 2]).controller::<20>();
    let mut x = [0.5f32; 2];
    for step in 0..100 {
        let [pump] = controller.step(x, &[[0.0, 1.0]]).unwrap().input;
        assert!(step > 0 || (pump - 0.3).abs() < 1e-3, "{pump}");
        let out = x.map(|level| 0.1 * level.sqrt());
        x = [(x[0] + pump - out[0]).max(0.0), (x[1] + out[0] - out[1]).max(0.0)];
    }
    assert_close(&[x[1]], &[0.9993], 0.01);
}

#[test]
fn a_dear_soft_limit_does_not_beat_a_hard_one() {
    let cart = Cart::<Riccati>::new().with(|cart| {
        (cart.weights, cart.terminal) = (Weights::new([1.0; 2], [0.1]), Terminal::Stage);
        cart.bounds =
            cart.bounds.input([-3.0], [3.0]).state([-FREE, -1.0], [1.0; 2]).soft([1e6, FREE]);
    });
    let mut controller = Controller::<_, f32, 2, 1, 20>::new(cart, Settings::new());
    let end = fly(&mut controller, [4.0, 0.0], [0.0; 2], 80, |x, solution| {
        assert!(solution.status == Status::Solved && x[1].abs() <= 1.001, "{x:?}: {solution:?}");
    });
    assert!(end[0] <= 1.01, "{end:?}");
}

#[test]
fn a_tight_rate_limit_takes_no_more_iterations_than_ipopt() {
    let cart = Cart::<Cached>::new().with(|cart| cart.bounds = cart.bounds.change([-0.02], [0.02]));
    let mut controller = Controller::<_, f32, 2, 1, 30>::new(cart, Settings::new());
    let (mut total, mut most, mut last, mut cost) = (0, 0, 0.0, 0.0);
    fly(&mut controller, [2.0, 0.0], [0.0; 2], 120, |x, solution| {
        (total, most) = (total + solution.iterations, solution.iterations.max(most));
        assert_eq!(solution.status, Status::Solved);
        assert_close(&solution.input, &[last], 0.0201);
        last = solution.input[0];
        cost += 5.0 * x[0] * x[0] + 0.5 * x[1] * x[1] + 0.05 * last * last;
    });
    assert!(cost <= 1.01 * 655.61, "{cost}");
    assert!(total <= 1464 && most <= 23, "{total} iterations, {most} at worst");
}

#[test]
fn a_wall_a_kilometre_away_is_like_one_at_the_origin() {
    let cart = Cart::<Cached>::new()
        .with(|cart| cart.bounds = cart.bounds.state([-FREE, -1.0], [1001.0, 1.0]));
    let mut controller = Controller::<_, f32, 2, 1, 20>::new(cart, Settings::new());
    let (mut x, mut iterations) = ([1000.0f64, 0.0], 0);
    for step in 0..100 {
        let solution = controller.step(x.map(|x| x as f32), &[[1003.0, 0.0]]).unwrap();
        assert_eq!(solution.status, Status::Solved, "step {step}");
        iterations += solution.iterations;
        x = advance(&cart, x, solution.input.map(f64::from));
        assert!(x[0] <= 1001.01, "{x:?}");
    }
    assert!(x[0] >= 1000.99 && iterations <= 1000, "{x:?} after {iterations} iterations");
}

#[test]
fn a_weight_on_position_alone_keeps_the_speed_limit() {
    for weights in [Weights::new([10.0, 0.0], [0.0]), Weights::new([1e8, 0.0], [1e-4])] {
        let cart = Cart::<Cached>::new().speed_limit(1.0).with(|cart| cart.weights = weights);
        let mut controller = Controller::<_, f32, 2, 1, 20>::new(cart, Settings::new());
        let solution = controller.step([3.0, 0.0], &ORIGIN).unwrap();
        assert!(solution.status == Status::Solved && solution.violation <= 1e-3, "{solution:?}");
        assert_close(&[solution.states[19][0]], &[1.5], 0.02);
    }
}
