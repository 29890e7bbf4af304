//! The solver as a user sees it: its input, its warm start and its answer.

use core::ops::ControlFlow;

use super::iterate::{Observer, Solve};
use super::optimality::{Errors, Tolerances};
use super::schedule::{Growth, Schedule};
use super::vector::largest;
use super::workspace::Workspace;
use super::{Differentiable, Iteration, Method, Solution};
use crate::{Barrier, Error, Fault, Real, Settings, Status};

/// The budget where the settings give none.
const BUDGET: u32 = 500;
/// A missing bound is put this many times further out than the guess. It keeps the iterate finite,
/// and a feasible iterate that reaches it has run away.
const HORIZON: f32 = 1e12;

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
        self.settings.check()?;
        method.check()?;
        let bounds = problem.variable_bounds();
        bounds.check()?;
        if let Some(j) = self.guess.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::new("guess", Fault::NotFinite).at(j));
        }

        let Self { settings, guess, memory, workspace, schedule } = self;
        let size = largest(&bounds.project(*guess)).at_least(T::ONE);
        let horizon = (T::from(HORIZON) * size).at_most(T::ONE / T::MIN_POSITIVE);
        let parameter: T = settings.stiffness.unwrap_or(method.first_parameter).into();
        workspace.bounds = bounds.closed(horizon);
        workspace.factorisations = 0;
        if *memory == Memory::Nothing {
            workspace.start_cold(guess);
        }
        let before = workspace.values;
        workspace.move_to(problem, workspace.x);
        // A solve that was cut short carries on, unless the problem has changed under it.
        if *memory != Memory::Unfinished || workspace.values != before {
            // A k that had to rise is likely to be needed again, so it comes down slowly.
            let lingers = *memory != Memory::Nothing && method.growth == Growth::LastResort;
            let earlier = if lingers { T::HALF * workspace.parameter } else { T::ZERO };
            schedule.start(workspace, method, earlier.at_least(parameter));
            workspace.refuge = None;
        }
        (schedule.iterations, schedule.updates, schedule.dual_value) = (0, 0, None);

        let mut solve = Solve {
            problem,
            method,
            workspace,
            schedule,
            guess,
            horizon,
            first_parameter: parameter,
            tolerances: Tolerances::new(settings),
            budget: settings.budget.unwrap_or(BUDGET),
            is_cold: *memory == Memory::Nothing,
            previous: None,
            errors: Errors::unknown(),
        };
        let status = solve.run(observer);
        let errors = solve.errors;
        *memory = match status {
            Status::Solved | Status::Stalled => Memory::Answer,
            Status::OutOfBudget | Status::Interrupted => Memory::Unfinished,
            _ => Memory::Nothing,
        };
        Ok(Solution {
            status,
            point: workspace.point(errors),
            iterations: schedule.iterations,
            factorisations: workspace.factorisations,
            dual_value: schedule.dual_value,
        })
    }
}
