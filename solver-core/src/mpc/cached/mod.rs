//! The fast path for linear, time-invariant plants: the same Newton method, done in the dual.
//!
//! With an LQR terminal weight, the Riccati recursion gives the same gain at every stage and every
//! call, so it is factorised once. The barrier's curvature on the few bounds that are in play is a
//! low-rank change to that Hessian, and is handled as a small system over those bounds. Solving
//! that system is the second-order multiplier update.

mod factor;
mod found;
mod responses;
mod sweep;
mod working_set;

use super::budget::Budget;
use super::lqr::Lqr;
use super::model::{Model, Stage};
use super::problem::{Goals, Problem, linearise};
use super::workspace::{Contents, Policy, Workspace};
use crate::kernels::{Ldl, add_product, all_finite};
use crate::unroll::{rolled, tabulate};
use crate::{Barrier, Real, Status};
use factor::CAPACITY;
use found::{Found, Purpose};
use responses::{Responses, Variable, coupling};
use sweep::Sweep;
use working_set::WorkingSet;

/// What is worked out once for a linear plant, and the working set that carries over between calls.
#[derive(Clone)]
pub struct Cache<T, const NX: usize, const NU: usize> {
    /// The LQR gain, by columns.
    gain: [[T; NU]; NX],
    /// The factors of R + BᵀPB, and C with C·Cᵀ its inverse, by columns.
    factors: Ldl<T, NU>,
    root: [[T; NU]; NU],
    /// One over each variable's compliance at the last stage, to compare how far they are out.
    input_stiffness: [T; NU],
    state_stiffness: [T; NX],
    set: WorkingSet<T>,
    /// How far the working set lags behind the present, in stages.
    lag: f32,
    /// Whether the last solve was cut short.
    unfinished: bool,
    /// Whether no state has a bound.
    only_inputs: bool,
}

/// Takes a stage k, with u_k and x_{k+1}.
type Visitor<'a, T, const NX: usize, const NU: usize> = dyn FnMut(usize, &[T; NU], &[T; NX]) + 'a;

impl<T: Real, const NX: usize, const NU: usize> Cache<T, NX, NU> {
    pub(super) const UNPREPARED: Self = Self {
        gain: [[T::ZERO; NU]; NX],
        factors: Ldl::ZERO,
        root: [[T::ZERO; NU]; NU],
        input_stiffness: [T::ZERO; NU],
        state_stiffness: [T::ZERO; NX],
        set: WorkingSet::EMPTY,
        lag: 0.0,
        unfinished: false,
        only_inputs: false,
    };

