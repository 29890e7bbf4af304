//! Limits and weights on the input's change.

use mbal::mpc::{Bounds, Controller, Discrete, Model, Stage, Term, Terminal, Weights};
use mbal::{Scalar, Settings, Status};

use crate::support::*;

/// The cart as one would write it by hand: the last input is a state, and the change is the input.
struct Augmented {
    change_weight: f32,
    change_limit: f32,
}

impl Model<3, 1, 1> for Augmented {
    type Integrator = Discrete;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(
        &self,
        [position, speed, last]: [S; 3],
        [change]: [S; 1],
        _: Stage,
    ) -> [S; 3] {
        let u = last + change;
        [position + speed * DT + u * (DT * DT / 2.0), speed + u * DT, u]
    }

    fn weights(&self, _: Stage) -> Weights<3, 1> {
        Weights::new([10.0, 1.0, 0.1], [self.change_weight])
    }

    fn bounds(&self, _: Stage) -> Bounds<3, 1> {
        Bounds::new().input([-self.change_limit], [self.change_limit])
    }

    fn terms<S: Scalar>(&self, x: [S; 3], u: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::within(x[2] + u[0], -1.0, 1.0)]
    }
}

fn cart(change_weight: f32, change_limit: f32) -> Cart<Cached> {
    Cart::new().with(|cart| {
        cart.terminal = Terminal::Stage;
        cart.weights.change = (change_weight > 0.0).then_some([change_weight]);
        cart.bounds.change = change_limit.is_finite().then_some(([-change_limit], [change_limit]));
    })
}

#[test]
fn agrees_with_the_hand_augmented_model() {
    for (change_weight, change_limit) in [(0.0, 0.15), (2.0, FREE), (0.5, 0.3)] {
        let mut by_hand = Controller::<_, f64, 3, 1, N, 1>::new(
            Augmented { change_weight, change_limit },
            Settings::new(),
        );
        let mut controller = cart(change_weight, change_limit).controller();
        let mut last = 0.4;
        controller.set_last_input([last]).unwrap();
        fly(&mut controller, [1.5, 0.0], [0.0; 2], 50, |x, solution| {
            let expected = by_hand.step([x[0], x[1], last].map(f64::from), &[[0.0; 3]]).unwrap();
            assert_eq!(
                (solution.status, expected.status),
                (Status::Solved, Status::Solved),
                "{x:?}"
            );
            let inputs: Vec<_> = expected.states.iter().map(|x| x[2]).collect();
            assert_close(solution.inputs.as_flattened(), &inputs, 5e-3);
            last = solution.input[0];
        });
    }
}

#[test]
fn the_applied_input_keeps_its_limit_on_any_budget() {
    for budget in [0, 1, 2, 5] {
        let mut controller = cart(0.0, 0.125).controller();
        controller.settings_mut().budget = Some(budget);
        let mut last = -1.0;
        controller.set_last_input([last]).unwrap();
        fly(&mut controller, [-1.5, 0.0], [0.0; 2], 40, |_, solution| {
            assert!((last - 0.125..=last + 0.125).contains(&solution.input[0]));
            let largest = solution
                .inputs
                .windows(2)
                .map(|pair| (pair[1][0] - pair[0][0]).abs())
                .fold(0.125, f32::max);
            assert_close(&[solution.violation], &[largest - 0.125], 1e-6);
            last = solution.input[0];
        });
    }
}

#[test]
fn the_inputs_own_bounds_win_and_the_broken_limit_is_reported() {
    let mut controller = cart(0.0, 0.1).controller();
    controller.set_last_input([1.5]).unwrap();
    let solution = controller.step([1.0, 0.0], &ORIGIN).unwrap();
    assert_eq!((solution.input, solution.status), ([1.0], Status::Infeasible));
    assert_close(&[solution.violation], &[0.4], 1e-6);
}

#[test]
fn a_weight_on_change_needs_no_bounds() {
    let mut controller = cart(2.0, FREE).with(|cart| cart.bounds = Bounds::new()).controller();
    assert_eq!(controller.step([1.0, 0.0], &ORIGIN).unwrap().status, Status::Solved);
}
