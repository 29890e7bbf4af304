//! Seeded random plants, limits and starts.

use std::marker::PhantomData;

use fastrand::Rng;
use mbal::mpc::{
    Admm, Bounds, Controller, Discrete, Integrator, LinearPlant, Model, Stage, Terminal, Weights,
};
use mbal::nalgebra::{Matrix3, Matrix3x2, Vector3};
use mbal::{Scalar, Settings, Status};

use crate::reference;
use crate::support::*;

/// The same plant, for another solver.
struct Declared<I>(LinearPlant<3, 2>, PhantomData<I>);

impl<I: Integrator> Model<3, 2> for Declared<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 3], u: [S; 2], stage: Stage) -> [S; 3] {
        self.0.dynamics(x, u, stage)
    }

    fn weights(&self, _: Stage) -> Weights<3, 2> {
        self.0.weights
    }

    fn terminal(&self) -> Terminal<'_, 3> {
        Terminal::Lqr
    }

    fn bounds(&self, _: Stage) -> Bounds<3, 2> {
        self.0.bounds
    }
}

fn between<const D: usize>(rng: &mut Rng, low: f32, high: f32) -> [f32; D] {
    std::array::from_fn(|_| low + (high - low) * rng.f32())
}

fn random_plant(rng: &mut Rng) -> LinearPlant<3, 2> {
    let a = Matrix3::from_row_slice(&between::<9>(rng, -1.5, 1.5));
    let b = Matrix3x2::from_row_slice(&between::<6>(rng, -2.0, 2.0));
    let weights = Weights::new(
        between(rng, -1.0, 2.0).map(|e| 10f32.powf(e)),
        between(rng, -2.0, 1.0).map(|e| 10f32.powf(e)),
    );
    let bounds = Bounds::new()
        .input(between(rng, -2.0, -0.1), between(rng, 0.1, 2.0))
        .state(between(rng, -2.0, -0.5), between(rng, 0.5, 2.0));
    let mut plant = LinearPlant::continuous(a, b, DT, weights).bounds(bounds);
    plant.c = Vector3::from(between(rng, -0.01, 0.01));
    plant
}

/// Flies random plants with jumps in the state and the target. Returns how many steps the
/// reference could solve, and how many of those the controller did.
fn hold_to_the_reference<M: Model<3, 2>>(wrap: fn(LinearPlant<3, 2>) -> M) -> (u32, u32) {
    let (mut feasible, mut solved) = (0, 0);
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let plant = random_plant(rng);
        let mut controller = Controller::<_, f32, 3, 2, N>::new(wrap(plant), Settings::new());
        for _ in 0..3 {
            let (start, target) = (between(rng, -0.7, 0.7), between(rng, -2.0, 2.0));
            let budget = [0, 1, 2, 5, 100, 100, 100, 100][rng.usize(..8)];
            controller.settings_mut().budget = Some(budget);
            fly(&mut controller, start, target, 2, |x, solution| {
                assert_usable(solution, &plant.bounds);
                let violation = excess(&plant.bounds, &simulate(&plant, x, solution));
                assert_close(&[solution.violation], &[violation], 1e-4);
                assert!(solution.status != Status::Solved || violation <= 1.1e-4, "seed {seed}");

                let Some(best) =
                    (budget == 100).then(|| reference::solve(&plant, x, &[target], N)).flatten()
                else {
                    return;
                };
                assert_ne!(solution.status, Status::Infeasible, "seed {seed}");
                feasible += 1;
                if solution.status == Status::Solved {
                    solved += 1;
                    let cost = |inputs: &[f64]| reference::cost(&plant, x, target, inputs);
                    let inputs: Vec<f64> =
                        solution.inputs.as_flattened().iter().map(|&u| u.into()).collect();
                    assert!(
                        cost(&inputs) <= cost(&best) * (1.0 + 1e-4),
                        "seed {seed}: {} against {}",
                        cost(&inputs),
                        cost(&best)
                    );
                }
            });
        }
    }
    (feasible, solved)
}

#[test]
fn the_cached_solver_agrees_with_the_reference() {
    let (feasible, solved) = hold_to_the_reference(|plant| plant);
    assert!(feasible >= 50 && solved == feasible, "{solved} of {feasible}");
}

#[test]
fn the_riccati_solver_agrees_with_the_reference() {
    let (feasible, solved) =
        hold_to_the_reference(|plant| Declared::<Discrete>(plant, PhantomData));
    assert!(feasible >= 50 && solved == feasible, "{solved} of {feasible}");
}

#[test]
fn admm_comes_near_the_reference() {
    let (mut feasible, mut settled) = (0, 0);
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let plant = random_plant(rng);
        let (start, target) = (between(rng, -0.7, 0.7), between(rng, -2.0, 2.0));
        let model = Declared::<Admm>(plant, PhantomData);
        let mut controller =
            Controller::<_, f32, 3, 2, N>::new(model, Settings::new().budget(3000));
        let solution = controller.step(start, &[target]).unwrap();
        assert_usable(&solution, &plant.bounds);
        let violation = excess(&plant.bounds, &simulate(&plant, start, &solution));
        assert_close(&[solution.violation], &[violation], 1e-4);

        let Some(best) = reference::solve(&plant, start, &[target], N) else { continue };
        let cost = |inputs: &[f64]| reference::cost(&plant, start, target, inputs);
        let inputs: Vec<f64> = solution.inputs.concat().into_iter().map(f64::from).collect();
        let ratio = cost(&inputs) / cost(&best);
        feasible += 1;
        if solution.status == Status::Stalled {
            assert!(ratio <= 1.001 && violation <= 1e-3, "seed {seed}: {ratio}, {solution:?}");
            settled += 1;
        }
    }
    // A problem that is only just feasible can take more iterations than any budget has.
    assert!(feasible >= 20 && settled + 2 >= feasible, "{settled} of {feasible}");
}
