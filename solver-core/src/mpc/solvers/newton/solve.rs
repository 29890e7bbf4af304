//! The main loop. It asks each part for its decision, and has the iterate carry that out.

use super::history::{History, Past};
use super::iterate::{Direction, Iterate, Kind, Law, NoDirection, Trials};
use super::limits::{Centring, Involved, Penalty, Relaxation, Situation, Stiffening};
use super::search::{Occasion, Search};
use super::start::{self, Start};
use super::step::{Activity, Prediction, Step};
use super::termination::{self, Check, Stall};
use super::tuning::{DOMINANT, MISSES, OVERLOOKED, OVERWHELMING, PERTURBATION, RATE};
use crate::model::{Model, Scheme};
use crate::mpc::problem::Budget;
use crate::{Real, Status};

/// How a solve ended.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Outcome {
    pub status: Status,
    pub activity: Activity,
    /// What the plan is good for.
    pub past: Past,
}

/// One call's solve.
pub(super) struct Solve<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
{
    iterate: Iterate<'a, M, T, NX, NU, N, NC>,
    history: &'a mut History<T>,
    start: Start,
    /// That of the latest step.
    prediction: Prediction<T>,
    search: Search<T>,
    centring: Centring<T>,
    stiffening: Stiffening<T>,
    stall: Stall,
}

