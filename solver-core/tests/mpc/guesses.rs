//! A first guess from the caller.

use std::array::from_fn;

use mbal::mpc::{Integrator, Solution, Stage, Term, Weights};
use mbal::{Scalar, Status};

use crate::plants::*;
use crate::support::*;

const GOAL: [[f32; 2]; 1] = [[2.0, 0.0]];

/// A point that is driven by its velocity, with a disc a little off its straight path.
#[derive(Clone, Copy)]
struct Detour;

impl Equations<2, 2, 1> for Detour {
    fn rate<S: Scalar>(&self, _: [S; 2], u: [S; 2], _: Stage) -> [S; 2] {
        u
    }

    fn terms<S: Scalar>(&self, [x, y]: [S; 2], _: [S; 2], _: Stage) -> [Term<S>; 1] {
        [Term::at_least(((x - 1.0).powi(2) + (y - 0.05).powi(2)).sqrt(), 0.4)]
    }
}

fn detour<I>() -> Plant<Detour, I, 2, 2, 1> {
    plant(Detour, 0.1, Weights::new([1.0; 2], [0.1; 2])).inputs([-1.5; 2], [1.5; 2]).under()
}

#[track_caller]
fn assert_passes_on(side: f32, solution: &Solution<f32, 2, 2>) {
    let abreast = solution.states.iter().find(|x| x[0] >= 1.0);
    let is_right = abreast.is_some_and(|x| x[1] * side > 0.25);
    assert!(solution.status == Status::Solved && is_right, "side {side}: {solution:?}");
}

fn inputs_choose_the_side<I: Integrator>() {
    let mut controller = detour::<I>().controller::<20>();
    // The first guess meets a cold controller, and the others a warm start on the wrong side.
    for side in [1.0, -1.0, 1.0] {
        let inputs: [_; 20] = from_fn(|k| [1.0, if k < 10 { 0.7 * side } else { -0.7 * side }]);
        controller.guess_inputs(&inputs).unwrap();
        assert_passes_on(side, &controller.step([0.0; 2], &GOAL).unwrap());
    }
}

fn a_rough_path_chooses_the_side<I: Integrator>() {
    let mut controller = detour::<I>().controller::<20>();
    for side in [1.0, -1.0, 1.0] {
        let path: [_; 20] = from_fn(|k| {
            [0.1 * (k + 1) as f32, if (4..15).contains(&k) { 0.6 * side } else { 0.0 }]
        });
        controller.guess_plan(&[[0.0; 2]; 20], &path).unwrap();
        assert_passes_on(side, &controller.step([0.0; 2], &GOAL).unwrap());
    }
}

fn a_bad_guess_is_named_and_the_warm_start_kept<I: Integrator + Copy>() {
    let mut controller = Cart::<I>::new().speed_limit(0.5).controller::<f32>();
    let x = fly(&mut controller, [2.0, 0.0], [0.0; 2], 3, |_, _| {});
    let mut untouched = controller.clone();
    let (inputs, states) = ([[0.5]; N], [[0.5; 2]; N]);
    let (mut bad_inputs, mut bad_states) = (inputs, states);
    (bad_inputs[3][0], bad_states[7][1]) = (f32::NAN, FREE);
    for (result, words) in [
        (controller.guess_inputs(&bad_inputs), "guess.inputs[3] is not a finite number"),
        (controller.guess_inputs(&[]), "guess.inputs must be as long as the horizon"),
        (controller.guess_inputs(&[[0.0]; N + 1]), "guess.inputs must be as long as the horizon"),
        (controller.guess_plan(&bad_inputs, &states), "guess.inputs[3] is not a finite number"),
        (controller.guess_plan(&inputs, &bad_states), "guess.states[7] is not a finite number"),
        (
            controller.guess_plan(&inputs, &states[1..]),
            "guess.states must be as long as the horizon",
        ),
    ] {
        assert_eq!(result.unwrap_err().to_string(), words);
    }
    let (after, expected) =
        (controller.step(x, &ORIGIN).unwrap(), untouched.step(x, &ORIGIN).unwrap());
    assert_eq!((after.inputs, after.iterations), (expected.inputs, expected.iterations));
}

fn a_guess_beyond_the_bounds_does_no_harm<I: Integrator>() {
    let cart = Cart::<I>::new().speed_limit(0.5);
    let best = crate::reference::solve(&cart, [2.0, 0.0], &ORIGIN, N).unwrap();
    let mut controller = cart.controller::<f32>();
    controller.guess_plan(&[[50.0]; N], &[[-30.0, 20.0]; N]).unwrap();
    let solution = controller.step([2.0, 0.0], &ORIGIN).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(solution.inputs.as_flattened(), &best, 5e-3);
}

on_both_solvers!(
    inputs_choose_the_side,
    a_rough_path_chooses_the_side,
    a_bad_guess_is_named_and_the_warm_start_kept,
    a_guess_beyond_the_bounds_does_no_harm
);

#[test]
fn admm_takes_a_guess_and_settles_on_the_same_plan() {
    a_bad_guess_is_named_and_the_warm_start_kept::<Alternating>();
    let cart = Cart::<Alternating>::new();
    let best = crate::reference::solve(&cart, [0.5, 0.0], &ORIGIN, N).unwrap();
    let mut controller = cart.controller::<f32>();
    controller.settings_mut().budget = Some(3000);
    controller.guess_plan(&[[0.7]; N], &[[1.0; 2]; N]).unwrap();
    assert_close(controller.step([0.5, 0.0], &ORIGIN).unwrap().inputs.as_flattened(), &best, 2e-2);
}
