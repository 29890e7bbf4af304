//! Flies a linear scenario with tinympc-rs, as the benchmark's peer.
//!
//! It gets what a careful user would give it:
//! - a ρ for each variable, by scaling the variables, since it takes only one ρ;
//! - the projected input, which always keeps to its limits, in place of the predicted one;
//! - no reference terms for a set point, and no residuals after the first iteration.

use core::cell::Cell;
use core::hint::black_box;

use mbal::Status;
use mbal::mpc::Stage;
use mbal_robots::scenarios::Scenario;
use nalgebra::{SMatrix, SVector};
use tinympc_rs::policy::FixedPolicy;
use tinympc_rs::{Constraint, ProjectMulti, Solver, TerminationReason};

use crate::flight::{Answer, fly};
use crate::probe::Probe;

/// The settings for one scenario, found by a search for the fewest iterations that pass the gate
/// from the published start and from all those nearby.
pub trait Tuning<const NX: usize, const NU: usize> {
    /// ADMM iterations a step.
    const ITERATIONS: usize;
    /// The over-relaxation α.
    const RELAXATION: f32;
    /// ρ on the inputs.
    const INPUT_RHO: f32;
    /// ρ on each state, or `None` if the states have no limits.
    const STATE_RHO: Option<[f32; NX]>;

    /// Moves an input, counted from rest, to the nearest that is within its limits.
    fn project_input(input: &mut [f32; NU]);

    /// The same for a state, each of whose entries has been multiplied by its `scale`.
    fn project_state(_state: &mut [f32; NX], _scale: &[f32; NX]) {}
}

/// Projects each stage with a closure, which also gets the stage's number.
struct EachStage<F>(F);

impl<F: Fn(usize, &mut [f32; D]), const D: usize, const H: usize> ProjectMulti<f32, D, H>
    for EachStage<F>
{
    fn project_multi(&self, points: &mut SMatrix<f32, D, H>) {
        points.data.0.iter_mut().enumerate().for_each(|(k, point)| self.0(k, point));
    }
}

/// Flies the scenario and exits. `HX` is its horizon plus one.
pub fn main<
    S,
    P,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const HX: usize,
    const NC: usize,
>(
    start: &[f64; NX],
) -> !
where
    S: Scenario<NX, NU, N, NC>,
    P: Tuning<NX, NU>,
{
    let scale =
        P::STATE_RHO.map_or([1.0; NX], |rho| rho.map(|rho| mbal::Real::sqrt(rho / P::INPUT_RHO)));
    let rest = S::MODEL.weights(Stage::new(0, N)).rest;
    let first_input = Cell::new([0.0; NU]);
    let mut peer = (
        solver::<S, P, NX, NU, N, HX, NC>(&scale),
        [Constraint::new(EachStage(|k, input: &mut [f32; NU]| {
            P::project_input(input);
            if k == 0 {
                first_input.set(*input);
            }
        }))],
    );
    let mut limits =
        [Constraint::new(EachStage(|_, state: &mut [f32; NX]| P::project_state(state, &scale)))];
    let scaled = |state: &[f32; NX]| core::array::from_fn::<_, NX, _>(|i| state[i] * scale[i]);

    let (peer, mut probe) = (black_box(&mut peer), Probe::start());
    fly::<S, NX, NU, N, NC>(&mut probe, start, |state, targets| {
        let (solver, inputs) = peer;
        let (reason, iterations) = if P::STATE_RHO.is_none() {
            let error = SVector::from(*state) - SVector::from(targets[0]);
            let solution = solver.initial_condition(error).u_constraints(inputs).solve();
            (solution.reason, solution.iterations)
        } else {
            let problem = solver
                .initial_condition(scaled(state).into())
                .u_constraints(inputs)
                .x_constraints(&mut limits);
            let reference;
            let solution = if S::PREVIEW {
                let columns = core::array::from_fn(|k| scaled(&targets[k.saturating_sub(1)]));
                reference = SMatrix::from_data(nalgebra::ArrayStorage(columns));
                problem.x_reference(&reference).solve()
            } else {
                // The rocket's target is the origin.
                problem.solve()
            };
            (solution.reason, solution.iterations)
        };
        let status = if reason == TerminationReason::Converged {
            Status::Solved
        } else {
            Status::OutOfBudget
        };
        Answer {
            input: core::array::from_fn(|i| first_input.get()[i] + rest[i]),
            status,
            iterations: iterations as u32,
        }
    });
    let state_limits = if P::STATE_RHO.is_some() { size_of_val(&limits) } else { 0 };
    probe.report("controller", size_of_val(peer) + state_limits);
    crate::exit(0)
}

#[inline(never)]
fn solver<
    S,
    P,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const HX: usize,
    const NC: usize,
>(
    scale: &[f32; NX],
) -> Solver<f32, FixedPolicy<f32, NX, NU>, NX, NU, HX, N>
where
    S: Scenario<NX, NU, N, NC>,
    P: Tuning<NX, NU>,
{
    let weights = S::MODEL.weights(Stage::new(0, N));
    let unit = |at: usize, i: usize| f64::from(at == i);
    // The plant's response to one state or input, about rest.
    let response = |row: usize, column: usize| {
        let x = core::array::from_fn(|i| unit(column, i));
        let u = core::array::from_fn(|i| f64::from(weights.rest[i]) + unit(column, NX + i));
        S::plant(x, u)[row] as f32 * scale[row]
    };
    let a = SMatrix::from_fn(|i, j| response(i, j) / scale[j]);
    let b = SMatrix::from_fn(|i, j| response(i, NX + j));
    // The policy adds ρ to every weight, so take it off states that have no limits to pay it back.
    let unpaid = if P::STATE_RHO.is_none() { P::INPUT_RHO } else { 0.0 };
    let q = SMatrix::from_diagonal(&SVector::from_fn(|i, _| {
        weights.state[i] / (scale[i] * scale[i]) - unpaid
    }));
    let r = SMatrix::from_diagonal(&weights.input.into());
    let policy = FixedPolicy::new(P::INPUT_RHO, 200, &a, &b, &q, &r, &SMatrix::zeros())
        .expect("the plant can be steadied");
    let mut solver = Solver::new(a, b, policy);
    solver.config.max_iter = P::ITERATIONS;
    solver.config.relaxation = P::RELAXATION;
    // It always looks at its residuals in the first iteration. It need not again, nor stop early.
    solver.config.do_check = usize::MAX;
    (solver.config.prim_tol, solver.config.dual_tol) = (0.0, 0.0);
    solver
}
