//! Steps that reuse the last call's slopes and factors, or skip a pass, against solves that cannot.

use fastrand::Rng;
use mbal::mpc::{Bounds, Controller, Integrator, Stage, Terminal, Weights, advance};
use mbal::{Real, Scalar, Settings, Status};

use crate::plants::{Equations, Misses, Plant, cart_pole, plant};
use crate::properties::between;
use crate::support::*;

/// The cost of a plan for a plant whose terminal weight is its stage's.
fn cost<E, I, T, const NX: usize, const NU: usize>(
    model: &Plant<E, I, NX, NU, 0>,
    mut x: [f64; NX],
    target: [f32; NX],
    inputs: &[[T; NU]],
) -> f64
where
    E: Equations<NX, NU>,
    I: Integrator,
    T: Real,
{
    let stage = |u: &[T; NU]| {
        x = advance(model, x, u.map(T::into));
        model.tracking(x, target, u.map(T::into))
    };
    inputs.iter().map(stage).sum()
}

#[test]
fn a_warm_plan_is_as_good_as_a_cold_one_through_pushes_new_targets_and_new_weights() {
    let mut misses = Misses::default();
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let mut controller = cart_pole().ending(Terminal::Scaled(1.0)).controller::<25>();
        let (mut x, mut target) = ([0.0, 0.2, 0.0, 0.0], [0.0; 4]);
        for step in 0..90 {
            match step % 30 {
                9 => x[3] += between(rng, -0.7, 0.7),
                19 => target[0] = between(rng, -1.0, 1.0),
                29 => controller.model_mut().weights.input = [between(rng, 0.02, 0.2)],
                _ => {}
            }
            let model = *controller.model();
            let mut cold = Controller::<_, f64, 4, 1, 25>::new(model, Settings::new());
            let best = cold.step(x.map(f64::from), &[target.map(f64::from)]).unwrap();
            let warm = controller.step(x, &[target]).unwrap();
            let found = cost(&model, x.map(f64::from), target, warm.inputs);
            let best = cost(&model, x.map(f64::from), target, best.inputs);
            misses.unless(
                warm.status == Status::Solved && found <= best * (1.0 + 2e-5) + 1e-8,
                format!("seed {seed}, step {step}: {}, {found} against {best}", warm.status),
            );
            x = advance(&model, x, warm.input);
        }
    }
    misses.assert_none();
}

#[test]
fn one_iteration_a_step_follows_a_long_run_of_saturated_inputs() {
    // So cheap an input would stop the cart in one step, and each step finds that it cannot.
    let cart = Cart::<Riccati>::new().with(|cart| {
        (cart.weights, cart.terminal) = (Weights::new([0.0, 100.0], [1e-3]), Terminal::Stage);
    });
    let mut controller = Controller::<_, f32, 2, 1, N>::new(cart, Settings::new().budget(1));
    // Full braking takes 30 steps.
    let end = fly(&mut controller, [0.0, 3.0], [0.0; 2], 34, |x, solution| {
        assert!(x[1] < 0.15 || solution.input == [-1.0], "{x:?}: {solution:?}");
    });
    assert!(end[1].abs() < 1e-3, "{end:?}");
}

/// A mass that meets drag only while it moves backward, written with a branch or without.
#[derive(Clone, Copy)]
struct Ratchet {
    branches: bool,
}

impl Equations<2, 1> for Ratchet {
    fn rate<S: Scalar>(&self, x: [S; 2], [u]: [S; 1], _: Stage) -> [S; 2] {
        if self.branches && x[1] >= 0.0 {
            return [x[1], u];
        }
        [x[1], u + Scalar::min(x[1], S::from(0.0)).squared() * 4.0]
    }
}

#[test]
fn a_branch_that_makes_a_rate_depend_on_its_own_state_is_differentiated() {
    let controller = |branches| {
        plant(Ratchet { branches }, 0.1, Weights::new([10.0, 1.0], [0.1])).controller::<20>()
    };
    let mut smooth = controller(false);
    fly(&mut controller(true), [1.0, 1.0], [0.0; 2], 20, |x, solution| {
        assert_eq!(solution.status, Status::Solved);
        assert_close(&solution.input, &smooth.step(x, &ORIGIN).unwrap().input, 0.02);
    });
}

on_both_solvers!(a_robot_at_rest_on_a_target_beyond_a_soft_bound_leaves_it);

fn a_robot_at_rest_on_a_target_beyond_a_soft_bound_leaves_it<I: Integrator>() {
    let cart = Cart::<I>::new().with(|cart| {
        cart.bounds = Bounds::new().state([0.5, -FREE], [FREE; 2]).soft([100.0; 2]);
    });
    // The price is far above the 5 that the cost pulls with there, so the bound is met.
    let mut controller = cart.controller::<f32>();
    let solution = controller.step([0.0; 2], &ORIGIN).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert!(solution.states[N - 1][0] >= 0.5 - 1e-3, "{solution:?}");
}
