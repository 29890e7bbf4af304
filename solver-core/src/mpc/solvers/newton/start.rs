//! The first plan of a solve.

use super::history::{History, Past};
use super::iterate::{Derivatives, Iterate, Kind, Law, Trials};
use super::limits::{Parameters, Relaxation};
use super::search::Shooting;
use super::tuning::{DEARER, FEW_ITERATIONS, FIRST_PENALTY, OVERWHELMING};
use crate::kernels::any;
use crate::model::Model;
use crate::mpc::stagewise::Sample;
use crate::{Barrier, Real};

/// Whether a solve has the last one's multipliers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    Warm,
    Cold,
}

/// Makes the plan that the first Newton step starts from, unless the data are not finite.
#[inline(always)]
pub(super) fn begin<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    iterate: &mut Iterate<M, T, NX, NU, N, NC>,
    history: &mut History<T>,
    shooting: &mut Shooting<T>,
    past: Past,
) -> Option<Start>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (problem, is_warm) = (iterate.problem, past == Past::WarmStart && iterate.is_calibrated());
    let derivatives = core::mem::replace(&mut history.derivatives, Derivatives::NONE);
    let forget = |iterate: &mut Iterate<M, T, NX, NU, N, NC>, history: &mut History<T>| {
        iterate.clear_multipliers();
        *iterate.parameters() = Parameters { cost: T::INFINITY, ..Parameters::ZERO };
        *history = History { samples: history.samples, cost: history.cost, ..History::NONE };
    };
    let configure = |parameters: &mut Parameters<T>| {
        parameters.set_stiffness(problem.tolerances.stiffness);
        parameters.is_modified = problem.tolerances.barrier == Barrier::Modified;
    };

    // After a wrong sample, the last plan can be a local minimum that is far dearer than a fresh one.
    let mut is_suspect = false;
    if is_warm {
        iterate.resume(derivatives);
        if problem.tolerances.budget >= FEW_ITERATIONS
            && !Iterate::<M, T, NX, NU, N, NC>::IS_QUADRATIC
        {
            let [error, rounding] = iterate.prediction_error();
            is_suspect = history.samples.take(error, history.cost, rounding) != Sample::Usual;
        }
    } else {
        forget(iterate, history);
    }
    history.saddles.begin_call();
    if history.relaxation == Relaxation::InfeasibleProblem {
        history.relaxation = Relaxation::InfeasibleStep;
    }
    configure(iterate.parameters());
    // Second derivatives need a rollout.
    if is_warm
        && !is_suspect
        && history.hessian.exactness() == T::ZERO
        && iterate.shift(derivatives)
    {
        return Some(Start::Warm);
    } else if past == Past::Guess {
        shooting.allow();
        iterate.take_as_guess(T::ZERO);
        return iterate.cost_of_standing_still().is_finite().then_some(Start::Cold);
    }

    let mut best = T::INFINITY;
    if past != Past::Nothing {
        best = iterate.adopt(iterate.following(usize::from(problem.passed() > 0.5)), best, true);
    }
    if best < T::INFINITY && past != Past::Doubtful && !is_suspect {
        return Some(if is_warm { Start::Warm } else { Start::Cold });
    }
    // An unstable plant runs away under any fixed input, and another may leave its domain.
    // Standing still is then a far better plan to linearise about, though no input follows it.
    let (is_fresh, still) = (past == Past::Nothing || is_suspect, iterate.cost_of_standing_still());
    let most = T::from(if is_fresh { DEARER } else { OVERWHELMING }) * still;
    if is_suspect && best <= most {
        return Some(Start::Warm);
    } else if is_warm {
        forget(iterate, history);
        configure(iterate.parameters());
    }
    if is_fresh {
        shooting.allow();
        let terms = problem.term_values(&problem.start, &problem.last_input, 0);
        if any(&array!(NC, |i| terms[i].is_constraint())) {
            (iterate.parameters().penalty, history.relaxation) =
                (FIRST_PENALTY.into(), Relaxation::EasingIn);
        }
    }
    let rest = iterate.roll_out(Law::Rest(T::ZERO), most, best == T::INFINITY);
    if rest.merit < best {
        iterate.accept(rest, false);
    }
    let stands_still = best.at_most(rest.merit) > most && iterate.stand_still(still);
    shooting.note_start(rest.merit.at_most(most), stands_still);
    (iterate.plan().kind != Kind::None).then_some(Start::Cold)
}
