//! The main loop: Newton's method on the barrier function, with the method's updates between steps.

use core::ops::ControlFlow::{self, Break, Continue};

use super::newton::{Merit, Search};
use super::optimality::{Errors, Tolerances};
use super::scaling::Units;
use super::schedule::{Growth, Schedule};
use super::vector::{from_fn, largest};
use super::workspace::Workspace;
use super::{Differentiable, Iteration, Method};
use crate::{Real, Status};

/// How often a solve may start afresh after it gave up outside the constraints.
const SECOND_CHANCES: u32 = 2;
/// The most times that a step is halved to get back to where the model has derivatives.
const RETREATS: usize = 30;

pub(super) type Observer<'a, T, const N: usize, const M: usize, const P: usize> =
    dyn FnMut(&Iteration<'_, T, N, M, P>) -> ControlFlow<()> + 'a;

/// One call of the solver.
pub(super) struct Solve<'a, T, const N: usize, const M: usize, const P: usize> {
    pub problem: &'a dyn Differentiable<T, N, M, P>,
    pub method: &'a Method<T, N, M, P>,
    pub workspace: &'a mut Workspace<T, N, M, P>,
    pub schedule: &'a mut Schedule<T>,
    pub guess: &'a [T; N],
    /// Where the missing bounds are.
    pub horizon: T,
    pub first_parameter: T,
    pub tolerances: Tolerances<T>,
    pub budget: u32,
    /// Whether the units and the multipliers are still to be chosen.
    pub is_cold: bool,
    /// The last iterate at which the model had derivatives.
    pub previous: Option<[T; N]>,
    /// The errors at the iterate.
    pub errors: Errors<T>,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Solve<'_, T, N, M, P> {
    /// Iterates until there is a status. Each round counts against the budget or is the last.
    pub fn run(&mut self, observer: &mut Observer<'_, T, N, M, P>) -> Status {
        loop {
            if let Break(status) = self.iterate(observer) {
                return status;
            }
        }
    }

    fn iterate(&mut self, observer: &mut Observer<'_, T, N, M, P>) -> ControlFlow<Status> {
        let (merit, feasibility) = (self.method.merit(), self.tolerances.feasibility);

        self.expand()?;
        let order = observer(&self.schedule.iteration(self.workspace, merit, self.errors));
        self.workspace.check_runaway(self.horizon, feasibility)?;
        if self.errors.violation <= feasibility {
            self.workspace.refuge = Some(self.workspace.x);
        }
        if self.errors.meet(&self.tolerances) {
            return self.conclude(order);
        }
        self.spend_iteration(order)?;
        if self.schedule.is_restoring {
            return self.restore();
        }
        match self.descend() {
            Break(status @ (Status::Stalled | Status::NotFinite)) => self.give_up(status),
            outcome => outcome,
        }
    }

    /// One Newton step on the barrier function, with the method's update if that is due.
    fn descend(&mut self) -> ControlFlow<Status> {
        let (problem, method, merit) = (self.problem, self.method, self.method.merit());
        let feasibility = self.tolerances.feasibility;
        if self.workspace.has_plunged() {
            return Break(Status::Stalled);
        }
        if method.restart(self.workspace, self.schedule, problem, feasibility)? {
            return Continue(());
        }

        let accuracy = T::from(1e-3) * self.schedule.residual.at_most(self.errors.optimality);
        let mut prediction = self.workspace.find_step(merit, accuracy);
        if self.schedule.update(self.workspace, method, &prediction, &self.tolerances)? {
            if method.restart(self.workspace, self.schedule, problem, feasibility)? {
                return Continue(());
            }
            prediction = self.workspace.refine_step(merit, accuracy);
        }
        let stalled =
            self.schedule.watch(self.workspace, &prediction, &self.errors, &self.tolerances);
        if let Some(status) = stalled {
            return Break(status);
        }

        self.schedule.search = self.workspace.search(problem, merit, &prediction);
        if self.schedule.search == Search::Bottomless {
            Break(Status::Unbounded)
        } else {
            Continue(())
        }
    }

    /// Differentiates and scales the problem at the iterate, and measures its errors.
    fn expand(&mut self) -> ControlFlow<Status> {
        self.errors = Errors::unknown();
        self.differentiate()?;
        let units = match (self.method.is_scaled, self.is_cold) {
            (false, _) => Units::Unscaled,
            (true, true) => Units::Reset,
            (true, false) => self.schedule.units(),
        };
        let rescaled = self.workspace.scale(units, self.tolerances.feasibility);
        if rescaled {
            self.schedule.note_rescaling();
        }
        if self.is_cold {
            self.workspace.first_objective = self.workspace.values.objective;
            self.method.first_multipliers(self.workspace);
        }
        if rescaled || self.previous.is_none() {
            self.method.tune(self.workspace);
        }
        (self.is_cold, self.previous) = (false, Some(self.workspace.x));
        self.errors = self.workspace.errors();
        Continue(())
    }

    /// Where the model is not finite, the iterate first moves back towards the previous one.
    fn differentiate(&mut self) -> ControlFlow<Status> {
        let Self { problem, workspace, .. } = self;
        for retreat in 1..=RETREATS {
            if workspace.values.are_finite() && workspace.differentiate(*problem, T::ONE) {
                return Continue(());
            }
            let Some(previous) = self.previous else {
                let found = workspace.find_defined_point(*problem);
                return if found { Continue(()) } else { Break(Status::NotFinite) };
            };
            let halfway = from_fn(|j| T::HALF * workspace.x[j] + T::HALF * previous[j]);
            workspace.move_to(*problem, if retreat < RETREATS { halfway } else { previous });
        }
        Break(Status::NotFinite)
    }

    fn spend_iteration(&mut self, order: ControlFlow<()>) -> ControlFlow<Status> {
        order.map_break(|()| Status::Interrupted)?;
        if self.schedule.iterations >= self.budget {
            return Break(Status::OutOfBudget);
        }
        self.schedule.iterations += 1;
        Continue(())
    }

    /// The first-order conditions hold. That is a solution, unless it is a saddle.
    fn conclude(&mut self, order: ControlFlow<()>) -> ControlFlow<Status> {
        self.schedule.conclude(self.workspace, self.method);
        let Some(exit) = self.workspace.saddle_exit(self.problem, self.method.merit()) else {
            return Break(Status::Solved);
        };
        self.spend_iteration(order)?;
        self.workspace.jump(exit);
        self.schedule.is_restoring = false;
        Continue(())
    }

    /// The method can do no more. Outside the constraints that proves nothing, so the solve goes on
    /// to minimise the violation alone.
    fn give_up(&mut self, status: Status) -> ControlFlow<Status> {
        let Self { problem, workspace, schedule, .. } = self;
        let feasibility = self.tolerances.feasibility;
        if self.errors.violation <= feasibility || schedule.fresh_starts >= SECOND_CHANCES {
            return Break(status);
        }
        let is_far =
            workspace.has_plunged() || largest(&workspace.x) > T::from(1e-6) * self.horizon;
        if is_far {
            // The objective pulled the iterate far out, where rounding hides the constraints.
            workspace.move_to(*problem, *self.guess);
        } else if workspace.is_feasible(feasibility) {
            return Break(status);
        }
        // If the constraints can be met after all, k was too small to hold them.
        let mut parameter = self.first_parameter;
        if is_far || self.method.growth != Growth::Never {
            parameter *= T::from(if schedule.fresh_starts == 0 { 1e2 } else { 1e4 });
        }
        schedule.start_afresh(workspace, self.method, parameter);
        (schedule.is_restoring, schedule.fresh_starts) = (true, schedule.fresh_starts + 1);
        self.forget_multipliers();
        Continue(())
    }

    /// One round of minimising the violation. Only this ends a solve as infeasible.
    fn restore(&mut self) -> ControlFlow<Status> {
        match self.lessen_violation() {
            Continue(false) => {}
            Continue(true) => self.resume(self.workspace.x),
            Break(status) => match self.workspace.refuge {
                Some(refuge) => self.resume(refuge),
                // The estimates stay, as the evidence.
                None if status == Status::Infeasible => return Break(status),
                None => {
                    self.forget_multipliers();
                    return Break(status);
                }
            },
        }
        self.forget_multipliers();
        Continue(())
    }

    /// Tells whether the constraints are met, and takes a step towards them if not.
    fn lessen_violation(&mut self) -> ControlFlow<Status, bool> {
        let Self { problem, workspace, schedule, tolerances, .. } = self;
        if workspace.is_feasible(tolerances.feasibility) {
            return Continue(true);
        }
        if !workspace.expand_violation(*problem, tolerances.feasibility) {
            return Break(Status::NotFinite);
        }
        let merit = Merit::violation();
        let prediction = workspace.find_step(merit, T::ZERO);
        let errors = Errors { optimality: T::ZERO, ..self.errors };
        let verdict = if workspace.is_least_broken(&prediction) {
            Some(Status::Infeasible)
        } else {
            schedule.watch(workspace, &prediction, &errors, tolerances)
        };
        match verdict {
            None => schedule.search = workspace.search(*problem, merit, &prediction),
            Some(status) => {
                let Some(exit) = workspace.hollow_exit(*problem, merit) else {
                    return Break(status);
                };
                workspace.jump(exit);
                schedule.forget_progress();
            }
        }
        Continue(false)
    }

    /// Hands a feasible point back to the method.
    fn resume(&mut self, x: [T; N]) {
        let Self { problem, workspace, schedule, .. } = self;
        workspace.move_to(*problem, x);
        workspace.refuge = Some(x);
        schedule.start_afresh(workspace, self.method, workspace.parameter);
    }

    /// What the multipliers learnt in the last place would only mislead.
    fn forget_multipliers(&mut self) {
        self.method.first_multipliers(self.workspace);
        self.method.tune(self.workspace);
    }
}
