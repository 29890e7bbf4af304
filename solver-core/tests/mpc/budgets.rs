//! Solves that stop early.

use mbal::mpc::{Bounds, Integrator};
use mbal::{Settings, Status};

use crate::reference;
use crate::support::*;

on_both_solvers!(
    any_budget_gives_inputs_within_bounds_and_the_true_violation,
    narrow_and_equal_bounds_are_solved,
    the_stop_callback_ends_a_solve,
    an_unreachable_tolerance_stalls_with_a_good_answer
);

#[test]
fn admm_stops_early_as_safely() {
    any_budget_gives_inputs_within_bounds_and_the_true_violation::<Alternating>();
    the_stop_callback_ends_a_solve::<Alternating>();
}

const INPUT_BOUNDS: [(f32, f32); 4] = [(-1.0, 1.0), (0.0, 1e-5), (0.3, 0.3), (-FREE, -0.1)];

fn any_budget_gives_inputs_within_bounds_and_the_true_violation<I: Integrator>() {
    for budget in [0, 1, 2, 5, 100] {
        for (min, max) in INPUT_BOUNDS {
            let cart = || {
                Cart::<I>::new()
                    .with(|cart| cart.bounds = Bounds::new().input([min], [max]))
                    .speed_limit(0.5)
            };
            let mut controller = cart().controller();
            *controller.settings_mut() = Settings::new().budget(budget);
            fly(&mut controller, [3.0, 0.4], [0.0; 2], 30, |x, solution| {
                assert_usable(solution, &cart().bounds);
                assert!(solution.iterations <= budget);
                let states = simulate(&cart(), x, solution);
                assert_close(solution.states.as_flattened(), states.as_flattened(), 1e-5);
                assert_close(&[solution.violation], &[excess(&cart().bounds, &states)], 1e-5);
                assert!(solution.status != Status::Solved || solution.violation <= 1e-4);
            });
        }
    }
}

fn narrow_and_equal_bounds_are_solved<I: Integrator>() {
    for (min, max) in INPUT_BOUNDS {
        // From this far, every input sits on the bound that is nearest the target.
        for (position, bound) in [(50.0, min), (-20.0, max), (1e4, min), (1e7, min)]
            .into_iter()
            .filter(|(_, bound)| bound.is_finite())
        {
            let mut controller = Cart::<I>::new()
                .with(|cart| cart.bounds = Bounds::new().input([min], [max]))
                .controller();
            let solution = controller.step([position, 0.0], &ORIGIN).unwrap();
            assert_eq!(solution.status, Status::Solved, "{min} to {max}");
            assert_close(
                solution.inputs.as_flattened(),
                &[bound; N],
                f64::from((max - min).min(1.0)) * 1e-3,
            );
        }
    }
}

fn the_stop_callback_ends_a_solve<I: Integrator>() {
    for allowed in 0..3 {
        let mut controller = Cart::<I>::new().speed_limit(0.45).controller();
        let mut asked = 0;
        let stop = || {
            asked += 1;
            asked > allowed
        };
        let solution = controller.step_until([3.0, 0.0], &ORIGIN, stop).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::Interrupted, allowed));
        assert_usable(&solution, &Cart::<I>::new().bounds);
        assert_eq!(asked, allowed + 1);
    }
}

fn an_unreachable_tolerance_stalls_with_a_good_answer<I: Integrator>() {
    let cart = || Cart::<I>::new().speed_limit(0.45);
    for start in [[0.6, 0.0], [0.03, 0.01], [3.0, 0.3]] {
        let mut controller = cart().controller();
        *controller.settings_mut() = Settings::new().tolerance(1e-12).feasibility(1e-12);
        let solution = controller.step(start, &ORIGIN).unwrap();
        assert_eq!(solution.status, Status::Stalled, "{solution:?}");
        assert!(solution.iterations <= 40, "{solution:?}");
        assert_close(
            solution.inputs.as_flattened(),
            &reference::solve(&cart(), start, &ORIGIN, N).unwrap(),
            1e-3,
        );
    }
}
