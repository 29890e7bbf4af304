//! The settings that both solvers share.

use crate::Error;

/// How hard to try. A field left at `None` takes a default that suits the solver and the precision.
///
/// ```
/// const REALTIME: mbal::Settings = mbal::Settings::new().budget(3).tolerance(1e-2);
/// assert_eq!(REALTIME.budget, Some(3));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Settings {
    /// The most iterations in one call, or the sweeps of the real-time iteration.
    #[doc(alias = "max_iterations")]
    pub budget: Option<u32>,
    /// The relative error in optimality that counts as solved.
    pub tolerance: Option<f32>,
    /// The violation of a constraint that counts as met, in the constraint's own units.
    /// It is widened for a constraint so large that rounding would put it out of reach.
    pub feasibility: Option<f32>,
    /// The barrier parameter k, relative to the problem's own scale.
    #[doc(alias = "barrier_parameter")]
    pub stiffness: Option<f32>,
    /// The barrier that keeps inequalities.
    pub barrier: Barrier,
}

/// The shift s in the barrier term −λ·s·ln(1 + c/s).
///
/// In a controller the logarithm is only in the merit function, and `Modified` only raises k.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Barrier {
    /// s = λ/k, the shifted log-barrier. Its curvature is at most k, and an inactive term costs nothing.
    #[default]
    Shifted,
    /// s = 1/k, the modified barrier of the MBAL method.
    Modified,
}

impl Settings {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            budget: None,
            tolerance: None,
            feasibility: None,
            stiffness: None,
            barrier: Barrier::Shifted,
        }
    }

    /// Sets the most iterations in one call.
    pub const fn budget(self, iterations: u32) -> Self {
        Self { budget: Some(iterations), ..self }
    }

    /// Sets the relative error in optimality that counts as solved.
    pub const fn tolerance(self, tolerance: f32) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets the violation of a constraint that counts as met.
    pub const fn feasibility(self, violation: f32) -> Self {
        Self { feasibility: Some(violation), ..self }
    }

    /// Sets the barrier parameter.
    pub const fn stiffness(self, k: f32) -> Self {
        Self { stiffness: Some(k), ..self }
    }

    /// Chooses the barrier.
    pub const fn barrier(self, barrier: Barrier) -> Self {
        Self { barrier, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let positive =
            |field, value: Option<f32>| Error::unless_positive(field, value.unwrap_or(1.0));
        positive("settings.tolerance", self.tolerance)?;
        positive("settings.feasibility", self.feasibility)?;
        positive("settings.stiffness", self.stiffness)
    }
}
