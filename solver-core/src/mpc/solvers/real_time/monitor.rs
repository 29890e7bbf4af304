//! How the iteration is going, and the smoothing and the damping that follow from that.
//!
//! An energy is twice what a move would cost, by the cost's own curvature in each variable.

use super::tuning::*;
use crate::Real;
use crate::mpc::stagewise::Samples;

#[derive(Clone)]
pub(super) struct Monitor<T> {
    /// The cost of the plan that is linearised about, the energy of its defects, and that of the
    /// step which led to it.
    cost: T,
    defects: T,
    step: T,
    /// The energy below which all is rounding.
    rounding: T,
    /// A fading record of the cost.
    usual_cost: T,
    samples: Samples<T>,
    /// The size of the cost, which is above zero.
    pub level: T,
    /// The sum of μ over the stages, and the least that the weights come from.
    pub smoothing: T,
    pub alertness: T,
    /// What is added to the curvature in each input, as a share of the cost's own.
    pub damping: T,
    pub is_lost: bool,
    /// Whether the plan comes from a period that was lost.
    pub was_lost: bool,
    pub is_hopeless: bool,
}

impl<T: Real> Monitor<T> {
    pub const ZERO: Self = Self {
        cost: T::ZERO,
        defects: T::ZERO,
        step: T::ZERO,
        rounding: T::ZERO,
        usual_cost: T::ZERO,
        samples: Samples::NONE,
        level: T::ZERO,
        smoothing: T::ZERO,
        alertness: T::ZERO,
        damping: T::ZERO,
        is_lost: false,
        was_lost: false,
        is_hopeless: false,
    };

    /// That of a plan with no past, which is lost unless it has converged.
    pub fn new(has_converged: bool) -> Self {
        let usual_cost = if has_converged { T::INFINITY } else { -T::INFINITY };
        Self { usual_cost, defects: T::INFINITY, damping: FIRST_DAMPING.into(), ..Self::ZERO }
    }

    /// Notes the energy of the step that has been taken.
    #[inline(always)]
    pub fn take_step(&mut self, energy: T) {
        (self.step, self.was_lost) = (energy, self.is_lost || self.doubts());
    }

    /// Takes in a new plan: its cost, the energy of its defects, and that of its distance from zero.
    #[inline(never)]
    pub fn take_plan(&mut self, cost: T, defects: T, size: T) {
        let (step, before) = (self.step, self.defects);
        let underflow = T::MIN_POSITIVE.sqrt();
        self.rounding = T::from(ROUNDING) * T::EPSILON * T::EPSILON * size + underflow;
        (self.cost, self.defects) = (cost, defects);
        self.level = cost + T::from(STEP_IN_LEVEL) * step + self.rounding;

        self.is_hopeless = defects > T::from(HOPELESS) * (self.level + step + before);
        self.is_lost = cost
            > T::from(LOST[0]) * (self.usual_cost + self.samples.usual_error()) + self.rounding
            || defects > T::from(LOST[1]) * self.level;
        let usual = if self.usual_cost.is_finite() { self.usual_cost } else { T::ZERO };
        self.usual_cost = cost.at_least(usual * USUAL_MEMORY.into());

        self.smoothing =
            (self.level * SMOOTHING.into()).at_least(self.smoothing * SMOOTHING_MEMORY.into());
        self.alertness = (step.at_most(self.level) * ALERTNESS.into())
            .at_least(self.alertness * ALERTNESS_MEMORY.into());
    }

    /// Follows how far the last step's defects were from negligible.
    #[inline(always)]
    pub fn adapt_damping(&mut self) {
        let step = self.step + T::from(NEGLIGIBLE_STEP) * self.level + self.rounding;
        let wanted = T::from(DAMPING_GAIN) * (self.defects / step).sqrt();
        self.damping =
            (self.damping * DAMPING_MEMORY.into()).at_least(wanted).at_most(MOST_DAMPING.into());
    }

    /// Takes in the energy of the measured state's distance from the predicted one.
    #[inline(always)]
    pub fn take_sample(&mut self, error: T) {
        self.samples.take(error, self.cost, self.rounding);
    }

    /// Whether that sample may be a single wrong one, which the plan must not learn from.
    #[inline(always)]
    pub fn doubts(&self) -> bool {
        self.samples.doubts()
    }
}
