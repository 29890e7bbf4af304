//! The methods. Each is a barrier term, a rule for when to update, and an update.
//!
//! A [`Method`] holds these as function pointers, so the linker keeps only those of the methods
//! that a program names.

mod classical;
mod lagrangian_barrier;
mod modified_barrier;
mod restart;
mod second_order;
mod shifted;

use core::ops::ControlFlow;

pub use modified_barrier::Psi;

use super::Differentiable;
use super::newton::{Merit, Prediction};
use super::schedule::{Growth, Schedule};
use super::workspace::{Term, Workspace};
use crate::{Error, Fault, Real, Status};

/// The scaled multiplier that keeps an idle term in sight, far from a solution.
const FLOOR: f32 = 1e-3;

/// A way to solve, for [`Solver::solve_with`](super::Solver::solve_with).
///
/// The barrier parameter k starts at `settings.stiffness`, or at the method's own default. With
/// scaling on, it is relative to the sizes of the objective and of each constraint.
///
/// ```
/// use mbal::dense::{Method, Psi};
///
/// const METHOD: Method<f32, 6, 2, 0> = Method::rescaling(Psi::Exponential).second_order();
/// ```
#[derive(Clone, Copy)]
pub struct Method<T, const N: usize, const M: usize, const P: usize> {
    term: Term<T>,
    /// The term's curvature at zero over k, from the multiplier and α. It is λ^(1−α) for the shift
    /// λ^α/k.
    firmness: fn(T, T) -> T,
    alpha: f32,
    /// γ, which says how inexact a minimiser may be.
    inexactness: f32,
    pub(super) decide: Rule<T, N, M, P>,
    /// `None` for a method without multipliers.
    update: Option<Update<T, N, M, P>>,
    /// `None` for a term that is finite everywhere.
    restart: Option<Restart<T, N, M, P>>,
    /// An inequality's multiplier at a cold start, scaled.
    first_multiplier: f32,
    /// The most that an inequality's multiplier is held above zero, scaled.
    floor: f32,
    pub(super) first_parameter: f32,
    pub(super) growth: Growth,
    pub(super) factor: f32,
    pub(super) is_scaled: bool,
    pub(super) has_dual: bool,
    /// Each constraint's k over the common one.
    shares: ([f32; M], [f32; P]),
}

type Rule<T, const N: usize, const M: usize, const P: usize> =
    fn(&Method<T, N, M, P>, &Workspace<T, N, M, P>, &mut Schedule<T>, &Prediction<T>) -> Decision;
type Update<T, const N: usize, const M: usize, const P: usize> =
    fn(&mut Workspace<T, N, M, P>, Term<T>);
type Restart<T, const N: usize, const M: usize, const P: usize> = fn(
    &mut Workspace<T, N, M, P>,
    &mut Schedule<T>,
    &dyn Differentiable<T, N, M, P>,
    T,
) -> ControlFlow<Status>;

