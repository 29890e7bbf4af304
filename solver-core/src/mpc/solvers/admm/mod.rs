//! The augmented Lagrangian by alternating directions (ADMM), for linear plants on a tight budget.
//!
//! Each limited variable v gets a copy z that keeps its limits, and the term ½·ρ·(v − z + y)² ties
//! the two together. The parameter ρ is fixed and the limits stay out of the Hessian, so set-up
//! factorises that once. Convergence is only linear, but an iteration sweeps nothing but vectors.

mod copies;
mod limits;
mod projection;
mod setup;
mod sweeps;

use copies::Copies;

use super::Solver;
use crate::kernels::{Fingerprint, Jacobian, add_product, add_scaled, all_finite};
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plan, Problem};
use crate::{Error, Real, Settings, Status};

/// Testing for convergence takes a pass of its own, so it is done once in this many iterations.
const TEST_EVERY: u32 = 4;

#[derive(Clone)]
pub(super) struct Admm<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    splitting: Splitting<T, NX, NU>,
    /// The setting that the splitting follows from.
    stiffness: Option<f32>,
    factors: Factors<T, NX, NU, N>,
    states: Copies<T, NX, N>,
    inputs: Copies<T, NU, N>,
    plan: Plan<T, NX, NU, N>,
    has_plan: bool,
    /// Whether the copies belong to that plan.
    is_warm: bool,
    /// Whether the copies of the inputs, and of the states, hold a guess.
    guessed: [bool; 2],
}

/// The parameters that the Hessian was factorised with.
#[derive(Clone)]
struct Splitting<T, const NX: usize, const NU: usize> {
    states: Penalties<T, NX>,
    inputs: Penalties<T, NU>,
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
#[derive(Clone)]
struct Factors<T, const NX: usize, const NU: usize, const N: usize> {
    gains: [[[T; NU]; NX]; N],
    /// −(R + ρ + BᵀPB)⁻¹.
    inverses: [[[T; NU]; NU]; N],
    /// The part of the offsets that answers the plant's constant drift.
    drifts: [[T; NU]; N],
    offsets: [[T; NU]; N],
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Factors<T, NX, NU, N> {
    #[inline(always)]
    fn input(&self, k: usize, x: &[T; NX]) -> [T; NU] {
        let mut u = self.offsets[k];
        add_product(&mut u, &self.gains[k], x);
        u
    }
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
    #[inline(always)]
    fn plant(&self) -> Jacobian<T, NX, NU> {
        self.problem.linear_plant(0)
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for Admm<T, NX, NU, N, NC>
{
    const BLANK: Self = Self {
        splitting: Splitting {
            states: Penalties::NONE,
            inputs: Penalties::NONE,
            factorised: None,
            pattern: None,
            has_new_copies: false,
            relaxation: T::ZERO,
            lag: 0.0,
        },
        stiffness: None,
        factors: Factors {
            gains: [[[T::ZERO; NU]; NX]; N],
            inverses: [[[T::ZERO; NU]; NU]; N],
            drifts: [[T::ZERO; NU]; N],
            offsets: [[T::ZERO; NU]; N],
        },
        states: Copies::EMPTY,
        inputs: Copies::EMPTY,
        plan: Plan::EMPTY,
        has_plan: false,
        is_warm: false,
        guessed: [false; 2],
    };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solver<T, NX, NU, N, NC> for Admm<T, NX, NU, N, NC>
{
    #[inline(always)]
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        settings: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        self.stiffness = settings.stiffness;
        self.splitting.refresh::<M, N, NC>(model, settings, terminal, &mut self.factors)
    }

    fn spare(&mut self) -> &mut [T] {
        self.splitting.factorised = None;
        self.factors.gains.as_flattened_mut().as_flattened_mut()
    }

    fn is_set_up_for(&self, settings: &Settings) -> bool {
        self.stiffness == settings.stiffness
    }

    #[inline(always)]
    fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        let status = all_finite(&problem.start).then(|| self.iterate(problem, budget)).flatten();
        self.is_warm = status.is_some();
        self.has_plan |= self.is_warm;
        status.unwrap_or_else(|| {
            self.plan.shift(problem.passed());
            problem.coast(&mut self.plan, self.has_plan)
        })
    }

    #[inline(always)]
    fn plan(&self) -> &Plan<T, NX, NU, N> {
        &self.plan
    }

    fn last_start(&self) -> Option<&[T; NX]> {
        self.has_plan.then_some(&self.plan.states.first)
    }

    fn rewrap(&mut self, turns: &[T; NX]) {
        self.plan.rewrap(turns);
        self.states.values.iter_mut().for_each(|copy| add_scaled(copy, T::ONE, turns));
    }

    fn gain<M: Model<NX, NU, NC>>(&self, _: &M) -> [[T; NU]; NX] {
        if self.is_warm { self.factors.gains[0] } else { [[T::ZERO; NU]; NX] }
    }

    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>) {
        self.inputs.start_at(inputs);
        if let Some(states) = states {
            self.states.start_at(states);
        }
        (self.guessed, self.is_warm) = ([true, states.is_some()], false);
    }

    fn reset(&mut self) {
        self.guessed = [false; 2];
        (self.has_plan, self.is_warm) = (false, false);
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Admm<T, NX, NU, N, NC>
{
    /// The main loop. Gives `None` on meeting NaN or infinity.
    #[inline(never)]
    fn iterate<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Option<Status> {
        let Self { splitting, factors, states, inputs, plan, .. } = self;
        let warm = !core::mem::take(&mut splitting.has_new_copies) && self.is_warm;
        splitting.lag = if warm { splitting.lag + problem.passed() } else { 0.0 };
        let moves_on = splitting.lag > 0.5;
        splitting.lag -= f32::from(u8::from(moves_on));

        let solve = Solve { problem, splitting };
        if !warm {
            solve.start_cold(states, inputs, core::mem::take(&mut self.guessed));
        } else if moves_on {
            solve.move_on(states, inputs, plan);
        }

        let status = loop {
            // Even with no iteration, the plan needs a law.
            let granted = budget.spend();
            if (granted.is_ok() || budget.used() == 0) && !solve.minimise(factors, states, inputs) {
                return None;
            }
            if let Err(status) = granted {
                break status;
            }
            let settled = budget.used().is_multiple_of(TEST_EVERY)
                && solve.has_settled(factors, states, inputs);
            if !solve.project(factors, states, inputs, budget.used() > 1) {
                return None;
            } else if settled {
                // Small steps prove no optimum, so this is never `Solved`.
                break Status::Stalled;
            }
        };
        // This writes over the old plan, so a failure leaves none.
        self.has_plan = solve.simulate(factors, plan);
        self.has_plan.then_some(status)
    }
}
