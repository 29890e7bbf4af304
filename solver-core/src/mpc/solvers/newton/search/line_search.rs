//! Steps from a plan that is a rollout.

use super::super::iterate::{Law, Trials};
use super::super::step::{Prediction, Step};
use super::super::tuning::*;
use super::Occasion;
use crate::Real;

/// Shortens the step until the merit function falls enough: Armijo's rule.
#[inline(always)]
pub(super) fn backtrack<T: Real>(
    iterate: &mut impl Trials<T>,
    prediction: &Prediction<T>,
    occasion: Occasion,
) -> Step<T> {
    let (&Prediction { merit, rounding, .. }, is_last) =
        (prediction, occasion.iterations_left == 0);
    let (mut length, mut met_nan, decrease) =
        (T::ONE, false, prediction.decrease.at_least(T::ZERO));
    // Later barrier terms and costs can be negative, so only a far higher sum is sure to fail.
    let ceiling =
        merit + T::from(RATE) * (prediction.size() + prediction.multiplier_norm + decrease);
    let (is_small, was_feasible) = (prediction.is_small(), iterate.plan().is_feasible);
    for attempt in 0..if is_last { TRIALS[1] } else { TRIALS[0] } {
        let is_likely = attempt == 0 && !is_last && !occasion.has_converged;
        let trial = iterate.roll_out(occasion.law(length), ceiling, is_likely);
        let gain = merit - trial.merit;
        // A negligible step is not worth a plan's feasibility, and may be needed to regain it.
        let is_better = if is_small && trial.is_feasible != was_feasible {
            trial.is_feasible && gain.is_finite()
        } else {
            gain + rounding >= T::from(SUFFICIENT) * length * decrease
        };
        if is_better {
            iterate.accept(trial, occasion.has_converged);
            return Step { length, reduction_ratio: gain / decrease, met_nan: false };
        }
        met_nan = !gain.is_finite() && trial.merit != T::INFINITY;
        if decrease * length <= prediction.negligible.at_least(rounding) {
            break;
        }
        // The lowest point of the parabola with the predicted derivative and this gain.
        let lowest = decrease * length / ((decrease + decrease) * length - gain);
        let least = T::from(1.0 / RATE);
        length *= if lowest > least { lowest.at_most(T::HALF) } else { least };
    }
    Step::failed(met_nan && !is_small)
}

/// Takes as much of the step as the centred limits' slacks did, if that is a gain. A nonlinear
/// problem changes with every move, so its linearisation is not worth solving to the end.
#[inline(always)]
pub(super) fn follow_slacks<T: Real>(
    iterate: &mut impl Trials<T>,
    prediction: &Prediction<T>,
) -> Option<Step<T>> {
    let &Prediction { length, curvature, negligible, merit, .. } = prediction;
    let is_worthwhile = (T::from(SHORTEST)..T::ONE).contains(&length)
        && curvature > T::from(OVERWHELMING) * negligible;
    // Such a step is neither poor nor good.
    (is_worthwhile && iterate.adopt(Law::Step(length), merit, true) < merit)
        .then_some(Step { reduction_ratio: T::HALF, ..Step::WHOLE })
}