/// What to do before the next Newton step.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Decision {
    /// Go on minimising the same function.
    Minimise,
    /// Update the multipliers, though the function is not yet minimised.
    UpdateEarly,
    /// The function is minimised: update the multipliers.
    Update,
    /// The function is minimised: keep the multipliers and raise k.
    Raise,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Method<T, N, M, P> {
    /// A method with first-order updates, whose shift is λ/k.
    const fn new(term: Term<T>, decide: Rule<T, N, M, P>) -> Self {
        Self {
            term,
            firmness: |_, _| T::ONE,
            alpha: 1.0,
            inexactness: 1.0,
            decide,
            update: Some(first_order),
            restart: None,
            first_multiplier: 1.0,
            floor: 0.0,
            first_parameter: 100.0,
            growth: Growth::LastResort,
            factor: 10.0,
            is_scaled: true,
            has_dual: true,
            shares: ([1.0; M], [1.0; P]),
        }
    }

    /// Makes the shift 1/k. A term then fades with its multiplier, so that needs a floor.
    pub(super) const fn with_constant_shift(self) -> Self {
        Self { firmness: |multiplier, _| multiplier, floor: FLOOR, ..self }
    }

    /// Updates the multipliers by Newton's method on the dual function, which converges with order
    /// two. Where that step is unsafe, it falls back on the first-order update. A method without
    /// multipliers is left as it is.
    pub const fn second_order(self) -> Self {
        if self.update.is_none() {
            return self;
        }
        // The update zeroes idle multipliers. A barrier with a wall would be left with no shift.
        let floor = if self.restart.is_some() { FLOOR } else { self.floor };
        Self { update: Some(second_order::update), floor, ..self }
    }

    /// Never raises k, not even as a last resort.
    pub const fn fixed(self) -> Self {
        Self { growth: Growth::Never, ..self }
    }

    /// Multiplies k by `factor`, which is above one, at every update and up to a cap.
    pub const fn increasing(self, factor: f32) -> Self {
        Self { growth: Growth::Always, factor, ..self }
    }

    /// Turns automatic scaling off, so that k is the papers' parameter on the problem as written.
    pub const fn unscaled(self) -> Self {
        Self { is_scaled: false, ..self }
    }

    /// Gives each constraint a parameter of its own: k times its entry here, which is above zero.
    pub const fn per_constraint(self, inequalities: [f32; M], equalities: [f32; P]) -> Self {
        Self { shares: (inequalities, equalities), ..self }
    }

    /// Sets γ ≥ 0 in the rule that ends each minimisation: ‖∇F‖ ≤ γ·‖change in multipliers‖/k.
    /// Zero minimises to rounding. The default method and the Lagrangian barrier have other rules.
    pub const fn inexactness(self, gamma: f32) -> Self {
        Self { inexactness: gamma, ..self }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let within = |field, range, holds: bool| {
            holds.then_some(()).ok_or(Error::new(field, Fault::OutOfRange(range)))
        };
        within("method.alpha", "in (0, 1]", self.alpha > 0.0 && self.alpha <= 1.0)?;
        within("method.increasing", "above 1", self.factor > 1.0 && self.factor.is_finite())?;
        Error::if_negative("method.inexactness", self.inexactness)?;
        self.shares.0.iter().chain(&self.shares.1).enumerate().try_for_each(|(i, &share)| {
            Error::unless_positive("method.per_constraint", share).map_err(|error| error.at(i))
        })
    }

    pub(super) fn merit(&self) -> Merit<T> {
        let may_give = self.is_scaled && self.growth == Growth::LastResort;
        Merit { objective: T::ONE, inequality: self.term, may_give }
    }

    /// The largest k. With multipliers, it leaves a quarter of the digits to the objective.
    pub(super) fn cap(&self) -> T {
        let root = T::EPSILON.sqrt();
        T::ONE / if self.update.is_some() { root * root.sqrt() } else { T::EPSILON * root }
    }

    pub(super) fn first_multipliers(&self, workspace: &mut Workspace<T, N, M, P>) {
        for row in workspace.rows.iter_mut() {
            row.multiplier = if row.is_equality { T::ZERO } else { self.first_multiplier.into() };
            (row.estimate, row.give) = (T::ZERO, T::ONE);
        }
    }

    /// Sets each term's curvature from k and its multiplier.
    pub(super) fn tune(&self, workspace: &mut Workspace<T, N, M, P>) {
        let shares = self.shares.0.iter().chain(&self.shares.1);
        for (row, &share) in workspace.rows.iter_mut().zip(shares) {
            row.stiffness = workspace.parameter * share.into() / row.give;
            if self.update.is_none() {
                row.multiplier = T::ZERO;
            } else if !row.is_equality {
                row.multiplier = row.multiplier.at_least(T::MIN_POSITIVE.sqrt());
                row.stiffness *= (self.firmness)(row.multiplier, self.alpha.into());
            }
        }
    }

    pub(super) fn update_multipliers(&self, workspace: &mut Workspace<T, N, M, P>, residual: T) {
        if let Some(update) = self.update {
            update(workspace, self.term);
        }
        // A floor that falls as the square of the error does not slow convergence.
        let floor = (residual * residual).at_most(self.floor.into());
        let ceiling = T::ONE / (T::EPSILON * T::EPSILON);
        for row in workspace.rows.iter_mut() {
            let least = if row.is_equality { -ceiling } else { floor };
            row.multiplier = row.multiplier.at_least(least).at_most(ceiling);
        }
    }

    pub(super) fn adopt_estimates(&self, workspace: &mut Workspace<T, N, M, P>) {
        workspace.rows.iter_mut().for_each(|row| row.multiplier = row.estimate);
        self.tune(workspace);
    }

    /// If the iterate is outside the barrier's domain, steps towards it and says so.
    pub(super) fn restart(
        &self,
        workspace: &mut Workspace<T, N, M, P>,
        schedule: &mut Schedule<T>,
        problem: &dyn Differentiable<T, N, M, P>,
        feasibility: T,
    ) -> ControlFlow<Status, bool> {
        let Some(restart) = self.restart else { return ControlFlow::Continue(false) };
        if workspace.barrier(self.merit(), &workspace.values).is_finite() {
            schedule.restart_parameter = T::ZERO;
            return ControlFlow::Continue(false);
        }
        let outcome = restart(workspace, schedule, problem, feasibility);
        self.tune(workspace);
        outcome.map_continue(|()| true)
    }
}

/// λ ← −term′(c(x)), which is λ·ψ′(k·c) for an inequality and ν − k·g for an equality.
fn first_order<T: Real, const N: usize, const M: usize, const P: usize>(
    workspace: &mut Workspace<T, N, M, P>,
    term: Term<T>,
) {
    for row in workspace.rows.iter_mut() {
        row.multiplier = row.expand(term, row.value).estimate;
    }
}
