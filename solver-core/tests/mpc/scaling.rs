//! Weights and units far from one.

use mbal::mpc::{Bounds, Controller, Integrator, Model, Stage, Terminal, Weights};
use mbal::{Scalar, Settings, Status};

use crate::support::*;

on_both_solvers!(
    the_scale_of_the_cost_and_the_units_change_nothing,
    extreme_weights_agree_with_double_precision,
    a_bounded_state_needs_no_weight,
    a_limit_far_from_the_origin_holds_in_double_precision
);

/// The inputs and total iterations of a closed loop, with the cost and the unit of length scaled.
fn scaled_run<I: Integrator>(cost: f32, length: f32) -> (Vec<f32>, u32) {
    let cart = Cart::<I>::new().speed_limit(0.45 * length).with(|cart| {
        cart.thrust = length;
        cart.weights =
            Weights::new([10.0, 1.0].map(|q| q * cost / (length * length)), [0.1 * cost]);
    });
    let (mut inputs, mut iterations) = (Vec::new(), 0);
    fly(&mut cart.controller(), [length, 0.0], [0.0; 2], 40, |_, solution| {
        assert_eq!(solution.status, Status::Solved, "cost × {cost}, length × {length}");
        inputs.push(solution.input[0]);
        iterations += solution.iterations;
    });
    (inputs, iterations)
}

fn the_scale_of_the_cost_and_the_units_change_nothing<I: Integrator>() {
    let (inputs, iterations) = scaled_run::<I>(1.0, 1.0);
    for (cost, length) in [(1e4, 1.0), (1e-4, 1.0), (1.0, 1e3)] {
        let (scaled_inputs, scaled_iterations) = scaled_run::<I>(cost, length);
        assert_close(&scaled_inputs, &inputs, 3e-3);
        assert!(
            scaled_iterations.abs_diff(iterations) <= 2 + iterations / 5,
            "{scaled_iterations} against {iterations}"
        );
    }
}

/// Position, speed and acceleration, driven by jerk.
struct Triple<I>(Weights<3, 1>, std::marker::PhantomData<I>);

impl<I: Integrator> Model<3, 1> for Triple<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 3], u: [S; 1], _: Stage) -> [S; 3] {
        [x[1], x[2], u[0]]
    }

    fn weights(&self, _: Stage) -> Weights<3, 1> {
        self.0
    }

    fn terminal(&self) -> Terminal<'_, 3> {
        Terminal::Lqr
    }

    fn bounds(&self, _: Stage) -> Bounds<3, 1> {
        Bounds::new().input([-1.0], [1.0]).state([-FREE, -0.6, -0.35], [FREE, 0.6, 0.35])
    }
}

fn extreme_weights_agree_with_double_precision<I: Integrator>() {
    for (q, r) in
        [([100.0, 1e7, 1000.0], 1.0), ([10.0, 1.0, 1.0], 5e-7), ([100.0, 1e7, 1000.0], 5e-7)]
    {
        let model = || Triple::<I>(Weights::new(q, [r]), std::marker::PhantomData);
        let mut single = Controller::<_, f32, 3, 1, N>::new(model(), Settings::new());
        // The states come from the loop in single precision, so they are only as feasible as that keeps them.
        let mut double =
            Controller::<_, f64, 3, 1, N>::new(model(), Settings::new().feasibility(1e-4));
        fly(&mut single, [1.0, 0.45, 0.3], [0.0; 3], 50, |x, solution| {
            let exact = double.step(x.map(f64::from), &[[0.0; 3]]).unwrap();
            assert_eq!(
                (solution.status, exact.status),
                (Status::Solved, Status::Solved),
                "{q:?} {r} {x:?}"
            );
            assert_close(&solution.input, &exact.input, 5e-3);
        });
    }
}

fn a_bounded_state_needs_no_weight<I: Integrator>() {
    let model = Triple::<I>(Weights::new([1e-6, 0.0, 0.0], [1.0]), std::marker::PhantomData);
    let mut controller = Controller::<_, f32, 3, 1, N>::new(model, Settings::new());
    let mut fastest = 0.0f32;
    fly(&mut controller, [1.0, 0.45, 0.3], [0.0; 3], 50, |x, solution| {
        assert_eq!(solution.status, Status::Solved, "{x:?}");
        fastest = fastest.max(x[1]);
    });
    assert_close(&[fastest], &[0.6], 1e-4);
}

fn a_limit_far_from_the_origin_holds_in_double_precision<I: Integrator>() {
    let cart =
        Cart::<I>::new().with(|cart| cart.bounds = cart.bounds.state([-FREE; 2], [5e6, FREE]));
    let mut controller = cart.controller::<f64>();
    let solution = controller.step([5e6 - 0.1, 0.0], &[[5e6 + 0.3, 0.0]]).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(&[solution.states[N - 1][0]], &[5e6], 1e-6);
}
