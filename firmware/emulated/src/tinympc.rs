//! Flies a linear scenario with tinympc-rs, as the benchmark's peer.
//!
//! It gets what a careful user would give it:
//! - a ρ for each variable, by scaling the variables, since it takes only one ρ;
//! - the projected input in place of the predicted one, where that flies better;
//! - the model's own equations for a step forward, which skip the zeros in A and B;
//! - no reference terms for a set point, and no residuals after the first iteration.

use core::cell::Cell;
use core::hint::black_box;

use mbal::mpc::{Model, Stage};
use mbal::{Real, Status, Value};
use mbal_robots::scenarios::Scenario;
use nalgebra::{SMatrix, SVector};
use tinympc_rs::policy::FixedPolicy;
use tinympc_rs::{Constraint, ProjectMulti, Solver, TerminationReason};

use crate::flight::{Answer, fly};
use crate::probe::Probe;

/// The settings for one scenario, found by a search for the fewest iterations that pass the gate
/// from the published start and from all those nearby.
pub trait Tuning<const NX: usize, const NU: usize> {
    /// The most integrators between an input and a state, up to four.
    const ORDER: u8;
    /// ADMM iterations a step.
    const ITERATIONS: usize;
    /// The over-relaxation α.
    const RELAXATION: f32;
    /// ρ on the inputs.
    const INPUT_RHO: f32;
    /// ρ on each state, or `None` if the states have no limits.
    const STATE_RHO: Option<[f32; NX]>;

    /// Whether to apply ADMM's projected copy of the first input, in place of the predicted one.
    const APPLIES_SLACK: bool = false;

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
    let scale = const { scales(P::STATE_RHO, P::INPUT_RHO) };
    let rest = S::MODEL.weights(Stage::new(0, N)).rest;
    let first_slack = Cell::new([0.0; NU]);
    let mut peer = (
        solver::<S, P, NX, NU, N, HX, NC>(&scale),
        [Constraint::new(EachStage(|k, input: &mut [f32; NU]| {
            P::project_input(input);
            if P::APPLIES_SLACK && k == 0 {
                first_slack.set(*input);
            }
        }))],
    );
    let mut limits =
        [Constraint::new(EachStage(|_, state: &mut [f32; NX]| P::project_state(state, &scale)))];
    let scaled = |state: &[f32; NX]| core::array::from_fn::<_, NX, _>(|i| state[i] * scale[i]);

    let (peer, mut probe) = (black_box(&mut peer), Probe::start());
    fly::<S, NX, NU, N, NC>(&mut probe, start, |state, targets| {
        let (solver, inputs) = peer;
        let reference;
        let solution = if P::STATE_RHO.is_none() {
            let error = SVector::from(*state) - SVector::from(targets[0]);
            solver.initial_condition(error).u_constraints(inputs).solve()
        } else {
            let problem = solver
                .initial_condition(scaled(state).into())
                .u_constraints(inputs)
                .x_constraints(&mut limits);
            if S::PREVIEW {
                let columns = core::array::from_fn(|k| scaled(&targets[k.saturating_sub(1)]));
                reference = SMatrix::from_data(nalgebra::ArrayStorage(columns));
                problem.x_reference(&reference).solve()
            } else {
                // The rocket's target is the origin.
                problem.solve()
            }
        };
        let input = if P::APPLIES_SLACK { first_slack.get() } else { solution.u_now().into() };
        let bounds = S::MODEL.bounds(Stage::new(0, N));
        let within_bounds = |i: usize| {
            (input[i] + rest[i]).at_least(bounds.input_min[i]).at_most(bounds.input_max[i])
        };
        let converged = solution.reason == TerminationReason::Converged;
        Answer {
            input: core::array::from_fn(within_bounds),
            status: if converged { Status::Solved } else { Status::OutOfBudget },
            iterations: solution.iterations as u32,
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
    let mut solver = Solver::new(a, b, policy).with_sys(|mut next, x, u| {
        let scale = const { scales(P::STATE_RHO, P::INPUT_RHO) };
        let rest = S::MODEL.weights(Stage::new(0, N)).rest;
        let x = core::array::from_fn(|i| x[i] * scale[i].recip());
        let x = advance(&S::MODEL, P::ORDER, x, core::array::from_fn(|i| u[i] + rest[i]));
        (0..NX).for_each(|i| next[i] = x[i] * scale[i]);
    });
    solver.config.max_iter = P::ITERATIONS;
    solver.config.relaxation = P::RELAXATION;
    // It always looks at its residuals in the first iteration. It need not again, nor stop early.
    solver.config.do_check = usize::MAX;
    (solver.config.prim_tol, solver.config.dual_tol) = (0.0, 0.0);
    solver
}

/// A chain of integrators' exact step, by Horner's rule. It is inlined here and not borrowed from
/// `mbal`, so that no change to `mbal` can slow the peer.
#[inline(always)]
fn advance<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    order: u8,
    x: [f32; NX],
    u: [f32; NU],
) -> [f32; NX] {
    let mut next = x;
    macro_rules! terms {
        ($($power:literal)*) => {$(if $power <= order {
            let rates = model.dynamics(next.map(Value), u.map(Value), Stage::new(0, 1));
            next = core::array::from_fn(|i| x[i] + rates[i].0 * (model.time_step() / $power as f32));
        })*};
    }
    terms!(4 3 2 1);
    next
}

/// What to multiply each state by, so that the inputs' ρ acts on it as its own would.
const fn scales<const NX: usize>(state_rho: Option<[f32; NX]>, input_rho: f32) -> [f32; NX] {
    let Some(rho) = state_rho else { return [1.0; NX] };
    // Newton's method, since `sqrt` is not a `const fn`.
    let (mut roots, mut turn) = ([1.0; NX], 0);
    while turn < 30 * NX {
        let i = turn % NX;
        roots[i] = 0.5 * (roots[i] + rho[i] / input_rho / roots[i]);
        turn += 1;
    }
    roots
}
