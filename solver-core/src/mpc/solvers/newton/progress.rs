//! How an iteration that has not converged prepares the next, and what the Hessian is made of.

use super::Solve;
use super::backward::Reuse;
use super::line_search::Step;
use crate::model::Model;
use crate::mpc::problem::Budget;
use crate::{Real, Status};

/// The damping that a poor step brings at first.
const LEAST_DAMPING: f32 = 3e-3;

/// A step that promises less than this share of the cost is near a minimum.
const NEAR: f32 = 0.02;

/// The iterations that may be lost in rounding before a solve has stalled.
const PATIENCE: u8 = 16;

/// What one call passes on to the next.
#[derive(Clone, Copy)]
pub(super) struct History<T> {
    /// The share of the second derivatives that Gauss-Newton leaves out which the Hessian gets.
    pub exactness: T,
    /// The cost and the force on the limits at the last test for a saddle, fading.
    pub tested: [T; 2],
    /// Whether the slopes are those of the plan that was returned.
    pub has_slopes: bool,
    pub factors: Reuse<T>,
}

impl<T: Real> History<T> {
    pub const NONE: Self =
        Self { exactness: T::ZERO, tested: [T::ZERO; 2], has_slopes: false, factors: Reuse::NONE };
}

/// What one call's iterations have seen.
#[derive(Default)]
pub(super) struct Progress<T> {
    /// A multiple of the inputs' curvature that is added to the Hessian.
    pub damping: T,
    /// What the last step that was taken promised.
    last_fall: T,
    /// The steps to take before the Hessian may be more exact again.
    wait: u8,
    /// The iterations since a step last gained more than rounding.
    pub idle: u8,
    /// The guesses at the held limits that have failed in a row, the energy of the first, and the
    /// error of the last.
    pub misses: u8,
    pub first_energy: T,
    pub first_strain: T,
    pub least_error: T,
    /// The strain that the last exact step left.
    pub strain_left: T,
    pub is_warm: bool,
    pub began_on_old_factors: bool,
    /// Whether a step has been taken, and whether the plan has moved by more than the tolerance.
    pub has_stepped: bool,
    pub has_moved: bool,
    pub is_shaken: bool,
    /// Whether a sweep has found the whole Hessian positive near this plan.
    pub is_convex: bool,
    /// Whether the problem itself, and not only a linearisation, has been proved infeasible.
    pub is_refuted: bool,
    /// The searches in a row that have met only NaN.
    pub nan_searches: u8,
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
    /// Gives a status only if there is no way on.
    #[inline(never)]
    pub(super) fn adapt(&mut self, step: Option<Step<T>>, budget: &mut Budget) -> Option<Status> {
        let has_moved = step.is_some_and(|step| step.length > T::ZERO);
        if !(self.found.merit + self.found.fall + self.found.error).is_finite()
            || self.progress.nan_searches > if self.plan.is_real() { 3 } else { 0 }
        {
            return Some(Status::NotFinite);
        } else if step.is_some() && !has_moved && self.is_as_good_as_converged() {
            if self.progress.damping <= T::ONE {
                return self.conclude(budget);
            }
            self.progress.damping *= T::from(0.01);
            return self.count_idle();
        } else if self.adapt_penalty(step) {
            return None;
        }
        self.adapt_centring(step.filter(|_| has_moved), budget);
        self.adapt_stiffness();
        if self.found.is_small() {
            self.progress.damping = fade(self.progress.damping, 0.01);
            return if self.found.gap <= self.found.negligible { self.count_idle() } else { None };
        }
        self.adapt_hessian(step.filter(|_| has_moved || self.found.is_nearly_exact())?);
        (self.progress.damping > T::from(1e6)).then_some(Status::Stalled)
    }

    #[inline(always)]
    pub(super) fn count_idle(&mut self) -> Option<Status> {
        self.progress.idle += 1;
        (self.progress.idle > PATIENCE).then_some(Status::Stalled)
    }

    /// Damps the Hessian while steps are cut short. Near a minimum, gives it the curvature that
    /// Gauss-Newton leaves out for as long as that matters.
    #[inline(always)]
    fn adapt_hessian(&mut self, Step { length, quality, .. }: Step<T>) {
        let (found, progress, exactness) =
            (&self.found, &mut self.progress, &mut self.history.exactness);
        if length < T::from(0.6) || quality < T::from(0.25) {
            let factor = T::from(if length < T::from(0.2) { 20.0 } else { 4.0 });
            progress.damping = (progress.damping * factor).at_least(T::from(LEAST_DAMPING));
        } else if length == T::ONE && quality > T::from(0.6) {
            progress.damping = fade(progress.damping, 0.3);
        }
        if found.fall > T::from(100.0) * found.noise && length > T::ZERO {
            progress.idle = 0;
        }

        let misfit = if length == T::ONE { (quality - T::ONE).abs() } else { T::ONE };
        let is_slow =
            progress.last_fall > T::ZERO && found.fall > T::from(0.1) * progress.last_fall;
        let is_near = found.fall < T::from(NEAR) * found.size();
        // A step that is mostly error, or is all but negligible, says nothing of the Hessian.
        let is_telling = found.fall >= found.error.at_least(T::from(10.0) * found.negligible);
        let before = *exactness;
        if progress.wait > 0 {
            progress.wait -= 1;
        } else if is_slow && is_near && is_telling && misfit > T::from(0.1) && !Self::IS_QUADRATIC {
            *exactness = if *exactness == T::ZERO {
                T::ONE
            } else {
                (*exactness + *exactness).at_most(T::ONE)
            };
        } else if misfit < T::from(0.03) && found.fall < found.bend {
            *exactness = T::ZERO;
        }
        progress.last_fall = found.fall;
        self.plan.is_factored &= *exactness <= before;
    }

    /// The sweep found no minimum, so the whole curvature is too much.
    #[inline(always)]
    pub(super) fn leave_curvature_out(&mut self) {
        let exactness = &mut self.history.exactness;
        *exactness = if *exactness > T::from(0.4) { *exactness * T::HALF } else { T::ZERO };
        self.progress.wait = 2;
    }
}

#[inline(always)]
fn fade<T: Real>(damping: T, factor: f32) -> T {
    let faded = damping * factor.into();
    if faded > T::from(2e-4) { faded } else { T::ZERO }
}
