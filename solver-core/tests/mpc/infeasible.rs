//! Limits that cannot be met, and limits with a price.

use mbal::Status;
use mbal::mpc::{Bounds, Integrator, Terminal};

use crate::reference;
use crate::support::*;

on_both_solvers!(
    a_broken_limit_is_reported_and_steered_back_to,
    multipliers_do_not_wind_up,
    a_high_price_agrees_with_the_hard_limit,
    a_limit_that_is_hard_to_move_is_still_met
);

fn a_broken_limit_is_reported_and_steered_back_to<I: Integrator>() {
    let mut controller = Cart::<I>::new().speed_limit(0.5).controller();
    // The target is ahead, but braking flat out is the way to break the limit least.
    let end = fly(&mut controller, [0.0, 1.55], [6.0, 0.0], 200, |x, solution| {
        if x[1] > 0.61 {
            assert_eq!((solution.status, solution.input), (Status::Infeasible, [-1.0]), "{x:?}");
            assert_close(&[solution.violation], &[x[1] - 0.1 - 0.5], 1e-5);
            assert!(solution.iterations <= 20, "{solution:?}");
        } else if x[1] < 0.59 {
            assert_eq!(solution.status, Status::Solved, "{x:?}");
        }
    });
    assert_close(&end, &[6.0, 0.0], 1e-2);
}

fn multipliers_do_not_wind_up<I: Integrator>() {
    let cart = || Cart::<I>::new().speed_limit(0.5);
    for (budget, easy) in
        [100, 3].into_iter().flat_map(|budget| [(budget, [0.05, 0.0]), (budget, [1.0, 0.0])])
    {
        let cold = cart().controller().step(easy, &ORIGIN).unwrap().iterations;
        let mut controller = cart().controller();
        controller.settings_mut().budget = Some(budget);
        for _ in 0..200 {
            assert_ne!(controller.step([0.0, 5.0], &ORIGIN).unwrap().status, Status::Solved);
        }
        controller.settings_mut().budget = None;
        let solution = controller.step(easy, &ORIGIN).unwrap();
        assert_eq!(solution.status, Status::Solved);
        assert!(
            solution.iterations <= 2 * cold,
            "{} against {cold} from {easy:?}",
            solution.iterations
        );
        assert_close(
            solution.inputs.as_flattened(),
            &reference::solve(&cart(), easy, &ORIGIN, N).unwrap(),
            3e-3,
        );
    }
}

fn a_high_price_agrees_with_the_hard_limit<I: Integrator>() {
    let hard = || Cart::<I>::new().speed_limit(0.45);
    let mut soft = hard().with(|cart| cart.bounds = cart.bounds.soft([1e4; 2])).controller();
    let solution = soft.step([2.0, 0.0], &ORIGIN).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(
        solution.inputs.as_flattened(),
        &reference::solve(&hard(), [2.0, 0.0], &ORIGIN, N).unwrap(),
        3e-3,
    );
}

fn a_limit_that_is_hard_to_move_is_still_met<I: Integrator>() {
    // The wall is one step away, and an input moves the position by only dt²/2 in that time.
    let cart =
        || Cart::<I>::new().with(|cart| cart.bounds = Bounds::new().state([-FREE; 2], [1.0, FREE]));
    let (start, target) = ([0.99, 1.0], [[1.0, 0.0]]);
    let mut controller = cart().controller();
    let solution = controller.step(start, &target).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(
        &solution.input,
        &reference::solve(&cart(), start, &target, N).unwrap()[..1],
        0.03,
    );
}

#[test]
fn a_low_price_is_paid() {
    // With no weight on the input or the position, each speed v minimises ½(v − 2)² + price·(v − 1)₊.
    for (price, speed) in [(0.25, 1.75), (0.9, 1.1), (3.0, 1.0)] {
        let cart = Cart::<Riccati>::new().speed_limit(1.0).with(|cart| {
            (cart.weights.state, cart.weights.input, cart.terminal) =
                ([0.0, 1.0], [0.0], Terminal::Stage);
            cart.bounds = cart.bounds.input([-FREE], [FREE]).soft([FREE, price]);
        });
        let mut controller = cart.controller::<f32>();
        let solution = controller.step([0.0; 2], &[[0.0, 2.0]]).unwrap();
        assert_eq!(solution.status, Status::Solved, "price {price}");
        assert_close(&solution.states.iter().map(|x| x[1]).collect::<Vec<_>>(), &[speed; N], 3e-3);
        assert_close(&[solution.violation], &[speed - 1.0], 3e-3);
    }
}

#[test]
fn both_solvers_pay_the_same_price() {
    fn plan<I: Integrator>() -> Vec<f32> {
        let cart = Cart::<I>::new()
            .speed_limit(0.2)
            .with(|cart| cart.bounds = cart.bounds.soft([FREE, 2.0]));
        let mut controller = cart.controller();
        let solution = controller.step([1.0, 0.0], &ORIGIN).unwrap();
        assert!(solution.status == Status::Solved && solution.violation > 0.1, "{solution:?}");
        solution.inputs.concat()
    }
    assert_close(&plan::<Cached>(), &plan::<Riccati>(), 1e-2);
}
