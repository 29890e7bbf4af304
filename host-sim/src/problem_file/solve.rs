//! Solving a problem of any size with a solver of fixed size.

use std::ops::ControlFlow;

use mbal::dense::{Bounds, Derivatives, Differentiable, Functions, Solver};
use mbal::{Error, Real, Settings, Status};

use super::{MAX_EQUALITIES, MAX_INEQUALITIES, MAX_VARIABLES, MethodName, Problem, Tape};

/// How to solve.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub method: MethodName,
    /// Whether to give the method the second-order multiplier update.
    pub second_order: bool,
    /// The budget, the tolerances and the barrier parameter.
    pub settings: Settings,
}

/// The result of a solve. Variables and constraints are in the file's order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// How the solve ended.
    pub status: Status,
    /// The variables.
    pub x: Vec<f64>,
    /// The objective at `x`, computed in `f64`.
    pub objective: f64,
    /// The most by which a constraint is broken at `x`, computed in `f64`.
    pub violation: f64,
    /// The Newton iterations taken.
    pub iterations: u32,
    /// The Cholesky factorisations within them.
    pub factorisations: u32,
    /// Each constraint's multiplier. An inequality's is zero or more, whichever way it is written.
    pub multipliers: Vec<f64>,
    /// Each variable's: positive at its min, and negative at its max.
    pub bound_multipliers: Vec<f64>,
    /// The dual value, where the method has one.
    pub dual_value: Option<f64>,
    /// The start, and then each iteration.
    pub history: Vec<Step>,
}

/// The state of a solve after an iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The objective.
    pub objective: f64,
    /// The most by which a constraint is broken.
    pub violation: f64,
    /// The relative error in optimality.
    pub optimality: f64,
    /// The barrier parameter k.
    pub parameter: f64,
    /// The updates of the multipliers so far.
    pub updates: u32,
}

/// `f32` can meet a constraint only as it rounds it. Such a point is not called solved if it
/// breaks the constraint as written by more than this, or by ten times a looser tolerance.
const TRUE_VIOLATION: f64 = 1e-3;

impl Problem {
    /// Solves in `f64`, from the variables' starts.
    ///
    /// # Errors
    /// A setting makes no sense.
    pub fn solve(&self, options: &Options) -> Result<Outcome, Error> {
        self.solve_in::<f64>(options)
    }

    /// Solves in `f32`, as a chip would.
    ///
    /// # Errors
    /// A setting makes no sense, or a start or a bound is beyond the range of `f32`.
    pub fn solve_in_f32(&self, options: &Options) -> Result<Outcome, Error> {
        self.solve_in::<f32>(options)
    }

    /// This is private so that the solver is compiled here once, and not in each caller's crate.
    fn solve_in<T: Real>(&self, options: &Options) -> Result<Outcome, Error> {
        let of_kind = |is_equality| {
            let constraints = self.constraints.iter().filter(|c| c.is_equality == is_equality);
            constraints.map(|constraint| &constraint.function).collect()
        };
        let padded =
            Padded { problem: self, inequalities: of_kind(false), equalities: of_kind(true) };
        if self.variables.len() <= 16
            && padded.inequalities.len() <= 32
            && padded.equalities.len() <= 16
        {
            padded.solve::<T, 16, 32, 16>(options)
        } else {
            padded.solve::<T, MAX_VARIABLES, MAX_INEQUALITIES, MAX_EQUALITIES>(options)
        }
    }
}

/// The problem, filled out with variables fixed at zero and constraints that always hold.
struct Padded<'a> {
    problem: &'a Problem,
    inequalities: Vec<&'a Tape>,
    equalities: Vec<&'a Tape>,
}

/// A spare inequality's value: so far from zero that no method's rule notices it.
const SPARE: f32 = 1e15;

impl Padded<'_> {
    fn solve<T: Real, const N: usize, const M: usize, const P: usize>(
        &self,
        options: &Options,
    ) -> Result<Outcome, Error> {
        let Problem { variables, constraints, .. } = self.problem;
        let mut solver = Box::new(Solver::<T, N, M, P>::new());
        solver.settings = options.settings;
        solver.start_from(pad(variables.iter().map(|v| T::from_f64(v.start)), T::ZERO));
        let method = options.method.method();
        let method = if options.second_order { method.second_order() } else { method };

        let mut history = Vec::new();
        let solution = solver.solve_with(self, &method, |iteration| {
            let point = iteration.point();
            history.push(Step {
                objective: point.objective.into(),
                violation: point.violation.into(),
                optimality: point.optimality.into(),
                parameter: iteration.parameter.into(),
                updates: iteration.updates,
            });
            ControlFlow::Continue(())
        })?;

        let point = solution.point;
        // A bound may have moved when it was rounded to `T`.
        let x: Vec<f64> =
            variables.iter().zip(point.x).map(|(v, x)| x.into().clamp(v.min, v.max)).collect();
        let (objective, violation) = self.problem.assess(&x);
        let allowed = 10.0 * f64::from(options.settings.feasibility.unwrap_or(0.0));
        let is_illusion = solution.status == Status::Solved
            && !(objective.is_finite() && violation <= allowed.max(TRUE_VIOLATION));
        let mut by_kind = [point.inequality_multipliers.iter(), point.equality_multipliers.iter()];
        let multipliers =
            constraints.iter().filter_map(|c| by_kind[usize::from(c.is_equality)].next());
        Ok(Outcome {
            status: if is_illusion { Status::Stalled } else { solution.status },
            objective,
            violation,
            iterations: solution.iterations,
            factorisations: solution.factorisations,
            multipliers: multipliers.map(|&multiplier| multiplier.into()).collect(),
            bound_multipliers: point.bound_multipliers[..x.len()]
                .iter()
                .map(|&z| z.into())
                .collect(),
            dual_value: solution.dual_value.map(T::into),
            x,
            history,
        })
    }
}

fn pad<T: Copy, const N: usize>(mut entries: impl Iterator<Item = T>, spare: T) -> [T; N] {
    std::array::from_fn(|_| entries.next().unwrap_or(spare))
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Differentiable<T, N, M, P>
    for Padded<'_>
{
    fn values(&self, x: &[T; N]) -> Functions<T, M, P> {
        Functions {
            objective: self.problem.objective.value(x),
            inequalities: pad(self.inequalities.iter().map(|c| c.value(x)), SPARE.into()),
            equalities: pad(self.equalities.iter().map(|g| g.value(x)), T::ZERO),
        }
    }

    fn derivatives(
        &self,
        x: &[T; N],
        weights: &Functions<T, M, P>,
        out: Derivatives<'_, T, N, M, P>,
    ) {
        *out.objective = self.problem.objective.differentiate(x, weights.objective, out.hessian);
        let inequalities = self.inequalities.iter().zip(weights.inequalities).zip(out.inequalities);
        let equalities = self.equalities.iter().zip(weights.equalities).zip(out.equalities);
        for ((function, weight), gradient) in inequalities.chain(equalities) {
            *gradient = function.differentiate(x, weight, out.hessian);
        }
    }

    fn variable_bounds(&self) -> Bounds<T, N> {
        let variables = &self.problem.variables;
        Bounds {
            min: pad(variables.iter().map(|v| T::from_f64(v.min)), T::ZERO),
            max: pad(variables.iter().map(|v| T::from_f64(v.max)), T::ZERO),
        }
    }
}
