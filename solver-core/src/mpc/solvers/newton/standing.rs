//! What one call knows of its current plan.

/// How the plan's states bear on its inputs.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Footing {
    /// There is no plan yet.
    #[default]
    None,
    /// They follow from the inputs and the start.
    Real,
    /// They follow from the inputs, and from where the last call expected the robot to be.
    Shifted,
    /// They need not follow from them.
    Guess,
}

#[derive(Default)]
pub(super) struct Standing<T> {
    pub footing: Footing,
    /// The barrier function, as its rollout found it.
    pub merit: T,
    /// Whether it is real and meets every hard limit.
    pub is_feasible: bool,
    /// Whether no sweep has seen it yet.
    pub is_new: bool,
    pub is_linearised: bool,
    /// Whether the Hessian's factors are for the limits that are now held, and a plan near this one.
    pub is_factored: bool,
    /// Whether the multipliers come from a step that was worth following.
    pub is_trusted: bool,
    /// Whether the spare plan holds a guess's gaps.
    pub has_gaps: bool,
    /// Whether a guess is the solver's own, so that the input at rest may replace it.
    pub may_rest: bool,
    /// The least that the barrier function can be under that input.
    pub rest_merit: T,
    /// The steps that may still leave gaps.
    pub leaps: u8,
    /// The barrier function before the first of them, and the least that their rollouts gave.
    pub first_and_best: Option<(T, T)>,
}

impl<T> Standing<T> {
    #[inline(always)]
    pub fn is_real(&self) -> bool {
        self.footing == Footing::Real
    }
}
