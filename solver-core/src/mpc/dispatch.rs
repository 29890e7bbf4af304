//! Which solver takes a step, and what is left when none can.

use super::admm::{NotFinite, Splitting};
use super::budget::Budget;
use super::cached::Cache;
use super::model::Model;
use super::newton::{Newton, Past, Scales, Start};
use super::problem::Problem;
use super::workspace::Workspace;
use crate::kernels::all_finite;
use crate::{Real, Status};

/// Which solver made the current plan.
#[derive(Clone, Copy, PartialEq)]
// A new controller is then all zeros, and takes no flash as a `static`.
#[repr(u8)]
pub(super) enum Last {
    Nobody,
    Cached,
    Admm,
    Riccati {
        past: Past,
        /// The calls for which it keeps the job before the cached solver is tried again.
        tenure: u8,
    },
}

/// Trying the cached solver costs the Riccati solver its warm start. So once it has declined some
/// bounds, it waits this many calls. It always declines a term, so it waits until none is in play.
const TENURE: u8 = 8;

/// Makes a new current plan.
#[inline(always)]
pub(super) fn plan<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    workspace: &mut Workspace<T, NX, NU, N, NC>,
    scales: &mut Scales<T, NX, NU, NC>,
    cache: Option<&mut Cache<T, NX, NU>>,
    last: &mut Last,
    budget: &mut Budget,
) -> Status
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let mut sound = all_finite(&problem.start);
    let mut regulator = None;
    let tenure = match *last {
        Last::Riccati { past: Past::WarmStart, tenure } => tenure,
        _ => 0,
    };
    if let Some(cache) = cache.filter(|_| sound && tenure == 0) {
        if *last != Last::Cached {
            cache.forget();
        }
        match cache.solve(problem, workspace, budget) {
            Some(Status::NotFinite) => sound = false,
            Some(status) => {
                *last = Last::Cached;
                return status;
            }
            None => regulator = Some(cache.gain()),
        }
    }

    let past = match (*last, regulator) {
        (Last::Nobody, _) | (Last::Cached, Some(_)) => Past::Nothing,
        (Last::Riccati { past, .. }, None) => past,
        // The cached solver keeps no gains or multipliers here, and writes over those it finds.
        _ => Past::Doubtful,
    };
    if *last != Last::Nobody {
        workspace.plans.shift(problem.pace());
    }
    let newton = Newton::new(problem, workspace, scales);
    if let Some(outcome) = sound.then(|| newton.solve(Start { past, regulator }, budget)).flatten()
    {
        let tenure = match (outcome.term_engaged, outcome.engaged) {
            (true, _) => 1,
            (false, true) => tenure.checked_sub(1).unwrap_or(TENURE),
            (false, false) => 0,
        };
        *last = Last::Riccati { past: outcome.past, tenure };
        return outcome.status;
    }
    coast(problem, workspace, last);
    Status::NotFinite
}

/// Makes a new current plan by alternating directions.
#[inline(always)]
pub(super) fn alternate<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    workspace: &mut Workspace<T, NX, NU, N, NC>,
    splitting: Option<&mut Splitting<T, NX, NU>>,
    last: &mut Last,
    budget: &mut Budget,
) -> Status
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    if let Some(splitting) = splitting.filter(|_| all_finite(&problem.start)) {
        match splitting.solve(problem, workspace, *last == Last::Admm, budget) {
            Ok(status) => {
                *last = Last::Admm;
                return status;
            }
            Err(NotFinite { plan_is_left: false }) => *last = Last::Nobody,
            Err(_) => {}
        }
    }
    workspace.plans.shift(problem.pace());
    coast(problem, workspace, last);
    Status::NotFinite
}

/// With nothing finite to plan from, carries on with the last plan, or else with the input at rest.
#[cold]
#[inline(never)]
fn coast<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    workspace: &mut Workspace<T, NX, NU, N, NC>,
    last: &mut Last,
) where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let plan = workspace.plans.split().0;
    if *last == Last::Nobody {
        plan.states.rest.as_flattened_mut().fill(T::ZERO);
        (plan.states.first, plan.violation) = ([T::ZERO; NX], T::ZERO);
    } else {
        *last = Last::Riccati { past: Past::Doubtful, tenure: 0 };
    }
    for (k, input) in plan.inputs.iter_mut().enumerate() {
        let limits = problem.input_limits(k);
        let wanted = if *last == Last::Nobody { problem.weights(k).2 } else { *input };
        *input = array!(NU, |i| limits[i].clamp(wanted[i]));
    }
}
