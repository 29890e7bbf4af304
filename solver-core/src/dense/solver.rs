//! The solver, and its main loop.

use core::ops::ControlFlow;

use super::newton::Search;
use super::optimality::{Errors, Tolerances};
use super::outer::Schedule;
use super::scaling::Units;
use super::vector::{from_fn, largest};
use super::workspace::Workspace;
use super::{Differentiable, Iteration, Method, Solution};
use crate::{Barrier, Error, Fault, Real, Settings, Status};

/// The budget where the settings give none.
const BUDGET: u32 = 500;
/// A feasible iterate this many times larger than the guess has run away.
const RUNAWAY: f32 = 1e12;
/// The most times that a step is halved to get back to where the model has derivatives.
const RETREATS: usize = 30;

/// Solves problems of `N` variables, `M` inequalities and `P` equalities, in the precision `T`.
///
/// Each solve starts from the point and the multipliers at which the last one ended. After a solve
/// that ended infeasible, unbounded or not finite, the next starts cold from the last guess.
pub struct Solver<T, const N: usize, const M: usize, const P: usize> {
    /// The budget, the tolerances and the barrier parameter.
    pub settings: Settings,
    guess: [T; N],
    memory: Memory,
    workspace: Workspace<T, N, M, P>,
    schedule: Schedule<T>,
}

/// What the last solve left behind.
#[derive(Clone, Copy, PartialEq)]
enum Memory {
    Nothing,
    /// A point and its multipliers.
    Answer,
    /// Those, and a schedule to carry on with.
    Unfinished,
}

