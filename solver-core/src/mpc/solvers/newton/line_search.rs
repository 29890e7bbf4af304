//! Whether to follow a Newton step, and how far.

use super::Solve;
use super::rollout::{Law, Trial};
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::Budget;

/// The error, as a share of its promise, that a step may have and be followed.
const ERROR: f32 = 0.3;

/// The most rollouts in one search, and the most along a step that still breaks limits.
const TRIALS: usize = 8;
const ROUGH_TRIALS: usize = 3;

/// With fewer iterations left than this, none is spent on the multipliers alone.
const FEW: u32 = 8;

/// The share of the promised fall that a step must deliver.
const SUFFICIENT: f32 = 0.05;

/// The step that a search took.
#[derive(Clone, Copy)]
pub(super) struct Step<T> {
    /// Its share of the Newton step. Zero if there was none.
    pub length: T,
    /// The share of its promise that it delivered.
    pub quality: T,
    /// Even the shortest trial gave NaN.
    pub met_nan: bool,
}

impl<T: Real> Step<T> {
    pub const WHOLE: Self = Self { length: T::ONE, quality: T::ONE, met_nan: false };
}

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Moves the plan, once the step is near enough to solving the linearised problem or few
    /// iterations are left. Until then the plan and its derivatives stay, and only the multipliers move.
    #[inline(always)]
    pub(super) fn search(&mut self, has_converged: bool, budget: &Budget) -> Option<Step<T>> {
        let found = &self.found;
        let worth = if self.plan.is_real { found.fall } else { found.bend.at_least(found.fall) };
        let allowed = T::from(if self.regime.is_centred() { 1.0 } else { ERROR }) * worth;
        self.plan.is_trusted = found.is_exact() || found.error <= allowed;
        let is_felt = found.fall + found.bend > T::from(0.1) * found.negligible;
        self.progress.has_moved |= is_felt;
        let is_wanted = if has_converged {
            // One step in a call is always taken, or small errors would never be put right.
            let is_polished = self.progress.has_stepped && !self.regime.is_centred();
            is_felt || !(is_polished && self.plan.is_feasible)
        } else {
            self.plan.is_trusted || budget.left() < FEW
        };
        if !is_wanted {
            return None;
        }
        let step = self.leap(budget).unwrap_or_else(|| {
            if self.plan.is_real {
                self.backtrack(budget)
            } else {
                self.leave_guess(budget.left() >= FEW)
            }
        });
        self.progress.nan_searches =
            if step.met_nan { self.progress.nan_searches.saturating_add(1) } else { 0 };
        self.progress.has_stepped |= step.length > T::ZERO;
        Some(step)
    }

    /// Shortens the step until the barrier function falls enough.
    #[inline(always)]
    fn backtrack(&mut self, budget: &Budget) -> Step<T> {
        let found = self.found;
        let (mut length, mut met_nan, fall) = (T::ONE, false, found.fall.at_least(T::ZERO));
        let is_rough = found.error > T::from(0.01) * fall + found.negligible && budget.left() > 0;
        // Later barrier terms and costs can be negative, so only a far higher sum is sure to fail.
        let ceiling = found.merit + T::from(4.0) * (found.size() + found.pressure + fall);
        // A negligible step is not worth a plan's feasibility, and may be needed to regain it.
        let (is_small, was_feasible) = (found.is_small(), self.plan.is_feasible);
        for attempt in 0..if is_rough { ROUGH_TRIALS } else { TRIALS } {
            let trial = self.roll_out(Law::Step(length), ceiling);
            let gain = found.merit - trial.merit;
            let is_better = if is_small && trial.is_feasible != was_feasible {
                trial.is_feasible && gain.is_finite()
            } else {
                gain + found.noise >= T::from(SUFFICIENT) * length * fall
            };
            if is_better {
                self.accept(trial);
                return Step { length, quality: gain / fall, met_nan: false };
            }
            met_nan = !gain.is_finite() && trial.merit != T::INFINITY;
            if fall * length <= found.negligible.at_least(found.noise) {
                break;
            }
            length *= if attempt < 2 { T::HALF } else { T::from(0.3) };
        }
        Step { length: T::ZERO, quality: T::ZERO, met_nan: met_nan && !is_small }
    }

    /// A deadline gives no warning, so it can come while only the multipliers have moved.
    #[cold]
    #[inline(never)]
    pub(super) fn take_untried_step(&mut self) {
        // Multipliers from a step that was not worth following would misjudge it.
        if !self.plan.is_trusted {
            self.workspace.clear_pairs();
            self.regime.centring = T::ZERO;
        }
        let merit = self.roll_out(Law::OpenLoop, T::INFINITY).merit;
        for length in [1.0, 0.3, 0.1] {
            if self.adopt(Law::Step(length.into()), merit) < merit {
                return;
            }
        }
    }

    /// Makes the plan that was last rolled out the current one.
    #[inline(always)]
    pub(super) fn accept(&mut self, trial: Trial<T>) {
        self.workspace.plans.swap();
        let plan = &mut self.plan;
        (plan.is_real, plan.is_new, plan.is_linearised, plan.is_feasible) =
            (true, true, false, trial.is_feasible);
    }

    /// Makes the rollout of `law` the current plan if its barrier function is below `best`.
    /// Returns the lower of the two.
    #[inline(never)]
    pub(super) fn adopt(&mut self, law: Law<T>, best: T) -> T {
        let trial = self.roll_out(law, T::INFINITY);
        if trial.merit < best {
            self.accept(trial);
        }
        best.at_most(trial.merit)
    }
}
