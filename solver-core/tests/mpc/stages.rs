//! Stages of different lengths.

use mbal::mpc::{
    Bounds, Controller, Discrete, Integrator, Model, Stage, Term, Terminal, Timing, Weights,
    stage_time,
};
use mbal::{Scalar, Settings, Status};
use nalgebra::{DMatrix, DVector};

use crate::reference::interior_point;
use crate::support::*;

on_both_solvers!(
    the_plan_agrees_with_the_reference,
    the_warm_start_moves_on_by_time,
    the_lqr_weight_goes_on_with_the_last_length
);

const STRETCHES: [f32; N] = [1.0, 1.0, 0.5, 0.25, 2.0, 2.0, 3.0, 4.0, 4.0, 4.0];

/// The cart. With the usual stretches, it has a cost on its position plus its speed.
struct Stretched<I> {
    cart: Cart<I>,
    stretches: [f32; N],
}

impl<I: Integrator> Model<2, 1, 1> for Stretched<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn stretch(&self, stage: Stage) -> f32 {
        self.stretches[stage.index.min(N - 1)]
    }

    fn dynamics<S: Scalar>(&self, x: [S; 2], u: [S; 1], stage: Stage) -> [S; 2] {
        self.cart.dynamics(x, u, stage)
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        self.cart.weights
    }

    fn terminal(&self) -> Terminal<'_, 2> {
        self.cart.terminal
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        self.cart.bounds
    }

    fn terms<S: Scalar>(&self, x: [S; 2], _: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::squared(x[0] + x[1], 2.0).when(self.stretches == STRETCHES)]
    }

    fn timing(&self) -> Timing {
        self.cart.timing
    }
}

fn controller<I: Integrator, const H: usize>(
    cart: Cart<I>,
) -> Controller<Stretched<I>, f64, 2, 1, H, 1> {
    Controller::new(Stretched { cart, stretches: STRETCHES }, Settings::new())
}

fn the_plan_agrees_with_the_reference<I: Integrator>() {
    let (w, rate, pace) = (0.5, 0.25, 0.5);
    let cart = Cart::<I>::new().with(|cart| {
        (cart.terminal, cart.timing) = (Terminal::Stage, Timing::new().period(DT / 2.0));
        cart.weights.change = Some([w as f32]);
        cart.bounds.change = Some(([-rate as f32], [rate as f32]));
    });
    // Each quantity is a row over the inputs and 1.
    let unit = |j: usize| DVector::from_fn(N + 1, |i, _| f64::from(i == j));
    let (mut position, mut speed, mut last) = (unit(N) * 2.0, unit(N) * 0.0, unit(N) * 0.0);
    let (mut cost, mut rows, mut gap) = (DMatrix::zeros(N + 1, N + 1), Vec::new(), pace);
    for k in 0..N {
        let (steps, next) = (f64::from(STRETCHES[k]), f64::from(STRETCHES[(k + 1).min(N - 1)]));
        let (dt, u) = (steps * f64::from(DT), unit(k));
        position += &speed * dt + &u * (dt * dt / 2.0);
        speed += &u * dt;
        let (change, sum) = (&u - &last, &position + &speed);
        for (row, weight) in [
            (&position, 10.0 * next),
            (&speed, next),
            (&sum, 2.0 * next),
            (&u, 0.1 * steps),
            (&change, w / gap),
        ] {
            cost += row * row.transpose() * weight;
        }
        for (row, limit) in [(&u, 1.0), (&change, rate * gap)] {
            rows.extend([(row.clone(), -limit), (-row, -limit)]);
        }
        (last, gap) = (u, steps);
    }
    let expected = interior_point(
        &cost.view((0, 0), (N, N)).into(),
        &DVector::from_fn(N, |i, _| cost[(i, N)]),
        &DMatrix::from_fn(rows.len(), N, |i, j| rows[i].0[j]),
        &DVector::from_fn(rows.len(), |i, _| rows[i].1),
    );
    let mut controller = controller::<I, N>(cart);
    let solution = controller.step([2.0, 0.0], &[[0.0; 2]]).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(solution.inputs.as_flattened(), &expected.unwrap(), 1e-4);
}

fn the_warm_start_moves_on_by_time<I: Integrator>() {
    for period in [DT, DT / 4.0] {
        let cart = Cart::<I>::new().with(|cart| cart.timing = Timing::new().period(period));
        let mut controller = controller::<I, N>(cart);
        let times: Vec<_> =
            (0..=N).map(|k| f64::from(stage_time(controller.model(), Stage::new(k, N)))).collect();
        assert_close(&[times[0], times[3], times[N]], &[0.0, 0.25, 2.175], 1e-6);
        let solution = controller.step([0.3, 0.0], &[[0.0; 2]]).unwrap();
        let inputs = solution.inputs.concat();
        let positions: Vec<_> =
            [solution.start].into_iter().chain(solution.states).map(|x| x[0]).collect();
        let later = |values: &[f64], k: usize| {
            let time = (times[k] + f64::from(period)).min(times[values.len() - 1]);
            let j = times[1..].iter().position(|&end| time <= end).unwrap();
            values[j] + (values[j + 1] - values[j]) * (time - times[j]) / (times[j + 1] - times[j])
        };
        // With no state to plan from, the answer is the warm start itself.
        let coasting = controller.step([f64::NAN; 2], &[[0.0; 2]]).unwrap();
        for k in 0..N {
            assert_close(&coasting.inputs[k], &[later(&inputs, k)], 1e-5);
            assert_close(&coasting.states[k][..1], &[later(&positions, k + 1)], 1e-5);
        }
    }
}

fn the_lqr_weight_goes_on_with_the_last_length<I: Integrator>() {
    let cart = |terminal| {
        Cart::<I>::new().with(|cart| {
            (cart.bounds, cart.terminal, cart.weights.change) =
                (Bounds::new(), terminal, Some([300.0]));
        })
    };
    let (mut short, mut long) =
        (controller::<I, N>(cart(Terminal::Lqr)), controller::<I, 100>(cart(Terminal::Stage)));
    let expected = long.step([1.0, 0.0], &[[0.0; 2]]).unwrap().inputs[..N].concat();
    assert_close(
        short.step([1.0, 0.0], &[[0.0; 2]]).unwrap().inputs.as_flattened(),
        &expected,
        1e-5,
    );
}

#[test]
fn a_length_that_makes_no_sense_is_named() {
    fn error<I: Integrator>(stage: usize, steps: f32) -> String {
        let mut controller = controller::<I, N>(Cart::new());
        controller.model_mut().stretches = [1.0; N];
        controller.model_mut().stretches[stage] = steps;
        controller.prepare().unwrap_err().to_string()
    }
    assert_eq!(error::<Riccati>(3, 0.0), "stretch[3] must be above zero");
    assert_eq!(error::<Cached>(9, -1.0), "stretch[9] must be above zero");
    assert_eq!(error::<Riccati>(4, f32::NAN), "stretch[4] is not a finite number");
    assert_eq!(
        error::<Riccati>(0, 2.0),
        "stretch[0] must be 1, since the first stage lasts one time step"
    );
    assert_eq!(
        error::<Discrete>(2, 2.0),
        "stretch[2] must be 1 with `Discrete`, whose step has one length"
    );
    assert_eq!(error::<Alternating>(2, 2.0), "stretch[2] must be 1 with `Admm`: use `Linear`");
}
