//! The augmented Lagrangian by alternating directions (ADMM), for linear plants on a tight budget.
//!
//! Each limited variable v gets a copy z that keeps its limits, and the term ½·ρ·(v − z + y)² ties
//! the two together. The parameter ρ is fixed and the limits stay out of the Hessian, so set-up
//! factorises that once. Convergence is only linear, but an iteration sweeps nothing but vectors.

mod copies;
mod factorise;
mod limits;
mod projection;
mod sweeps;

use super::Stage;
use super::budget::Budget;
use super::model::Model;
use super::problem::{Problem, linearise};
use super::setup::Fingerprint;
use super::workspace::{Plan, Workspace};
use crate::kernels::{Jacobian, add_product};
use crate::{Real, Status};
use copies::Copies;

/// Testing for convergence takes a pass of its own, so it is done once in this many iterations.
const TEST_EVERY: u32 = 4;

/// The parameters that the Hessian was factorised with.
#[derive(Clone)]
pub struct Splitting<T, const NX: usize, const NU: usize> {
    states: Penalties<T, NX>,
    inputs: Penalties<T, NU>,
    /// The stiffness that they follow from, or zero once the model may have changed.
    stiffness: f32,
    /// Identifies all that went into the factors, so that a moved bound does not redo them.
    factorised: Option<Fingerprint>,
    /// Identifies which variables have copies, and whether that has changed since the last solve.
    pattern: Option<Fingerprint>,
    has_new_copies: bool,
    /// How far a copy is aimed past its variable.
    relaxation: T,
    /// How far the copies lag behind the present, in stages.
    lag: f32,
}

/// ρ for each variable, which is also the metric that projections are nearest in.
#[derive(Clone, Copy)]
struct Penalties<T, const D: usize> {
    rho: [T; D],
    inverse: [T; D],
}

/// The factors of the Hessian, and the feedback law u_k = offset_k + gain_k·x_k that they give.
struct Factors<'a, T, const NX: usize, const NU: usize, const N: usize> {
    gains: &'a mut [[[T; NU]; NX]; N],
    /// −(R + ρ + BᵀPB)⁻¹.
    inverses: &'a mut [[[T; NU]; NU]; N],
    /// The part of the offsets that answers the plant's constant drift.
    drifts: &'a mut [[T; NU]; N],
    offsets: &'a mut [[T; NU]; N],
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Factors<'_, T, NX, NU, N> {
    #[inline(always)]
    fn input(&self, k: usize, x: &[T; NX]) -> [T; NU] {
        let mut u = self.offsets[k];
        add_product(&mut u, &self.gains[k], x);
        u
    }
}

/// Lays this solver's memory over the workspace. Changes of input do not count here and no plan is
/// a trial, so the memory for those is free.
#[inline(always)]
fn lay_out<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    workspace: &mut Workspace<T, NX, NU, N, NC>,
) -> (
    Factors<'_, T, NX, NU, N>,
    Copies<'_, T, NX, N>,
    Copies<'_, T, NU, N>,
    &mut Plan<T, NX, NU, N, NC>,
) {
    let Workspace { plans, multipliers, policy } = workspace;
    let (plan, spare) = plans.split();
    let factors = Factors {
        gains: &mut policy.state_gains,
        inverses: &mut policy.change_gains,
        drifts: &mut multipliers.changes,
        offsets: &mut policy.steps,
    };
    let states = Copies { values: &mut spare.states.rest, duals: &mut multipliers.states.rest };
    let inputs = Copies { values: &mut spare.inputs, duals: &mut multipliers.inputs };
    (factors, states, inputs, plan)
}

/// One call's solve.
struct Solve<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    splitting: &'a Splitting<T, NX, NU>,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// A and B, and c as the value. Each pass takes its own, so that it sees which entries are zero.
    #[inline(always)]
    fn plant(&self) -> Jacobian<T, NX, NU> {
        linearise(
            self.problem.model,
            &[T::NEGATIVE_ZERO; NX],
            &[T::NEGATIVE_ZERO; NU],
            Stage::new(0, N),
        )
    }
}

impl<T: Real, const NX: usize, const NU: usize> Splitting<T, NX, NU> {
    pub(super) const UNPREPARED: Self = Self {
        states: Penalties { rho: [T::ZERO; NX], inverse: [T::ZERO; NX] },
        inputs: Penalties { rho: [T::ZERO; NU], inverse: [T::ZERO; NU] },
        stiffness: 0.0,
        factorised: None,
        pattern: None,
        has_new_copies: false,
        relaxation: T::ZERO,
        lag: 0.0,
    };

    /// Makes a new current plan. If it cannot, says whether the old one is left.
    #[inline(never)]
    pub(super) fn solve<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        workspace: &mut Workspace<T, NX, NU, N, NC>,
        warm: bool,
        budget: &mut Budget,
    ) -> Result<Status, NotFinite> {
        let warm = !core::mem::take(&mut self.has_new_copies) && warm;
        self.lag = if warm { self.lag + problem.pace() } else { 0.0 };
        let moves_on = self.lag > 0.5;
        self.lag -= f32::from(u8::from(moves_on));

        let (mut factors, mut states, mut inputs, plan) = lay_out(workspace);
        let solve = Solve { problem, splitting: self };
        if !warm {
            solve.start_cold(&mut states, &mut inputs);
        } else if moves_on {
            solve.move_on(&mut states, &mut inputs, plan);
        }

        let status = loop {
            // Even with no iteration, the plan needs a law.
            let granted = budget.spend();
            if (granted.is_ok() || budget.used() == 0)
                && !solve.minimise(&mut factors, &states, &inputs)
            {
                return Err(NotFinite { plan_is_left: true });
            }
            if let Err(status) = granted {
                break status;
            }
            let settled = budget.used().is_multiple_of(TEST_EVERY)
                && solve.has_settled(&factors, &states, &inputs);
            if !solve.project(&mut factors, &mut states, &mut inputs, budget.used() > 1) {
                return Err(NotFinite { plan_is_left: true });
            } else if settled {
                // Small steps prove no optimum, so this is never `Solved`.
                break Status::Stalled;
            }
        };
        solve.simulate(&factors, plan).then_some(status).ok_or(NotFinite { plan_is_left: false })
    }
}

/// A solve that met NaN or infinity.
pub(super) struct NotFinite {
    pub plan_is_left: bool,
}
