//! The integrators' orders, and cheaper derivatives.

use std::marker::PhantomData;

use mbal::mpc::{
    Approximate, Controller, Euler, Integrator, Midpoint, Model, Rk3, Rk4, Stage, Weights, advance,
};
use mbal::{Scalar, Settings, Status};

use crate::support::*;

/// dx/dt = u − x². With no input, x(t) = 1/(t + 1/x₀).
struct Decay<I>(f32, PhantomData<I>);

impl<I: Integrator> Model<1, 1> for Decay<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        self.0
    }

    fn dynamics<S: Scalar>(&self, [x]: [S; 1], [u]: [S; 1], _: Stage) -> [S; 1] {
        [u - x * x]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [0.5])
    }
}

/// The plan's inputs and status, having checked that the solver predicts as `advance` does.
fn plan<I: Integrator>(settings: Settings) -> (Vec<f64>, Status) {
    let model = || Decay::<I>(DT, PhantomData);
    let mut controller = Controller::<_, f64, 1, 1, N>::new(model(), settings);
    let solution = controller.step([1.0], &[[2.0]]).unwrap();
    assert_close(
        solution.states.as_flattened(),
        simulate(&model(), [1.0], &solution).as_flattened(),
        1e-12,
    );
    (solution.inputs.concat(), solution.status)
}

fn has_order<I: Integrator>(order: f64) {
    let error = |dt: f32| {
        advance(&Decay::<I>(dt, PhantomData), [1.0], [0.0])[0] - 1.0 / (1.0 + f64::from(dt))
    };
    // The error of one step is of one order more than the method.
    assert_close(&[(error(1.0 / 128.0) / error(1.0 / 256.0)).log2()], &[order + 1.0], 0.1);
    assert_eq!(plan::<I>(Settings::new()).1, Status::Solved);
}

#[test]
fn each_integrator_has_its_order() {
    has_order::<Euler>(1.0);
    has_order::<Midpoint>(2.0);
    has_order::<Rk3>(3.0);
    has_order::<Rk4>(4.0);
}

#[test]
fn cheaper_derivatives_come_close_and_never_claim_to_solve() {
    let (inputs, status) = plan::<Approximate<Rk4, Midpoint>>(Settings::new().tolerance(1e-2));
    assert_eq!(status, Status::Stalled);
    assert_close(&inputs, &plan::<Rk4>(Settings::new()).0, 2e-2);
}
