//! What is added to the Gauss-Newton Hessian.

use super::super::step::{Prediction, Step};
use super::super::tuning::*;
use crate::Real;

#[derive(Clone, Copy)]
pub(in crate::mpc) struct Hessian<T> {
    /// A multiple of the inputs' curvature: Levenberg and Marquardt's parameter.
    regularisation: T,
    /// The share of the second derivatives that Gauss-Newton leaves out which it gets.
    exactness: T,
    /// What this call's last step predicted.
    last_decrease: T,
}

impl<T: Real> Hessian<T> {
    pub const GAUSS_NEWTON: Self =
        Self { regularisation: T::ZERO, exactness: T::ZERO, last_decrease: T::ZERO };

    #[inline(always)]
    pub fn regularisation(&self) -> T {
        self.regularisation
    }

    #[inline(always)]
    pub fn exactness(&self) -> T {
        self.exactness
    }

    /// Ends a call. One that `is_cut_short` hands its regularisation to the next, which carries on.
    #[inline(always)]
    pub fn end_call(&mut self, is_cut_short: bool) {
        self.last_decrease = T::ZERO;
        if !is_cut_short {
            self.regularisation = T::ZERO;
        }
    }

    /// Regularises while steps are poor. Near a minimum, adds the second derivatives for as long as
    /// they matter. Returns whether it has added some.
    #[inline(always)]
    pub fn adapt(&mut self, step: Step<T>, prediction: &Prediction<T>, is_quadratic: bool) -> bool {
        let (Step { length, reduction_ratio, .. }, decrease) = (step, prediction.decrease);
        if length <= T::HALF || reduction_ratio < REDUCTION_RATIO[0].into() {
            let factor = if length < (1.0 / RATE).into() { RATE * RATE } else { RATE };
            self.regularisation =
                (self.regularisation * factor.into()).at_least(FIRST_REGULARISATION.into());
        } else if length == T::ONE && reduction_ratio > REDUCTION_RATIO[1].into() {
            self.relax(RATE);
        }

        let misfit = if length == T::ONE { (reduction_ratio - T::ONE).abs() } else { T::ONE };
        let last = core::mem::replace(&mut self.last_decrease, decrease);
        let is_slow = last > T::ZERO && decrease * DOMINANT.into() > last;
        let is_near = decrease < T::from(NEAR) * prediction.size();
        // A step that is mostly error, or is all but negligible, says nothing of the Hessian.
        let is_telling =
            decrease >= prediction.error.at_least(T::from(DOMINANT) * prediction.negligible);
        let before = self.exactness;
        if is_slow && is_near && is_telling && misfit > MISFIT[1].into() && !is_quadratic {
            self.exactness =
                if before == T::ZERO { T::ONE } else { (before + before).at_most(T::ONE) };
        } else if misfit < MISFIT[0].into() && decrease < prediction.curvature {
            self.exactness = T::ZERO;
        }
        self.exactness > before
    }

    /// Divides the regularisation by a factor, and drops what is then of no use.
    #[inline(always)]
    pub fn relax(&mut self, factor: f32) {
        let less = self.regularisation / factor.into();
        self.regularisation =
            if less > (FIRST_REGULARISATION / DOMINANT).into() { less } else { T::ZERO };
    }

    /// The recursion found no minimum, so the second derivatives are halved twice, and then left out.
    #[inline(always)]
    pub fn reduce_exactness(&mut self) {
        self.exactness = if self.exactness >= T::HALF { self.exactness * T::HALF } else { T::ZERO };
        self.last_decrease = T::ZERO;
    }

    /// Whether regularising further would be no use.
    #[inline(always)]
    pub fn is_exhausted(&self) -> bool {
        self.regularisation > STIFFEST.into()
    }
}
