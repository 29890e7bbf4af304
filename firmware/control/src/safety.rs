//! What counts as a fault, and what the actuator gets after one.

use mbal::Status;

/// The safe input, and the limits beyond which the loop falls back on it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Safety<const NU: usize> {
    /// What the actuator gets at start-up and in any period with a fault.
    pub input: [f32; NU],
    /// The share of a period, above 0 and at most 1, that reading and solving may take.
    pub deadline: f32,
    /// The most by which a plan may break a constraint, soft ones included, and still be followed.
    pub max_violation: f32,
    /// With an estimator, the most periods in a row that may pass with no reading at all.
    pub max_blind: u32,
}

impl<const NU: usize> Safety<NU> {
    /// A safe input, with a deadline of 0.9 periods, no limit on violation and 25 periods blind.
    pub const fn new(input: [f32; NU]) -> Self {
        Self { input, deadline: 0.9, max_violation: f32::INFINITY, max_blind: 25 }
    }

    /// Sets the deadline, as a share of the period.
    pub const fn deadline(self, share: f32) -> Self {
        Self { deadline: share, ..self }
    }

    /// Sets the limit on violation.
    pub const fn max_violation(self, violation: f32) -> Self {
        Self { max_violation: violation, ..self }
    }

    /// Sets the most periods with no reading.
    pub const fn max_blind(self, periods: u32) -> Self {
        Self { max_blind: periods, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), &'static str> {
        if !self.input.iter().all(|entry| entry.is_finite()) {
            Err("the safe input is not finite")
        } else if !(self.deadline > 0.0 && self.deadline <= 1.0) {
            Err("the deadline must be above 0 and at most 1 period")
        } else if self.max_violation.is_nan() || self.max_violation < 0.0 {
            Err("max_violation must be zero or more")
        } else {
            Ok(())
        }
    }

    /// An infeasible plan steers back towards the constraints, and a lost one is on its way to being
    /// found, so the violation alone decides.
    pub(crate) fn accepts(&self, status: Status, violation: f32) -> bool {
        use Status::{Infeasible, Interrupted, Lost, OutOfBudget, Solved, Stalled, Tracking};
        matches!(
            status,
            Solved | OutOfBudget | Interrupted | Stalled | Infeasible | Tracking | Lost
        ) && violation <= self.max_violation
    }
}
