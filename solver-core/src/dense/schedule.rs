//! What the outer iteration remembers, whatever the method, and when it gives up.

use core::ops::ControlFlow;

use super::Iteration;
use super::newton::{Merit, Prediction, Search};
use super::optimality::{Errors, Tolerances};
use super::scaling::Units;
use super::vector::largest;
use super::workspace::Workspace;
use crate::{Real, Status};

/// How many iterations may be lost in rounding, with no gain, before the solve has stalled.
const PATIENCE: u32 = 6;
/// How many times longer the patience lasts while the steps are long.
const PLATEAU: u32 = 8;
/// How many updates in a row may leave the residual as it was, before feasibility is in doubt.
const STANDSTILLS: u32 = 3;
/// How often the units may change in one solve. After that the barrier function stays the same.
const RESCALINGS: u32 = 60;

/// When k rises.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Growth {
    Never,
    /// When the method's rule says so.
    OnRequest,
    /// When an update fails to shrink the residual.
    LastResort,
    /// At every update.
    Always,
}

/// The state of the outer iteration.
pub(super) struct Schedule<T> {
    pub iterations: u32,
    pub updates: u32,
    pub fresh_starts: u32,
    pub dual_value: Option<T>,
    pub search: Search<T>,
    /// The error in feasibility and complementarity at the last update, scaled.
    pub residual: T,
    /// ω and η of the Lagrangian barrier: the accuracy asked of the gradient and of the constraints.
    pub omega: T,
    pub eta: T,
    /// The barrier parameter of a restart in progress, or zero.
    pub restart_parameter: T,
    /// The early updates that did not help.
    pub rash_updates: u32,
    /// The largest k.
    pub cap: T,
    /// Successive updates that left the residual almost as it was.
    pub standstills: u32,
    /// Whether the violation alone is being minimised.
    pub is_restoring: bool,
    /// Updates at which k could not rise, since the residual last fell to a new low.
    dead_ends: u32,
    least_residual: T,
    /// Iterations lost in rounding since the last gain, and the least error among them.
    idle: u32,
    idle_error: T,
    rescalings: u32,
}

impl<T: Real> Schedule<T> {
    pub const fn new() -> Self {
        Self {
            iterations: 0,
            updates: 0,
            fresh_starts: 0,
            dual_value: None,
            search: Search::Moved(T::ZERO),
            residual: T::ZERO,
            omega: T::ZERO,
            eta: T::ZERO,
            restart_parameter: T::ZERO,
            rash_updates: 0,
            cap: T::ZERO,
            standstills: 0,
            is_restoring: false,
            dead_ends: 0,
            least_residual: T::ZERO,
            idle: 0,
            idle_error: T::ZERO,
            rescalings: 0,
        }
    }

    pub fn reset(&mut self, cap: T) {
        *self = Self { cap, residual: T::INFINITY, search: Search::Moved(T::ONE), ..Self::new() };
        self.forget_progress();
    }

    pub fn forget_progress(&mut self) {
        (self.idle, self.idle_error) = (0, T::INFINITY);
        (self.dead_ends, self.least_residual) = (0, T::INFINITY);
    }

    pub fn units(&self) -> Units {
        if self.rescalings < RESCALINGS { Units::Follow } else { Units::Keep }
    }

    pub fn note_rescaling(&mut self) {
        self.rescalings += 1;
        self.residual = T::INFINITY;
    }

    pub fn iteration<'a, const N: usize, const M: usize, const P: usize>(
        &self,
        workspace: &'a Workspace<T, N, M, P>,
        merit: Merit<T>,
        errors: Errors<T>,
    ) -> Iteration<'a, T, N, M, P> {
        Iteration {
            index: self.iterations,
            updates: self.updates,
            parameter: workspace.parameter,
            dual_value: self.dual_value,
            workspace,
            merit,
            errors,
        }
    }

    /// Whether the barrier function is as low as this precision can tell.
    pub fn is_exhausted(&self, prediction: &Prediction<T>, noise: T) -> bool {
        prediction.decrease <= noise || !matches!(self.search, Search::Moved(_))
    }

    pub fn can_raise(&self, parameter: T, growth: Growth) -> bool {
        growth != Growth::Never && parameter < self.cap
    }

    /// Breaks off if the finished minimisations have stopped bringing the residual down. That takes
    /// less while the constraints have never been met, as they may be impossible.
    pub fn check_progress<const N: usize, const M: usize, const P: usize>(
        &mut self,
        workspace: &Workspace<T, N, M, P>,
        growth: Growth,
        tolerances: &Tolerances<T>,
    ) -> ControlFlow<Status> {
        if self.residual <= T::from(0.8) * self.least_residual {
            (self.dead_ends, self.least_residual) = (0, self.residual);
        } else if !self.can_raise(workspace.parameter, growth) {
            self.dead_ends += 1;
        }
        let is_in_doubt = self.standstills >= STANDSTILLS
            && workspace.refuge.is_none()
            && !workspace.is_feasible(tolerances.feasibility);
        if self.dead_ends >= PATIENCE || is_in_doubt {
            ControlFlow::Break(self.failure())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Counts the iterations that gain nothing, and gives the status once there are too many.
    pub fn watch<const N: usize, const M: usize, const P: usize>(
        &mut self,
        workspace: &Workspace<T, N, M, P>,
        prediction: &Prediction<T>,
        errors: &Errors<T>,
        tolerances: &Tolerances<T>,
    ) -> Option<Status> {
        // The line search lets steps this small pass whether they gain or not.
        if !self.is_exhausted(prediction, T::from(8.0) * workspace.noise) {
            return None;
        }
        let error = (errors.optimality / tolerances.optimality)
            .at_least(errors.violation / tolerances.feasibility);
        if error < T::from(0.95) * self.idle_error {
            (self.idle, self.idle_error) = (0, error);
        }
        // Long steps that seem to gain nothing may be crossing a plateau.
        let travels = matches!(self.search, Search::Moved(_))
            && largest(&workspace.step) > T::from(3.0) * T::EPSILON.sqrt();
        self.idle += if travels { 1 } else { PLATEAU };
        (self.idle > PATIENCE * PLATEAU).then(|| self.failure())
    }

    /// Why no progress is possible.
    fn failure(&self) -> Status {
        if self.search == Search::Undefined { Status::NotFinite } else { Status::Stalled }
    }
}
