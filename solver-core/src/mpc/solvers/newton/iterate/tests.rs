//! The Riccati step, held against a dense solve of the same Newton system.

use std::vec::Vec;

use nalgebra::{DMatrix, DVector};

use super::{Iterate, Law, Trials, Workspace};
use crate::mpc::problem::{Problem, Tolerances};
use crate::mpc::stagewise::Jacobians;
use crate::mpc::{Bounds, Model, Rk4, Stage, Term, Weights, advance};
use crate::{Scalar, Settings, Value};

const N: usize = 6;
const START: [f64; 3] = [0.2, -0.4, 0.9];
const TARGET: [f64; 3] = [1.0, 0.5, 0.0];
const LAST_INPUT: [f64; 2] = [0.1, -0.3];
const CEILING: f32 = -0.25;

/// Has one of everything that the recursion treats differently.
struct Vehicle;

impl Model<3, 2, 2> for Vehicle {
    type Integrator = Rk4;

    fn time_step(&self) -> f32 {
        0.2
    }

    fn dynamics<S: Scalar>(&self, x: [S; 3], u: [S; 2], _: Stage) -> [S; 3] {
        [u[0] * x[2].cos(), u[0] * x[2].sin(), u[1] - x[0] * x[1]]
    }

    fn weights(&self, _: Stage) -> Weights<3, 2> {
        Weights::new([3.0, 2.0, 0.5], [0.25, 1.0]).rest([0.5, 0.25]).change([0.5, 2.0])
    }

    fn bounds(&self, _: Stage) -> Bounds<3, 2> {
        Bounds::new().state([-9.0; 3], [9.0, CEILING, 9.0])
    }

    fn terms<S: Scalar>(&self, x: [S; 3], u: [S; 2], _: Stage) -> [Term<S>; 2] {
        [Term::squared(x[2].sin() * u[0], 4.0), Term::at_most(x[0] + u[1], 0.5)]
    }
}

/// With no multipliers, the merit function is half the sum of the squares of these.
fn residuals(inputs: &DVector<f64>, bound_k: f64, term_k: f64) -> DVector<f64> {
    let weights = Vehicle.weights(Stage::new(0, N));
    let root = |weight: f32| f64::from(weight).sqrt();
    let (mut x, mut last, mut all) = (START, LAST_INPUT, Vec::new());
    for &u in inputs.as_slice().as_chunks::<2>().0 {
        let [cost, constraint] = Vehicle.terms(x.map(Value), u.map(Value), Stage::new(0, N));
        all.extend([2.0 * cost.value.0, term_k.sqrt() * constraint.violation()]);
        all.extend((0..2).map(|i| root(weights.input[i]) * (u[i] - f64::from(weights.rest[i]))));
        all.extend((0..2).map(|i| root(weights.change.unwrap()[i]) * (u[i] - last[i])));
        (x, last) = (advance(&Vehicle, x, u), u);
        all.extend((0..3).map(|i| root(weights.state[i]) * (x[i] - TARGET[i])));
        all.push(bound_k.sqrt() * (x[1] - f64::from(CEILING)).max(0.0));
    }
    DVector::from_vec(all)
}

#[test]
fn the_riccati_step_is_the_dense_gauss_newton_step() {
    let problem = Problem::<_, f64, 3, 2, N, 2> {
        model: &Vehicle,
        tolerances: Tolerances::new(&Settings::new()),
        start: START,
        last_input: LAST_INPUT,
        targets: &[],
        final_target: &TARGET,
        terminal: &[[3.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 0.5]],
        tail: None,
        plant: None,
        given_targets: &[],
        moves_on: true,
    };
    let (mut workspace, mut jacobians) = (Workspace::EMPTY, Jacobians::EMPTY);
    let mut newton = Iterate::new(&problem, &mut workspace, Some(&mut jacobians), None);
    // As penalties, the limits have no multipliers to start from.
    newton.parameters().set_stiffness(1e3);
    (newton.parameters().penalty, newton.parameters().cost) = (50.0, 1.0);
    newton.adopt(Law::Rest(0.0), f64::INFINITY, false);
    newton.linearise();
    assert!(newton.recurse(0.0, 0.0).is_ok());
    newton.workspace.scales.follow_term(1, 0.1);
    newton.restart_active_set();
    let decrease = newton.recurse(0.0, 0.0).ok().unwrap().decrease;
    let plan = *newton.workspace.plans.current();
    assert!(
        plan.states[N][1] > CEILING.into() && newton.workspace.broken[N - 1][1],
        "both limits must be active"
    );

    let limit = problem.state_limits(1)[1];
    let bound_k = 50.0 * newton.workspace.scales.state(1, limit, 0.0).curvature;
    let term_k = 50.0 * newton.workspace.scales.term(1, limit, 0.0).curvature;
    let inputs = DVector::from_row_slice(plan.inputs.as_flattened());
    let here = residuals(&inputs, bound_k, term_k);
    let jacobian = DMatrix::from_fn(here.len(), 2 * N, |row, column| {
        let moved = |by| {
            residuals(
                &inputs.map_with_location(|i, _, u| if i == column { u + by } else { u }),
                bound_k,
                term_k,
            )
        };
        (moved(1e-6)[row] - moved(-1e-6)[row]) / 2e-6
    });
    let gradient = jacobian.transpose() * &here;
    let expected = -(jacobian.transpose() * &jacobian).cholesky().unwrap().solve(&gradient);

    assert!((decrease / (-0.5 * gradient.dot(&expected)) - 1.0).abs() < 1e-6);
    // The sweep of vectors must find the same step from the same factors.
    newton.workspace.policy.steps = [[0.0; 2]; N];
    assert!((newton.resweep(f64::INFINITY).unwrap().decrease / decrease - 1.0).abs() < 1e-9);

    let merit = newton.roll_out(Law::OpenLoop, f64::INFINITY, false).merit;
    assert!((merit / (here.norm_squared() / 2.0) - 1.0).abs() < 1e-12);
    // A very short rollout follows the linearised dynamics.
    newton.adopt(Law::Step(1e-7), f64::INFINITY, false);
    let moved = DVector::from_row_slice(newton.workspace.plans.current().inputs.as_flattened());
    assert!(((moved - inputs) / 1e-7 - &expected).amax() < 1e-6 * expected.amax());
}
