//! How a solve ended.

use core::fmt;

/// How a solve ended. Whatever the status, the point returned is finite and within its hard bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Status {
    /// The optimality and feasibility tests hold at the returned point.
    Solved,
    /// The iteration budget ran out first.
    OutOfBudget,
    /// The caller's stop callback ended the solve.
    Interrupted,
    /// No further progress is possible at this precision.
    Stalled,
    /// No nearby point meets the constraints. The returned one breaks them as little as it can.
    Infeasible,
    /// The objective falls without limit.
    Unbounded,
    /// The model or its data gave NaN or infinity. It is reported only where the solver could not
    /// step around it. A controller then returns its best finite plan.
    NotFinite,
    /// The real-time iteration has done its work, and its plan is following the optimum. Nothing has
    /// been tested.
    Tracking,
    /// The real-time iteration's plan is far from the optimum, as after a jump of the target, a push, a
    /// wrong sample or a start with no priming. The next periods find it again.
    Lost,
}

impl Status {
    /// A stable word for logs and files, such as `"solved"` or `"out-of-budget"`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::OutOfBudget => "out-of-budget",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::NotFinite => "not-finite",
            Self::Tracking => "tracking",
            Self::Lost => "lost",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
