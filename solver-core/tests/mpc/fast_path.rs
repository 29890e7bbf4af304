//! What the linear fast path keeps between calls must not change its answers.

use mbal::mpc::{Controller, Terminal, advance};
use mbal::{Settings, Status};

use crate::reference;
use crate::support::*;

/// The reference solver's problem, with its weight given as a matrix so that the gains differ by stage.
fn staged(cart: Cart<Cached>) -> Cart<Cached> {
    let p = reference::lqr(&cart).1;
    let matrix = Box::leak(Box::new([0, 1].map(|i| [0, 1].map(|j| p[(i, j)] as f32))));
    cart.with(|cart| cart.terminal = Terminal::Matrix(matrix))
}

/// Flies the cart, holds every plan against the reference solver's, and returns the first inputs.
fn fly_checked<const H: usize>(
    controller: &mut Controller<Cart<Cached>, f32, 2, 1, H>,
    mut x: [f32; 2],
    steps: usize,
    target: impl Fn(usize) -> [f32; 2],
) -> Vec<f32> {
    let cart = *controller.model();
    let mut step = |now: usize| {
        let targets: Vec<_> = (1..=H).map(|k| target(now + k)).collect();
        let expected = reference::solve(&cart, x, &targets, H).unwrap();
        let solution = controller.step(x, &targets).unwrap();
        assert_eq!(solution.status, Status::Solved, "step {now}");
        assert_close(solution.inputs.as_flattened(), &expected, 5e-3);
        x = advance(&cart, x, solution.input);
        solution.input[0]
    };
    (0..steps).map(&mut step).collect()
}

#[test]
fn steps_in_the_target_are_seen_as_they_come_nearer() {
    let mut controller = staged(Cart::new().speed_limit(0.45)).controller();
    let target =
        |k| [[0.0, 0.3, -0.2, 0.3][[12, 15, 31].iter().filter(|&&at| k >= at).count()], 0.0];
    fly_checked(&mut controller, [0.1, 0.0], 34, target);
}

#[test]
fn a_cart_that_drives_away_from_zero_keeps_its_plan() {
    // It passes the distance at which rollouts begin to measure from x₀.
    let mut controller = staged(Cart::new()).controller();
    fly_checked(&mut controller, [100.0, 5.0], 20, |k| [100.2 + 0.5 * k as f32, 5.0]);
}

#[test]
fn a_working_set_that_outgrows_the_table_is_solved_and_reset_brings_the_table_back() {
    let cart = Cart::new().with(|cart| cart.bounds = cart.bounds.state([-9.0, -0.45], [9.0, 0.45]));
    let mut controller = Controller::<_, f32, 2, 1, 30>::new(staged(cart), Settings::new());
    let first = fly_checked(&mut controller, [1.3, 0.0], 6, |_| [0.0; 2]);
    controller.reset();
    assert_eq!(fly_checked(&mut controller, [1.3, 0.0], 6, |_| [0.0; 2]), first);
}

#[test]
fn a_long_horizon_with_no_table_sheds_and_regains_its_rows() {
    let cart = staged(Cart::new().speed_limit(0.45));
    let mut controller = Controller::<_, f32, 2, 1, 60>::new(cart, Settings::new());
    fly_checked(&mut controller, [2.1, 0.0], 12, |_| [0.0; 2]);
}

#[test]
fn limits_that_hold_along_the_whole_horizon_take_one_iteration_at_most() {
    let mut controller = staged(Cart::new().speed_limit(0.45)).controller::<f32>();
    let mut iterations = Vec::new();
    // For longer than a steady set keeps its pushes.
    fly(&mut controller, [9.0, -0.45], [0.0; 2], 150, |x, solution| {
        assert_eq!(solution.status, Status::Solved);
        assert_close(&[x[1], solution.states[N - 2][1]], &[-0.45; 2], 2e-4);
        iterations.push(solution.iterations);
    });
    assert!(iterations[1..].iter().all(|&count| count <= 1), "{iterations:?}");
}
