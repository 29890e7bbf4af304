//! Whether to follow a Newton step, and how far.

use super::Solve;
use super::findings::Findings;
use super::rollout::{Law, Trial};
use super::standing::Footing;
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::Budget;

/// The error, as a share of its promise, that a step may have and be followed. While the limits are
/// centred, much of it is Σ s·λ, which does not make the step a poor one.
const ERROR: f32 = 0.3;
const CENTRED_ERROR: f32 = 5.0;

/// The least share of a step that the plan follows the slacks for.
const LEAST_SHARE: f32 = 0.1;

/// The most rollouts in one search, along a step that still breaks limits, and in the last iteration.
const TRIALS: usize = 8;
const ROUGH_TRIALS: usize = 3;
const LAST_TRIALS: usize = 2;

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
        let worth = if self.plan.is_real() { found.fall } else { found.bend.at_least(found.fall) };
        let allowed = T::from(if self.regime.is_centred() { CENTRED_ERROR } else { ERROR }) * worth;
        self.plan.is_trusted = found.is_exact() || found.error <= allowed;
        let is_felt = found.fall + found.bend > T::from(0.1) * found.negligible;
        self.progress.has_moved |= is_felt;
        if has_converged {
            // One step in a call is always taken, or small errors would never be put right.
            let is_settled =
                self.progress.has_stepped && self.plan.is_feasible && !self.regime.is_centred();
            // The cost of a cold start, or of being held at a limit, makes a loose measure of the inputs.
            let is_loose = is_felt && (found.engaged || !self.progress.is_warm);
            if is_settled && !is_loose {
                return None;
            }
        } else if !self.plan.is_trusted && budget.left() >= FEW {
            return self.follow_slacks();
        }
        let step = self.leap(budget).unwrap_or_else(|| match self.plan.footing {
            Footing::Real => self.backtrack(has_converged, budget),
            Footing::Shifted if Self::SLOPES_ARE_EXACT => self.leave_shifted(budget.left() > 0),
            _ => self.leave_guess(budget.left() >= FEW),
        });
        self.progress.nan_searches =
            if step.met_nan { self.progress.nan_searches.saturating_add(1) } else { 0 };
        self.progress.has_stepped |= step.length > T::ZERO;
        Some(step)
    }

    /// Takes as much of the step as the centred limits' slacks did, if that is a gain. A curved
    /// problem changes with every move, so its linearisation is not worth solving to the end.
    #[inline(always)]
    fn follow_slacks(&mut self) -> Option<Step<T>> {
        let Findings { share, bend, negligible, merit, .. } = self.found;
        let is_worthwhile = !Self::IS_QUADRATIC
            && self.plan.is_real()
            && (T::from(LEAST_SHARE)..T::ONE).contains(&share)
            && bend > T::from(100.0) * negligible;
        if !(is_worthwhile && self.adopt(Law::Step(share), merit, true) < merit) {
            return None;
        }
        self.progress.has_stepped = true;
        // Such a step neither raises the damping nor lowers it.
        Some(Step { quality: T::HALF, ..Step::WHOLE })
    }

    /// Shortens the step until the barrier function falls enough.
    #[inline(always)]
    fn backtrack(&mut self, has_converged: bool, budget: &Budget) -> Step<T> {
        let (found, is_last) = (&self.found, budget.left() == 0);
        let (merit, noise, least) =
            (found.merit, found.noise, found.negligible.at_least(found.noise));
        let (mut length, mut met_nan, fall) = (T::ONE, false, found.fall.at_least(T::ZERO));
        let is_rough = found.error > T::from(0.01) * fall + found.negligible;
        // Later barrier terms and costs can be negative, so only a far higher sum is sure to fail.
        let ceiling = merit + T::from(4.0) * (found.size() + found.pressure + fall);
        let (is_small, was_feasible, was_linearised) =
            (found.is_small(), self.plan.is_feasible, self.plan.is_linearised);
        for attempt in 0..if is_last {
            LAST_TRIALS
        } else if is_rough {
            ROUGH_TRIALS
        } else {
            TRIALS
        } {
            let is_likely = attempt == 0 && !is_last && !has_converged;
            let trial = self.roll_out(Law::Step(length), ceiling, is_likely);
            let gain = merit - trial.merit;
            // A negligible step is not worth a plan's feasibility, and may be needed to regain it.
            let is_better = if is_small && trial.is_feasible != was_feasible {
                trial.is_feasible && gain.is_finite()
            } else {
                gain + noise >= T::from(SUFFICIENT) * length * fall
            };
            if is_better {
                self.accept(trial);
                // Nor does it change the slopes.
                self.plan.is_linearised |= has_converged && trial.is_feasible && was_linearised;
                return Step { length, quality: gain / fall, met_nan: false };
            }
            self.plan.is_factored = false;
            met_nan = !gain.is_finite() && trial.merit != T::INFINITY;
            if fall * length <= least {
                break;
            }
            length *= if is_last {
                // The lowest point of the parabola with this slope and gain.
                let lowest = fall / (fall + fall - gain);
                if lowest > T::from(0.25) { lowest.at_most(T::HALF) } else { T::from(0.25) }
            } else {
                T::from(if attempt < 2 { 0.5 } else { 0.3 })
            };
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
        let merit = self.roll_out(Law::OpenLoop, T::INFINITY, false).merit;
        for length in [1.0, 0.3, 0.1] {
            if self.adopt(Law::Step(length.into()), merit, false) < merit {
                return;
            }
        }
    }

    /// Makes the plan that was last rolled out the current one.
    #[inline(never)]
    pub(super) fn accept(&mut self, trial: Trial<T>) {
        self.workspace.plans.swap();
        let plan = &mut self.plan;
        (plan.footing, plan.is_new, plan.merit) = (Footing::Real, true, trial.merit);
        (plan.is_linearised, plan.is_feasible) = (trial.is_linearised, trial.is_feasible);
        plan.is_factored &= !trial.breaks_idle;
    }

    /// Makes the rollout of `law` the current plan if its barrier function is below `best`.
    /// Returns the lower of the two.
    #[inline(never)]
    pub(super) fn adopt(&mut self, law: Law<T>, best: T, is_likely: bool) -> T {
        let trial = self.roll_out(law, T::INFINITY, is_likely);
        if trial.merit < best {
            self.accept(trial);
        }
        best.at_most(trial.merit)
    }
}
