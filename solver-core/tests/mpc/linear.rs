//! Linear plants, against closed forms and the reference solver.

use mbal::mpc::{Bounds, Controller, Integrator, LinearPlant, Terminal, Weights};
use mbal::nalgebra::{Matrix2, Vector2};
use mbal::{Barrier, Settings, Status};

use crate::reference;
use crate::support::*;

on_both_solvers!(
    without_limits_it_is_lqr,
    limits_and_moving_targets_agree_with_the_reference,
    both_barriers_reach_the_same_plan,
    gain_predicts_the_change_of_input,
    a_long_horizon_with_many_active_bounds_is_solved
);

fn without_limits_it_is_lqr<I: Integrator>() {
    let cart = Cart::<I>::new().with(|cart| cart.bounds = Bounds::new());
    let gain = reference::lqr(&cart).0;
    let mut controller = cart.controller::<f64>();
    let solution = controller.step(Vector2::new(2.0, -1.0).into(), &[[0.0; 2]]).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(&solution.input, &[2.0 * gain[0] - gain[1]], 1e-7);
    assert_close(controller.gain().as_slice(), gain.as_slice(), 1e-7);
}

fn limits_and_moving_targets_agree_with_the_reference<I: Integrator>() {
    let cart = || Cart::<I>::new().speed_limit(0.4).with(|cart| cart.weights.rest = [0.2]);
    let targets: Vec<_> = (0..N).map(|k| [0.15 * k as f32, 0.1]).collect();
    let expected = reference::solve(&cart(), [0.3, -0.2], &targets, N).unwrap();

    let mut single = cart().controller::<f32>();
    let solution = single.step([0.3, -0.2], &targets).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(solution.inputs.as_flattened(), &expected, 3e-3);

    let targets: Vec<_> = targets.iter().map(|target| target.map(f64::from)).collect();
    let mut double = cart().controller::<f64>();
    let solution = double.step([0.3, -0.2], &targets).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(solution.inputs.as_flattened(), &expected, 3e-5);
}

fn both_barriers_reach_the_same_plan<I: Integrator>() {
    let cart = || Cart::<I>::new().speed_limit(0.45);
    let expected = reference::solve(&cart(), [2.0, 0.0], &ORIGIN, N).unwrap();
    for barrier in [Barrier::Shifted, Barrier::Modified] {
        let mut controller = cart().controller::<f32>();
        controller.settings_mut().barrier = barrier;
        let solution = controller.step([2.0, 0.0], &ORIGIN).unwrap();
        assert_eq!(solution.status, Status::Solved, "{barrier:?}");
        assert_close(solution.inputs.as_flattened(), &expected, 3e-3);
    }
}

fn gain_predicts_the_change_of_input<I: Integrator>() {
    let cart = || Cart::<I>::new().speed_limit(0.33);
    // The first input is free, held by the speed limit, saturated, and free with later ones saturated.
    for [position, speed] in [[0.05, 0.0], [2.0, -0.25], [2.0, 0.0], [0.075, -0.32]] {
        let input = |x: [f32; 2]| reference::solve(&cart(), x, &ORIGIN, N).unwrap()[0];
        let here = input([position, speed]);
        let slopes =
            [[position + 1e-3, speed], [position, speed + 1e-3]].map(|x| (input(x) - here) / 1e-3);
        let mut controller = cart().controller::<f32>();
        controller.step([position, speed], &ORIGIN).unwrap();
        assert_close(controller.gain().as_slice(), &slopes, 0.1);
    }
}

/// More bounds are active than the cached solver has room for.
fn a_long_horizon_with_many_active_bounds_is_solved<I: Integrator>() {
    let cart = Cart::<I>::new().speed_limit(0.45);
    let mut controller = Controller::<_, f32, 2, 1, 60>::new(cart, Settings::new());
    let solution = controller.step([10.0, 0.0], &ORIGIN).unwrap();
    assert_eq!(solution.status, Status::Solved);
    // The target is out of reach, so it goes flat out to the speed limit and stays there.
    let expected: Vec<_> = (1..=60).map(|k| (-0.1 * f64::from(k)).max(-0.45)).collect();
    assert_close(&solution.states.iter().map(|x| x[1]).collect::<Vec<_>>(), &expected, 2e-4);
}

#[test]
fn zero_order_hold_of_an_oscillator_is_a_rotation() {
    let weights = Weights::new([1.0; 2], [1.0]);
    let plant = LinearPlant::continuous(
        Matrix2::new(0.0, 3.0, -3.0, 0.0),
        Vector2::new(0.0, 3.0),
        0.7,
        weights,
    );
    let (sin, cos) = 2.1f64.sin_cos();
    assert_close(plant.a.as_slice(), &[cos, -sin, sin, cos], 2e-6);
    assert_close(plant.b.as_slice(), &[1.0 - cos, sin], 2e-6);
}

#[test]
fn a_slow_plant_gets_its_lqr_weight_in_single_precision() {
    let slow =
        Cart::<Cached>::new().with(|cart| (cart.time_step, cart.weights.input) = (1e-3, [100.0]));
    let mut controller = slow.controller::<f32>();
    controller.step([0.0; 2], &ORIGIN).unwrap();
    assert_close(controller.gain().as_slice(), reference::lqr(&slow).0.as_slice(), 1e-3);
}

#[test]
fn a_given_terminal_matrix_is_used() {
    let p = reference::lqr(&Cart::<Cached>::new()).1;
    let matrix = Box::leak(Box::new([0, 1].map(|i| [0, 1].map(|j| p[(i, j)] as f32))));
    let cart = Cart::<Cached>::new().with(|cart| cart.terminal = Terminal::Matrix(matrix));
    let expected = reference::solve(&cart, [0.5, 0.0], &ORIGIN, N).unwrap();
    assert_close(
        cart.controller().step([0.5, 0.0], &ORIGIN).unwrap().inputs.as_flattened(),
        &expected,
        1e-3,
    );
}
