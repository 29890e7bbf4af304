//! The outer iteration: when the multipliers change and when k rises, as a method asks.

use core::ops::ControlFlow;

use super::Method;
use super::methods::Decision;
use super::newton::Prediction;
use super::optimality::Tolerances;
use super::schedule::{Growth, Schedule};
use super::vector::largest;
use super::workspace::Workspace;
use crate::{Real, Status};

/// An update that shrinks the residual by less than this factor is a setback.
const CONTRACTION: f32 = 0.5;

impl<T: Real> Schedule<T> {
    pub fn start<const N: usize, const M: usize, const P: usize>(
        &mut self,
        workspace: &mut Workspace<T, N, M, P>,
        method: &Method<T, N, M, P>,
        parameter: T,
    ) {
        workspace.parameter = parameter;
        workspace.reset_trust();
        self.reset(method.cap().at_least(parameter));
    }

    /// Starts again within a solve, which keeps its counts.
    pub fn start_afresh<const N: usize, const M: usize, const P: usize>(
        &mut self,
        workspace: &mut Workspace<T, N, M, P>,
        method: &Method<T, N, M, P>,
        parameter: T,
    ) {
        let counts = (self.iterations, self.updates, self.fresh_starts);
        self.start(workspace, method, parameter);
        (self.iterations, self.updates, self.fresh_starts) = counts;
    }

    /// Updates the multipliers or k if the method says so, and tells whether it did.
    pub fn update<const N: usize, const M: usize, const P: usize>(
        &mut self,
        workspace: &mut Workspace<T, N, M, P>,
        method: &Method<T, N, M, P>,
        prediction: &Prediction<T>,
        tolerances: &Tolerances<T>,
    ) -> ControlFlow<Status, bool> {
        if self.may_lack_convexity(workspace, method) {
            if workspace.is_convex_if_stiffer(T::from(10.0) * method.factor.into()) {
                self.raise(workspace, method);
                method.tune(workspace);
                workspace.damping = T::ZERO;
                return ControlFlow::Continue(true);
            }
            // The test spoilt the factor.
            workspace.refine_step(method.merit(), T::ONE);
        }
        let decision = (method.decide)(method, workspace, self, prediction);
        if decision == Decision::Minimise {
            return ControlFlow::Continue(false);
        }
        let (before, residual) = (self.residual, workspace.residual());
        self.residual = residual;
        let setback = residual > (T::from(CONTRACTION) * before).at_least(T::EPSILON);
        let is_standstill = residual > T::from(0.9) * before;
        let mut raise = decision == Decision::Raise || method.growth == Growth::Always;
        if decision == Decision::UpdateEarly {
            self.rash_updates += u32::from(is_standstill);
        } else {
            self.record_dual_value(workspace, method, prediction.decrease);
            self.standstills = if is_standstill { self.standstills.saturating_add(1) } else { 0 };
            raise |= setback && method.growth == Growth::LastResort;
            self.check_progress(workspace, method.growth, tolerances)?;
        }

        if decision != Decision::Raise {
            method.update_multipliers(workspace, residual);
            self.updates = self.updates.saturating_add(1);
        }
        if raise && self.can_raise(workspace.parameter, method.growth) {
            self.raise(workspace, method);
        }
        method.tune(workspace);
        ControlFlow::Continue(true)
    }

    /// Near a solution, F has a minimum only if k is above a threshold. Damping there is a sign
    /// that it is not, and the iterate would drift away before any update showed a setback.
    fn may_lack_convexity<const N: usize, const M: usize, const P: usize>(
        &self,
        workspace: &Workspace<T, N, M, P>,
        method: &Method<T, N, M, P>,
    ) -> bool {
        workspace.damping > T::ZERO
            && method.growth == Growth::LastResort
            && workspace.parameter < T::from(1e3)
            && workspace.residual() < T::from(0.3)
            && largest(&workspace.step) < T::from(0.5)
    }

    fn raise<const N: usize, const M: usize, const P: usize>(
        &mut self,
        workspace: &mut Workspace<T, N, M, P>,
        method: &Method<T, N, M, P>,
    ) {
        let factor = T::from(method.factor);
        workspace.parameter = (workspace.parameter * factor).at_most(self.cap);
        workspace.rows.iter_mut().for_each(|row| row.give = (row.give / factor).at_least(T::ONE));
        self.forget_progress();
    }

    /// Leaves the multipliers of a solution in the barrier function, for the dual value and for the
    /// next solve.
    pub fn conclude<const N: usize, const M: usize, const P: usize>(
        &mut self,
        workspace: &mut Workspace<T, N, M, P>,
        method: &Method<T, N, M, P>,
    ) {
        method.adopt_estimates(workspace);
        self.record_dual_value(workspace, method, T::ZERO);
    }

    /// The dual function is F's minimum, which lies `decrease` below F at the iterate.
    fn record_dual_value<const N: usize, const M: usize, const P: usize>(
        &mut self,
        workspace: &Workspace<T, N, M, P>,
        method: &Method<T, N, M, P>,
        decrease: T,
    ) {
        let terms = workspace.barrier(method.merit(), &workspace.values) - decrease;
        let value = workspace.values.objective + terms * workspace.objective_unit;
        self.dual_value = (method.has_dual && value.is_finite()).then_some(value);
    }
}