type Observer<'a, T, const N: usize, const M: usize, const P: usize> =
    dyn FnMut(&Iteration<'_, T, N, M, P>) -> ControlFlow<()> + 'a;

impl<T: Real, const N: usize, const M: usize, const P: usize> Default for Solver<T, N, M, P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Solver<T, N, M, P> {
    /// A solver with the default settings, whose guess is zero.
    pub const fn new() -> Self {
        Self {
            settings: Settings::new(),
            guess: [T::ZERO; N],
            memory: Memory::Nothing,
            workspace: Workspace::new(),
            schedule: Schedule::new(),
        }
    }

    /// Drops the warm start. The next solve starts from `guess`, which may be outside the bounds.
    pub fn start_from(&mut self, guess: [T; N]) {
        (self.guess, self.memory) = (guess, Memory::Nothing);
    }

    /// Solves by the default method.
    ///
    /// # Errors
    /// A setting, a bound or the guess makes no sense.
    pub fn solve(
        &mut self,
        problem: &impl Differentiable<T, N, M, P>,
    ) -> Result<Solution<T, N, M, P>, Error> {
        let method = match self.settings.barrier {
            Barrier::Shifted => Method::shifted(),
            Barrier::Modified => Method::shifted().with_constant_shift(),
        };
        self.solve_with(problem, &method, |_| ControlFlow::Continue(()))
    }

    /// Solves by the given method, and shows each iteration to an observer, which may end the solve
    /// as [`Status::Interrupted`]. The method takes the place of `settings.barrier`.
    ///
    /// # Errors
    /// A setting, a bound, the guess or an option of the method makes no sense.
    pub fn solve_with(
        &mut self,
        problem: &impl Differentiable<T, N, M, P>,
        method: &Method<T, N, M, P>,
        mut observer: impl FnMut(&Iteration<'_, T, N, M, P>) -> ControlFlow<()>,
    ) -> Result<Solution<T, N, M, P>, Error> {
        self.run(problem, method, &mut observer)
    }

    fn run(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        method: &Method<T, N, M, P>,
        observer: &mut Observer<'_, T, N, M, P>,
    ) -> Result<Solution<T, N, M, P>, Error> {
        self.prepare(problem, method)?;
        let mut errors = Errors::unknown();
        let ControlFlow::Break(status) = self.iterate(problem, method, observer, &mut errors);
        self.memory = match status {
            Status::Solved | Status::Stalled => Memory::Answer,
            Status::OutOfBudget | Status::Interrupted => Memory::Unfinished,
            Status::Infeasible | Status::Unbounded | Status::NotFinite => Memory::Nothing,
        };
        if status == Status::Solved {
            self.schedule.conclude(&mut self.workspace, method);
        }
        Ok(Solution {
            status,
            point: self.workspace.point(errors),
            iterations: self.schedule.iterations,
            factorisations: self.workspace.factorisations,
            dual_value: self.schedule.dual_value,
        })
    }

    /// Newton's method on the barrier function, with the method's updates between its steps.
    /// `errors` is left true of the iterate.
    fn iterate(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        method: &Method<T, N, M, P>,
        observer: &mut Observer<'_, T, N, M, P>,
        errors: &mut Errors<T>,
    ) -> ControlFlow<Status, core::convert::Infallible> {
        let tolerances = Tolerances::new(&self.settings);
        let budget = self.settings.budget.unwrap_or(BUDGET);
        let merit = method.merit();
        let mut previous = None;
        loop {
            *errors = Errors::unknown();
            self.expand(problem, method, previous, tolerances.feasibility)?;
            let Self { workspace, schedule, .. } = self;
            previous = Some(workspace.x);
            *errors = workspace.errors();

            let order = observer(&schedule.iteration(workspace, merit, *errors));
            let stop = match order {
                ControlFlow::Break(()) => Some(Status::Interrupted),
                _ => (schedule.iterations >= budget).then_some(Status::OutOfBudget),
            };
            if errors.meet(&tolerances) {
                let exit = workspace.saddle_exit(problem, merit);
                let Some(exit) = exit else { return ControlFlow::Break(Status::Solved) };
                schedule.count_iteration(stop)?;
                workspace.jump(exit);
                continue;
            }
            let runaway = T::from(RUNAWAY) * largest(&self.guess).at_least(T::ONE);
            if workspace.has_run_away(runaway, tolerances.feasibility) {
                return ControlFlow::Break(Status::Unbounded);
            }
            schedule.count_iteration(stop)?;
            if method.restart(workspace, schedule, problem, tolerances.feasibility)? {
                continue;
            }

            let accuracy = T::from(1e-3) * schedule.residual.at_most(errors.optimality);
            let mut prediction = workspace.find_step(merit, accuracy);
            let outcome = schedule.update(workspace, method, &prediction, &tolerances);
            let verdict = match outcome {
                ControlFlow::Continue(changed) => {
                    if changed {
                        if method.restart(workspace, schedule, problem, tolerances.feasibility)? {
                            continue;
                        }
                        prediction = workspace.refine_step(merit, accuracy);
                    }
                    schedule.watch(workspace, &prediction, errors, &tolerances)
                }
                ControlFlow::Break(status) => Some(status),
            };
            if let Some(status) = verdict {
                let exit = workspace.hollow_exit(problem, merit);
                let Some(exit) = exit else { return ControlFlow::Break(status) };
                workspace.jump(exit);
                schedule.forget_progress();
                continue;
            }

            schedule.search = workspace.search(problem, merit, &prediction);
            if schedule.search == Search::Bottomless {
                return ControlFlow::Break(Status::Unbounded);
            }
        }
    }

    /// Checks the input, and sets the iterate and the schedule for a cold or a warm start.
    fn prepare(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        method: &Method<T, N, M, P>,
    ) -> Result<(), Error> {
        self.settings.check()?;
        method.check()?;
        let bounds = problem.variable_bounds();
        bounds.check()?;
        if let Some(j) = self.guess.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::new("guess", Fault::NotFinite).at(j));
        }

        let Self { workspace, schedule, .. } = self;
        workspace.bounds = bounds;
        if self.memory == Memory::Nothing {
            workspace.start_cold(&self.guess);
        }
        if self.memory != Memory::Unfinished {
            schedule.start(workspace, method, self.settings.stiffness);
        }
        (schedule.iterations, schedule.updates, schedule.dual_value) = (0, 0, None);
        schedule.forget_progress();
        workspace.factorisations = 0;
        workspace.x = bounds.project(workspace.x);
        workspace.values = problem.values(&workspace.x);
        Ok(())
    }

    /// Differentiates and scales the problem at the iterate. Where the model is not finite, the
    /// iterate first moves back towards the `previous` one.
    fn expand(
        &mut self,
        problem: &dyn Differentiable<T, N, M, P>,
        method: &Method<T, N, M, P>,
        previous: Option<[T; N]>,
        feasibility: T,
    ) -> ControlFlow<Status> {
        let Self { workspace, schedule, .. } = self;
        let mut retreats = 0;
        while !(workspace.values.are_finite() && workspace.differentiate(problem, T::ONE)) {
            let Some(previous) = previous else {
                if workspace.find_defined_point(problem) {
                    break;
                }
                return ControlFlow::Break(Status::NotFinite);
            };
            retreats += 1;
            let halfway = from_fn(|j| T::HALF * workspace.x[j] + T::HALF * previous[j]);
            workspace.x =
                if retreats < RETREATS { workspace.bounds.project(halfway) } else { previous };
            workspace.values = problem.values(&workspace.x);
            if retreats == RETREATS {
                return ControlFlow::Break(Status::NotFinite);
            }
        }

        let cold = self.memory == Memory::Nothing && previous.is_none();
        let units = if !method.is_scaled {
            Units::Unscaled
        } else if cold {
            Units::Reset
        } else {
            schedule.units()
        };
        let rescaled = workspace.scale(units, feasibility);
        if rescaled {
            schedule.note_rescaling();
        }
        if cold {
            method.first_multipliers(workspace);
        }
        if rescaled || previous.is_none() {
            method.tune(workspace);
        }
        ControlFlow::Continue(())
    }
}