impl<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'a, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    const IS_QUADRATIC: bool = Iterate::<M, T, NX, NU, N, NC>::IS_QUADRATIC;

    #[inline(always)]
    pub fn new(iterate: Iterate<'a, M, T, NX, NU, N, NC>, history: &'a mut History<T>) -> Self {
        let (prediction, search, centring, stiffening, stall) = Default::default();
        Self {
            iterate,
            history,
            start: Start::Cold,
            prediction,
            search,
            centring,
            stiffening,
            stall,
        }
    }

    /// Makes a new current plan, or gives `None` if no plan from this state is finite.
    #[inline(never)]
    pub fn run(&mut self, past: Past, budget: &mut Budget) -> Option<Outcome> {
        self.start =
            start::begin(&mut self.iterate, self.history, &mut self.search.shooting, past)?;
        let status = loop {
            match self.iteration(budget) {
                // A guess may have left the model's domain, where a rollout need not.
                Some(Status::NotFinite) if self.iterate.plan().kind == Kind::Guess => {
                    self.search
                        .insist_on_rollout(&mut self.iterate, &self.prediction)
                        .then_some(())?;
                }
                Some(status) => break status,
                None => {}
            }
        };
        self.finish(status)
    }

    /// A Newton step, new multipliers and a search. Gives a status if that ends the solve.
    #[inline(always)]
    fn iteration(&mut self, budget: &mut Budget) -> Option<Status> {
        if let Err(status) = budget.spend() {
            return Some(status);
        }
        self.iterate.linearise();
        match self.find_direction(budget) {
            Ok(direction) => self.predict(direction, budget),
            Err(NoDirection::NotConvex) => {
                self.history.hessian.reduce_exactness();
                return None;
            }
            Err(NoDirection::NotFinite) => return Some(Status::NotFinite),
        }
        let parameters = *self.iterate.parameters();
        // Where whole steps keep overshooting, a lightly regularised one has to do.
        let is_stalling = self.stall.is_stalling();
        let has_converged = self.history.hessian.regularisation() <= f32::from(is_stalling).into()
            && termination::is_stationary(
                self.iterate.plan(),
                &self.prediction,
                parameters.has_penalties(),
            );
        let occasion = Occasion {
            has_converged,
            is_centred: parameters.is_centred(),
            is_quadratic: Self::IS_QUADRATIC,
            is_warm: self.start == Start::Warm,
            is_stalling,
            iterations_left: budget.left(),
        };
        let step = self.search.step(&mut self.iterate, &self.prediction, occasion);
        if step.is_some_and(|step| step.length < T::ONE) {
            self.iterate.discard_factors();
        }
        if has_converged { self.conclude(budget) } else { self.adapt(step, budget) }
    }

    /// Writes the Newton step into the policy: by a sweep of vectors where that is likely to end the
    /// solve, and otherwise by the Riccati recursion.
    #[inline(always)]
    fn find_direction(&mut self, budget: &Budget) -> Result<Direction<T>, NoDirection> {
        let (iterate, last, History { hessian, reuse, .. }) =
            (&mut self.iterate, &self.prediction, &mut *self.history);
        let (plan, feasibility) = (*iterate.plan(), iterate.problem.tolerances.feasibility);
        let (parameters, is_first) = (iterate.parameters(), last.negligible == T::ZERO);
        if !is_first {
            parameters.cost = last.cost + last.infeasibility + last.negligible;
            parameters.is_flat = last.curvature == T::ZERO;
        }
        parameters.overlooked =
            if plan.is_feasible && !is_first { feasibility * OVERLOOKED.into() } else { T::ZERO };

        if iterate.can_resweep()
            && hessian.regularisation() == T::ZERO
            && let Some(most) = reuse.allowance(budget.used(), budget.left() == 0, last.negligible)
            && let Some(direction) = iterate.resweep(most)
        {
            reuse.note_factors(true);
            return Ok(direction);
        }
        reuse.note_factors(false);
        let exactness =
            if plan.is_rollout() && iterate.has_gains() { hessian.exactness() } else { T::ZERO };
        iterate.recurse(hessian.regularisation(), exactness)
    }

    /// Follows the step along the linearised dynamics, to update the multipliers and the prediction.
    #[inline(always)]
    fn predict(&mut self, direction: Direction<T>, budget: &Budget) {
        let (iterate, exactness) = (&mut self.iterate, self.history.hessian.exactness());
        let (plan, has_own_guess) = (*iterate.plan(), self.search.shooting.has_own_guess());
        // With no multipliers, the backward sweep has found all that a converged plan or a last step needs.
        let is_only_step =
            plan.kind == Kind::Guess && has_own_guess && budget.used() + budget.left() == 1;
        let is_free = direction.involved != Involved::More
            && exactness == T::ZERO
            && (is_only_step || iterate.is_inside());
        let free = is_free.then(|| iterate.predict_freely(direction));
        let will_do = |free: &Prediction<T>| {
            if free.is_small() { !free.has_multipliers } else { budget.left() == 0 }
        };
        self.prediction = free.filter(will_do).unwrap_or_else(|| {
            // A cold start meets a whole run of saturated inputs at once, unless the plant would run
            // away. Its first step knows no limits, and is left whole for multiple shooting.
            let clamps = self.start == Start::Cold
                && budget.used() > 1
                && plan.is_rollout()
                && !has_own_guess;
            iterate.update_multipliers(self.search.trusts_multipliers(), clamps)
        });

        let (Prediction { decrease, curvature, cost, negligible, .. }, history) =
            (self.prediction, &mut *self.history);
        if exactness > T::ZERO && plan.is_rollout() {
            // That decrease is Gauss-Newton's. A flatter Hessian predicts half of the step's derivative.
            self.prediction.decrease =
                decrease.at_least(T::HALF * (decrease + T::HALF * curvature));
            if exactness == T::ONE
                && history.reuse.are_fresh()
                && self.prediction.decrease < cost * PERTURBATION.into()
            {
                history.saddles.note_convex();
            }
        }
        if !M::Integrator::LINEAR {
            history.reuse.note_step(budget.used(), T::HALF * curvature / negligible);
        }
    }

    /// Prepares the next iteration. Gives a status only if there is no way on.
    #[inline(never)]
    fn adapt(&mut self, step: Option<Step<T>>, budget: &mut Budget) -> Option<Status> {
        let (moved, plan, prediction) =
            (step.filter(Step::has_moved), *self.iterate.plan(), &self.prediction);
        if !(prediction.merit + prediction.decrease + prediction.error).is_finite()
            || self.search.nan_searches() > if plan.is_rollout() { MISSES } else { 0 }
        {
            return Some(Status::NotFinite);
        } else if step.is_some()
            && moved.is_none()
            && termination::is_nearly_stationary(&plan, prediction)
        {
            if self.history.hessian.regularisation() <= T::ONE {
                return self.conclude(budget);
            }
            self.history.hessian.relax(OVERWHELMING);
            return self.stall.count();
        } else if self.adapt_penalty(moved) {
            return None;
        }
        self.adapt_barrier(moved, budget);

        let (hessian, prediction) = (&mut self.history.hessian, &self.prediction);
        if prediction.is_small() {
            hessian.relax(OVERWHELMING);
            return if prediction.complementarity <= prediction.negligible {
                self.stall.count()
            } else {
                None
            };
        } else if moved.is_some() {
            self.stall.note_move(prediction);
        }
        // A rough step that fails is the multipliers' fault, unless no iteration is left to mend them.
        let step =
            step.filter(|_| moved.is_some() || prediction.is_nearly_exact() || budget.left() == 0)?;
        if hessian.adapt(step, prediction, Self::IS_QUADRATIC) {
            self.iterate.discard_factors();
        }
        hessian.is_exhausted().then_some(Status::Stalled)
    }

    /// Moves μ and the stiffness.
    #[inline(always)]
    fn adapt_barrier(&mut self, moved: Option<Step<T>>, budget: &Budget) {
        let (iterate, prediction) = (&mut self.iterate, &self.prediction);
        let situation = Situation {
            stages: N,
            is_quadratic: Self::IS_QUADRATIC,
            is_rollout: iterate.plan().is_rollout(),
            is_warm: self.start == Start::Warm,
            iterations_left: budget.left(),
        };
        let mu = self.centring.next_mu(iterate.parameters(), prediction, moved, situation);
        if iterate.parameters().is_centred() {
            iterate.parameters().mu = mu;
        } else if mu > T::ZERO {
            iterate.centre(mu);
        }
        let usual = iterate.problem.tolerances.stiffness;
        if let Some(stiffness) = self.stiffening.review(iterate.parameters(), prediction, usual) {
            iterate.parameters().set_stiffness(stiffness);
            iterate.discard_factors();
        }
    }

    /// Returns whether the hard limits have become penalties, or ceased to be.
    #[inline(always)]
    fn adapt_penalty(&mut self, moved: Option<Step<T>>) -> bool {
        let (iterate, prediction) = (&mut self.iterate, &self.prediction);
        if iterate.parameters().has_penalties() {
            let (penalty, is_feasible) = (iterate.parameters().penalty, iterate.plan().is_feasible);
            let decision = self.history.relaxation.review(penalty, prediction, moved, is_feasible);
            match decision {
                Penalty::Enforce => self.enforce_limits(),
                Penalty::Raise => _ = iterate.parameters().raise_penalty(RATE, prediction),
                Penalty::Keep => {}
            }
            return decision == Penalty::Enforce;
        }
        let is_stuck = moved.is_none() || prediction.is_small();
        if !(is_stuck
            && prediction.weighted_violation > prediction.size()
            && iterate.is_infeasible())
        {
            return false;
        } else if !iterate.plan().is_rollout() {
            self.search.insist_on_rollout(iterate, prediction);
        }
        self.history.relaxation = if Self::IS_QUADRATIC {
            Relaxation::InfeasibleProblem
        } else {
            Relaxation::InfeasibleStep
        };
        iterate.parameters().relax(prediction, NC > 0);
        iterate.restart_active_set();
        self.centring.restart();
        true
    }

    /// Slacks that were centred on penalties are no use for limits that are enforced.
    #[inline(always)]
    fn enforce_limits(&mut self) {
        self.iterate.decide_active_set();
        self.iterate.parameters().penalty = T::ZERO;
    }

    /// Gives the status of a stationary plan, or sets up the iterations that will tell.
    #[inline(never)]
    fn conclude(&mut self, budget: &mut Budget) -> Option<Status> {
        let (iterate, relaxation) = (&mut self.iterate, self.history.relaxation);
        if iterate.plan().is_feasible {
            return (Self::IS_QUADRATIC || self.is_minimum(budget)).then_some(Status::Solved);
        } else if !iterate.problem.first_change_is_possible() {
            return Some(Status::Infeasible);
        } else if !iterate.parameters().has_penalties() {
            return self.stall.count();
        } else if relaxation == Relaxation::EasingIn {
            self.enforce_limits();
            return None;
        } else if !(iterate.parameters().is_penalty_decisive()
            && (relaxation == Relaxation::InfeasibleProblem || iterate.is_infeasible()))
        {
            iterate.decide_active_set();
            let has_risen = iterate.parameters().raise_penalty(OVERWHELMING, &self.prediction);
            return (!has_risen).then_some(Status::Stalled);
        } else if Self::IS_QUADRATIC {
            return Some(Status::Infeasible);
        }
        // That evidence is local. The input at rest may refute it, or the plan may be at a maximum,
        // such as the centre of an obstacle.
        let rest = iterate.roll_out(Law::Rest(T::ZERO), T::INFINITY, false);
        if rest.is_feasible && rest.merit.is_finite() {
            iterate.accept(rest, false);
            iterate.clear_multipliers();
            self.enforce_limits();
            return None;
        }
        (NC == 0 || !self.perturb(budget)).then_some(Status::Infeasible)
    }

    /// Whether a stationary plan has passed the test for a saddle, or needs none.
    #[inline(always)]
    fn is_minimum(&mut self, budget: &mut Budget) -> bool {
        let is_first_plan = self.start == Start::Cold && !self.search.has_had_work();
        match self.history.saddles.check(&self.prediction, is_first_plan) {
            Check::None => true,
            Check::Perturbation => !self.perturb(budget),
            Check::Convexity if budget.spend().is_err() => false,
            Check::Convexity => {
                self.iterate.linearise();
                if self.iterate.recurse(T::ZERO, T::ONE).is_err() {
                    self.perturb(budget);
                    return false;
                }
                self.history.saddles.note_convex();
                self.history.saddles.check(&self.prediction, false) == Check::None
            }
        }
    }

    /// Returns whether it has moved the plan.
    #[cold]
    #[inline(never)]
    fn perturb(&mut self, budget: &Budget) -> bool {
        self.search.require_step();
        // With no iteration left, the first input is about to be applied.
        let (cost, first) =
            (self.prediction.cost + self.prediction.infeasibility, usize::from(budget.left() == 0));
        self.history.saddles.claim_perturbation() && self.iterate.perturb(cost, first)
    }

    /// Leaves a rollout, and a status that describes it.
    #[inline(always)]
    fn finish(&mut self, mut status: Status) -> Option<Outcome> {
        let (iterate, prediction, history) =
            (&mut self.iterate, &self.prediction, &mut *self.history);
        if !iterate.plan().is_rollout() && !self.search.insist_on_rollout(iterate, prediction) {
            return None;
        } else if status == Status::Interrupted && iterate.has_untried_step() {
            self.search.take_untried_step(iterate);
        }
        history.derivatives =
            iterate.derivatives(status == Status::Solved, prediction.has_multipliers);
        history.hessian.end_call(matches!(status, Status::OutOfBudget | Status::Interrupted));
        if !history.samples.doubts() {
            history.cost = prediction.size();
        }
        if status == Status::Solved {
            iterate.decide_active_set();
            iterate.parameters().penalty = T::ZERO;
            // Rough derivatives prove no optimum, and neither does rounding.
            if !M::Integrator::JACOBIAN_RULE.is(M::Integrator::RULE)
                || iterate.problem.tolerances.optimality < T::EPSILON
            {
                status = Status::Stalled;
            }
        } else if self.search.nan_searches() > 0 {
            status = Status::NotFinite;
        } else if NC > 0 && !iterate.plan().is_feasible {
            iterate.mend_first_input();
        }
        // Multipliers that push against each other estimate nothing, and would only wind up.
        let is_wound_up = status != Status::Solved
            && prediction.weighted_violation > prediction.size() * DOMINANT.into();
        let is_doubtful = is_wound_up || matches!(status, Status::Infeasible | Status::NotFinite);
        let past = if is_doubtful { Past::Doubtful } else { Past::WarmStart };
        Some(Outcome { status, activity: prediction.activity(), past })
    }
}