    /// Does all the work that depends only on the plant and the weights. Returns whether the model
    /// stayed finite.
    #[inline(never)]
    pub(super) fn factorise<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        lqr: &Lqr<T, NX, NU>,
        cost_to_go: &[[T; NX]; NX],
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        self.factors = lqr.gain(cost_to_go, &mut self.gain);
        for j in rolled::<NU>() {
            self.root[j] = self.factors.inverse_root(j);
        }
        policy.contents = Contents::Nothing;
        let finite = self.fill_responses::<M, N, NC>(model, policy);
        let stiffness = |index: usize| {
            let last = Variable { stage: (N - 1) as u16, index: index as u16 };
            let row = core::hint::black_box(Responses::new(policy).row(last));
            T::ONE / coupling(row, row).at_least(T::MIN_POSITIVE)
        };
        (self.input_stiffness, self.state_stiffness) =
            (tabulate(stiffness), tabulate(|i| stiffness(NU + i)));
        finite
    }

    /// The sweeps are exact only up to rounding, and have no barrier to choose.
    #[inline(always)]
    pub(super) fn can_meet(goals: &Goals<T>) -> bool {
        goals.barrier == Barrier::Shifted && goals.tolerance >= T::EPSILON * T::from(64.0)
    }

    pub(super) fn gain(&self) -> &[[T; NU]; NX] {
        &self.gain
    }

    pub(super) fn forget(&mut self) {
        self.set.clear();
        self.lag = 0.0;
    }

    /// Solves the problem, starting from the last call's working set. Unless the status is
    /// [`Status::NotFinite`], the result is the current plan.
    ///
    /// Returns `None` to leave the problem to the Riccati solver: when one of the model's terms is
    /// in play, or the bounds contradict each other, pass their price or are too many.
    #[inline(never)]
    pub(super) fn solve<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        workspace: &mut Workspace<T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Option<Status> {
        let Workspace { plans, policy, multipliers } = workspace;
        let sweep = Sweep::new(problem);
        self.only_inputs = !problem.bounds_a_state();
        // One iteration finds such rows as cheaply as it would carry them over, and finds them fresh.
        if self.only_inputs && budget.left() == 1 {
            self.forget();
        }
        if !(sweep.feed_forward(self, &mut policy.steps) && self.carry_over(problem, policy)) {
            return Some(Status::NotFinite);
        }

        let (mut found, mut refinements) = (Found::EMPTY, 0);
        loop {
            let (ending, plan) = (budget.ending(), plans.split().1);
            // This solver's multipliers are in its working set, so that memory is free.
            let pushes = self.set.pushes(&Responses::new(policy), &mut multipliers.inputs);
            // A solve that was cut short left stale multipliers, which would find the wrong rows.
            let stale =
                core::mem::take(&mut self.unfinished) && !pushes.is_empty() && budget.left() > 1;
            found.restart(match (ending, stale) {
                (Some(_), _) => Purpose::Answer,
                (None, true) => Purpose::Residuals,
                (None, false) => Purpose::Search,
            });
            if !sweep.simulate(self, &policy.steps, pushes, plan, &mut found)? {
                return Some(Status::NotFinite);
            }

            let verdict_is_out = ending.is_some() && found.astray;
            let settled = !verdict_is_out && sweep.measure_rows(&mut self.set, plan)?;
            let solved = settled && !found.astray;
            if let Some(status) = solved.then_some(Status::Solved).or(ending) {
                plans.swap();
                self.unfinished = !solved;
                return Some(status);
            }

            if budget.spend().is_ok() {
                // Going over the same rows again takes out their 1/k. It cannot take out rounding.
                refinements = if found.rows().is_empty() { refinements + 1 } else { 0 };
                if refinements > 3 {
                    return None;
                } else if !self.fill_responses(problem.model, policy) {
                    return Some(Status::NotFinite);
                }
                self.set.extend(found.rows(), &Responses::new(policy))?;
                self.set.update_multipliers()?;
            }
        }
    }

    /// Moves the working set on with time. Returns whether the model stayed finite.
    #[inline(always)]
    fn carry_over<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        if self.set.rows().is_empty() {
            return true;
        } else if !self.fill_responses(problem.model, policy) {
            return false;
        }
        self.lag += problem.pace();
        let stages = u16::from(self.lag > 0.5);
        self.lag -= f32::from(stages);
        let still_bounded = |row: &working_set::Row<T>| sweep::bound(problem, row).0.is_finite();
        self.set.carry_over(stages, &Responses::new(policy), still_bounded);
        true
    }

    /// Fills the table of responses, unless it is there already. Returns whether it is finite.
    #[inline(always)]
    fn fill_responses<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        policy.contents == Contents::Responses || self.record_responses::<M, N, NC>(model, policy)
    }

    #[inline(never)]
    fn record_responses<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        let finite = rolled::<NU>().all(|direction| {
            self.respond::<M, N, NC>(
                model,
                [T::ZERO; NX],
                self.root[direction],
                &mut |lag, u, x| {
                    Responses::record(policy, direction, lag, u, x);
                },
            )
        });
        policy.contents = if finite { Contents::Responses } else { Contents::Nothing };
        finite
    }

    /// Visits u_k and x_{k+1} of the undisturbed closed loop, from a first state and input.
    /// Returns whether they were finite.
    #[inline(never)]
    fn respond<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        mut x: [T; NX],
        mut u: [T; NU],
        visit: &mut Visitor<T, NX, NU>,
    ) -> bool {
        let plant = linearise(model, &[T::ZERO; NX], &[T::ZERO; NU], Stage::new(0, N));
        for k in 0..N {
            x = plant.apply(&x, &u, &[T::NEGATIVE_ZERO; NX]);
            visit(k, &u, &x);
            u = [T::NEGATIVE_ZERO; NU];
            add_product(&mut u, &self.gain, &x);
        }
        all_finite(&x) && all_finite(&plant.value())
    }

    /// ∂u₀/∂x₀ by columns, with the working set kept on its bounds.
    pub(super) fn first_gain<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        policy: &Policy<T, NX, NU, N>,
    ) -> [[T; NU]; NX] {
        let (rows, responses, mut gain) = (self.set.rows(), Responses::new(policy), self.gain);
        for (j, column) in gain.iter_mut().enumerate().filter(|_| !rows.is_empty()) {
            let unit = core::array::from_fn(|i| if i == j { T::ONE } else { T::ZERO });
            let mut change = [T::ZERO; CAPACITY];
            let finite = self.respond::<M, N, NC>(model, unit, *column, &mut |k, u, x| {
                for (row, change) in rows.iter().zip(&mut change) {
                    if usize::from(row.variable.stage) == k {
                        *change = -row.variable.pick(u, x);
                    }
                }
            });
            if !finite {
                continue;
            }
            self.set.solve(&mut change);
            let mut pushes = [[T::ZERO; NU]];
            for (row, &change) in rows.iter().zip(&change) {
                responses.push(row.variable, change, &mut pushes);
            }
            add_product(column, &self.root, &pushes[0]);
        }
        gain
    }
}

impl Variable {
    /// This variable's entry among a stage's inputs and the states that follow them.
    #[inline(always)]
    fn pick<V: Copy + Default, const NX: usize, const NU: usize>(
        self,
        u: &[V; NU],
        x: &[V; NX],
    ) -> V {
        let index = usize::from(self.index);
        u.get(index).or(x.get(index.wrapping_sub(NU))).copied().unwrap_or_default()
    }
}
