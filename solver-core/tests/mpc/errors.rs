//! Mistakes in a model or its settings.

use mbal::mpc::{Controller, Euler, Linear, Model, Stage, Term, Terminal, Timing, Weights};
use mbal::{Fault, Scalar, Settings, Status};

use crate::support::*;

#[test]
fn each_mistake_in_a_model_is_named_and_can_be_put_right() {
    type Mistake = fn(&mut Cart<Cached>);
    let mistakes: [(Mistake, &str); 17] = [
        (|cart| cart.bounds.input_min = [2.0], "bounds.input[0] has its min above its max"),
        (|cart| cart.bounds.state_max[1] = f32::NAN, "bounds.state[1] is not a finite number"),
        (|cart| cart.bounds.state_min[0] = FREE, "bounds.state[0] is not a finite number"),
        (|cart| cart.bounds.state_price[1] = 0.0, "bounds.state_price[1] must be above zero"),
        (
            |cart| cart.bounds.change = Some(([1.0], [-1.0])),
            "bounds.change[0] has its min above its max",
        ),
        (
            |cart| cart.bounds.change = Some(([0.5], [0.5])),
            "bounds.change[0] must be a range that includes zero",
        ),
        (|cart| cart.weights.state[1] = -1.0, "weights.state[1] is negative"),
        (|cart| cart.weights.input = [f32::NAN], "weights.input[0] is not a finite number"),
        (|cart| cart.weights.rest = [FREE], "weights.rest[0] is not a finite number"),
        (|cart| cart.weights.change = Some([-1.0]), "weights.change[0] is negative"),
        (|cart| cart.time_step = 0.0, "time_step must be above zero"),
        (
            |cart| cart.timing = Timing::new().period(1.0),
            "timing.period must be at most the time step",
        ),
        (
            |cart| cart.timing = Timing::new().delay(0.9),
            "timing.delay must be in seconds, and at most eight periods",
        ),
        (|cart| cart.terminal = Terminal::Scaled(-1.0), "terminal is negative"),
        (
            |cart| cart.terminal = Terminal::Matrix(&[[1.0, 2.0], [2.0, 1.0]]),
            "terminal[1] is negative",
        ),
        (|cart| cart.thrust = f32::NAN, "dynamics is not a finite number"),
        (
            |cart| cart.thrust = 0.0,
            "terminal has no LQR solution: near `weights.rest`, the inputs cannot steady the states",
        ),
    ];
    let mut controller = Cart::<Cached>::new().controller();
    let expected = controller.step([0.3, 0.0], &ORIGIN).unwrap().inputs.concat();
    for (mistake, message) in mistakes {
        mistake(controller.model_mut());
        for _ in 0..2 {
            assert_eq!(controller.step([0.3, 0.0], &ORIGIN).unwrap_err().to_string(), message);
        }
        *controller.model_mut() = Cart::new();
        let solution = controller.step([0.3, 0.0], &ORIGIN).unwrap();
        assert_eq!(solution.status, Status::Solved);
        assert_close(solution.inputs.as_flattened(), &expected, 1e-3);
    }
}

#[test]
fn each_mistake_in_a_call_is_named() {
    let mut controller = Cart::<Cached>::new().controller::<f32>();
    assert_eq!(
        controller.step([0.0; 2], &[]).unwrap_err().to_string(),
        "targets needs at least one entry"
    );
    assert_eq!(controller.set_last_input([f32::NAN]).unwrap_err().field, "input");
    for (settings, field) in [
        (Settings::new().tolerance(0.0), "settings.tolerance"),
        (Settings::new().feasibility(f32::NAN), "settings.feasibility"),
        (Settings::new().stiffness(-1.0), "settings.stiffness"),
    ] {
        *controller.settings_mut() = settings;
        assert_eq!(controller.prepare().unwrap_err().field, field);
    }
}

struct Pendulum {
    gravity: f32,
    price: f32,
}

impl Model<2, 1, 1> for Pendulum {
    type Integrator = Linear<Euler>;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 2], u: [S; 1], _: Stage) -> [S; 2] {
        [x[1], x[0].sin() * self.gravity + u[0]]
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        Weights::new([1.0; 2], [1.0])
    }

    fn terms<S: Scalar>(&self, x: [S; 2], _: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::at_most(x[0], 1.0).soft(self.price)]
    }
}

#[test]
fn a_false_claim_of_linearity_and_a_bad_term_are_found() {
    let prepare = |gravity, price| {
        Controller::<_, f32, 2, 1, N, 1>::new(Pendulum { gravity, price }, Settings::new())
            .prepare()
    };
    assert_eq!(prepare(0.0, 1.0), Ok(()));
    let error = prepare(9.81, 1.0).unwrap_err();
    assert_eq!((error.field, error.index, error.fault), ("dynamics", Some(1), Fault::NotLinear));
    assert_eq!(prepare(0.0, -1.0).unwrap_err().to_string(), "terms.price[0] must be above zero");
}
