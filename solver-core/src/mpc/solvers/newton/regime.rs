//! When the limits are centred, and when they give way.

use super::Solve;
use super::findings::Task;
use super::line_search::Step;
use crate::Real;
use crate::kernels::inverse;
use crate::model::Model;
use crate::mpc::problem::Budget;

/// The least share of Σ s·λ that the next step aims at.
const FASTEST_FALL: f32 = 0.05;

/// A guess whose error is this many times the cost is not worth another.
const WILD: f32 = 30.0;

/// The penalty from which limits may be held again.
const FIRM: f32 = 100.0;

/// The penalty at which the cost no longer bears on the violation.
pub(super) const DECISIVE: f32 = 1e3;

/// The factor by which a penalty rises at each step.
const RISE: f32 = 4.0;

/// The misses that bring centring. A guess that does not cut the error well counts as two.
const MISSES: u8 = 5;

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// With μ at zero each iteration guesses which limits are held, which is fastest while few
    /// change. Once the guesses stop improving, μ makes every limit felt, and then falls with the error.
    #[inline(always)]
    pub(super) fn adapt_centring(&mut self, moved: Option<Step<T>>, budget: &Budget) {
        let (found, progress) = (&self.found, &mut self.progress);
        if self.regime.is_centred() {
            let (cut, count) = (T::ONE - found.share, found.count.at_least(T::ONE));
            let mut gap =
                (cut * cut).at_least(T::from(FASTEST_FALL)).at_most(T::from(0.7)) * found.gap;
            if !Self::IS_QUADRATIC && self.plan.is_real() {
                // The linearisation is about to change by this much, and the limits need room to follow.
                let misfit = moved.map_or(T::ZERO, |step| (T::ONE - step.quality).abs());
                let share = misfit.at_most(T::from(0.1)).at_least(T::from(0.01));
                let curved = found.bend.at_least(T::from(0.1) * found.fall).at_most(found.size());
                let room = share * found.fall.at_most(curved);
                gap = gap.at_least(room.at_most(T::from(100.0) * self.regime.centring * count));
            }
            gap = gap.at_most(
                T::from(100.0)
                    * (found.size() + found.bend + self.regime.penalty * found.strain_left),
            );
            self.regime.centring = gap.at_least(T::from(1e-3) * found.negligible) / count;
            return;
        } else if moved.is_some() || found.is_exact() {
            progress.misses = 0;
            return;
        }
        if progress.misses == 0 {
            progress.first_strain =
                if self.plan.is_real() { found.strain } else { found.strain_left };
            (progress.first_energy, progress.least_error) =
                (found.bend + found.fall.abs(), T::ZERO);
        }
        progress.misses += if found.error < T::from(0.3) * progress.least_error { 1 } else { 2 };
        progress.least_error = found.error;
        let is_wild = found.error > T::from(WILD) * found.size();
        if (progress.misses >= MISSES || is_wild) && budget.left() >= 4 {
            let share = T::from(if progress.is_warm { 0.02 } else { 0.5 } / N as f32);
            self.regime.centring = (share * progress.first_energy.at_most(found.size())
                + T::from(0.03 / N as f32) * self.regime.penalty * progress.first_strain)
                .at_least(found.negligible);
            progress.misses = 0;
            self.sweep_forward(Task::Centre);
        }
    }

    /// Takes μ to zero, with each limit held or idle.
    #[inline(never)]
    pub(super) fn decide(&mut self) {
        if self.regime.is_centred() {
            self.sweep_forward(Task::Decide);
            self.regime.centring = T::ZERO;
        }
    }

    /// Once the multipliers prove that the linearised limits cannot be met, the hard ones become
    /// penalties, which rise until the violation outweighs the cost. They are held again as soon as
    /// a step can mend them. Returns whether the regime changed from one to the other.
    #[inline(always)]
    pub(super) fn adapt_penalty(&mut self, step: Option<Step<T>>) -> bool {
        let (found, has_moved) = (self.found, step.is_some_and(|step| step.length > T::ZERO));
        if !self.regime.is_yielding() {
            if (has_moved && !found.is_small())
                || found.push <= found.size()
                || !self.is_infeasible()
            {
                return false;
            }
            if !self.plan.is_real() {
                self.plan.leaps = 0;
                self.progress.nan_searches = self.leave_guess(false).met_nan.into();
            }
            self.progress.is_refuted = Self::IS_QUADRATIC;
            // A term's linearisation is often infeasible far from a solution, where a gentle one is safer.
            let least = T::from(if NC == 0 { 1e3 } else { 100.0 });
            self.regime.penalty = least.at_least(
                T::from(10.0) * found.paid * inverse(found.strain.at_least(found.strain_left)),
            );
            self.regime.is_easing_in = false;
            self.regime.centring = T::ZERO;
            self.workspace.clear_pairs();
            (self.plan.is_new, self.progress.misses) = (true, 0);
            return true;
        } else if self.regime.is_easing_in && (found.paid > found.cost || found.bend == T::ZERO) {
            // A penalty in units of the cost's curvature means nothing beside such forces.
            self.hold_limits();
            return true;
        } else if !has_moved {
            return false;
        }
        let is_firm = self.regime.penalty >= T::from(FIRM);
        let is_true = found.error <= T::from(0.01) * found.fall
            && step.is_some_and(|step| {
                step.quality > T::from(0.9) * step.length && step.length > T::from(0.2)
            });
        let is_mended = is_firm
            && (self.regime.is_easing_in
                || is_true && found.strain_left <= T::from(0.25) * found.strain);
        if !self.progress.is_refuted
            && (is_mended || found.strain_left == T::ZERO && self.plan.is_feasible)
        {
            self.hold_limits();
            return true;
        } else if !is_firm
            || self.regime.penalty * found.strain.at_least(found.strain_left)
                < T::from(10.0) * (found.cost + found.paid)
            || self.regime.penalty < T::from(DECISIVE) && found.fall < T::from(0.01) * found.merit
        {
            self.raise_penalty(RISE);
        }
        false
    }

    /// Ends the penalties. Slacks that were centred on them are no use for limits that are still broken.
    #[inline(never)]
    pub(super) fn hold_limits(&mut self) {
        if self.found.strain_left > T::from(1e-3) * self.found.cost {
            self.decide();
        }
        (self.regime.penalty, self.regime.is_easing_in) = (T::ZERO, false);
    }

    /// Returns false if the penalty is already as high as this precision can use.
    #[inline(always)]
    pub(super) fn raise_penalty(&mut self, factor: f32) -> bool {
        let is_possible = self.regime.penalty * T::EPSILON < T::ONE
            || self.regime.penalty * self.found.strain < T::from(1e4) * self.found.paid;
        if is_possible {
            self.regime.penalty *= factor.into();
        }
        is_possible
    }

    /// The last resort, for a limit that is so hard to move that its multiplier would crawl.
    #[inline(always)]
    pub(super) fn adapt_stiffness(&mut self) {
        let (found, last) = (&self.found, &mut self.progress.strain_left);
        let is_slow = *last > T::ZERO && found.strain_left > T::from(0.1) * *last;
        let is_settled = found.share > T::HALF
            && found.doubt <= T::from(100.0) * found.negligible
            && !self.regime.is_yielding();
        *last = if is_settled && found.strain_left > T::ZERO { found.strain_left } else { T::ZERO };
        if is_settled
            && is_slow
            && self.regime.stiffness < T::from(99.0) * self.problem.goals.stiffness
        {
            self.regime.set_stiffness(self.regime.stiffness * T::from(10.0));
            self.plan.is_factored = false;
            *last = T::ZERO;
        }
    }
}
