//! The feasible restart of Conn, Gould and Toint, §7: a way into a barrier's domain.
//!
//! It solves their problem (7.4)–(7.5), minimise Σ s subject to c + s ≥ 0 and s ≥ 0, by the
//! classical log barrier, and stops at the first point inside the domain. Each s is minimised out
//! in closed form, so the Newton core needs no more variables.

use core::ops::ControlFlow;

use crate::barrier::classical::elastic;
use crate::dense::Differentiable;
use crate::dense::newton::{Merit, Search};
use crate::dense::schedule::Schedule;
use crate::dense::vector::from_fn;
use crate::dense::workspace::Workspace;
use crate::{Real, Status};

/// Curvature that keeps the step short, where the barrier alone would push on without end.
const PROXIMITY: f32 = 0.1;

/// Takes one Newton step. The caller sets the terms' curvatures again afterwards.
pub(super) fn step<T: Real, const N: usize, const M: usize, const P: usize>(
    workspace: &mut Workspace<T, N, M, P>,
    schedule: &mut Schedule<T>,
    problem: &dyn Differentiable<T, N, M, P>,
    feasibility: T,
) -> ControlFlow<Status> {
    let rows = &mut workspace.rows;
    if schedule.restart_parameter == T::ZERO {
        let worst =
            rows.inequalities.iter().fold(T::from(1e-4), |most, row| most.at_least(-row.value));
        schedule.restart_parameter = T::from(10.0) / worst;
    }
    let k = schedule.restart_parameter;
    if k * T::EPSILON > T::from(0.01) {
        // The constraints cannot be met, or not strictly, which leaves a barrier no room.
        return ControlFlow::Break(Status::Stalled);
    }

    let estimates: [T; M] = from_fn(|i| rows.inequalities[i].estimate);
    let equalities: [(T, T); P] =
        from_fn(|i| (rows.equalities[i].multiplier, rows.equalities[i].estimate));
    for row in &mut rows.inequalities {
        (row.stiffness, row.estimate) = (k, elastic(row.value, T::ZERO, k).estimate);
    }
    for row in &mut rows.equalities {
        (row.stiffness, row.multiplier, row.estimate) = (T::ZERO, T::ZERO, T::ZERO);
    }

    if newton_step(workspace, problem, feasibility, T::from(0.1) / k) {
        schedule.restart_parameter *= T::from(10.0);
    }

    for i in 0..M {
        workspace.rows.inequalities[i].estimate = estimates[i];
    }
    for (row, saved) in workspace.rows.equalities.iter_mut().zip(equalities) {
        (row.multiplier, row.estimate) = saved;
    }
    ControlFlow::Continue(())
}

/// Tells whether the step gained less than `little`.
fn newton_step<T: Real, const N: usize, const M: usize, const P: usize>(
    workspace: &mut Workspace<T, N, M, P>,
    problem: &dyn Differentiable<T, N, M, P>,
    feasibility: T,
    little: T,
) -> bool {
    if !workspace.expand_constraints(problem, feasibility) {
        return true;
    }
    for j in 0..N {
        workspace.hessian[j][j] += PROXIMITY.into();
    }
    let merit = Merit { objective: T::ZERO, inequality: elastic, may_give: false };
    workspace.reset_trust();
    let prediction = workspace.find_step(merit, T::from(1e-3));
    let moved = matches!(workspace.search(problem, merit, &prediction), Search::Moved(_));
    workspace.reset_trust();
    !moved || prediction.decrease < little + workspace.noise
}
