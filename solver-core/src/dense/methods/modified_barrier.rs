//! MBAL, and nonlinear rescaling, which puts other functions ψ in place of its logarithm.

use super::{Decision, Method};
use crate::Real;
use crate::barrier::rescaling::{exponential, hyperbolic, logarithmic};
use crate::dense::newton::Prediction;
use crate::dense::schedule::Schedule;
use crate::dense::vector::largest;
use crate::dense::workspace::Workspace;

/// The function ψ in the term −λ·ψ(k·c)/k. Each is continued by a quadratic below k·c = −½.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Psi {
    /// ln(1 + t).
    Logarithmic,
    /// 1 − e⁻ᵗ.
    Exponential,
    /// t/(1 + t).
    Hyperbolic,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Method<T, N, M, P> {
    /// The modified barrier-augmented Lagrangian method of Goldfarb et al., with quadratic
    /// extrapolation and the inexact stopping rule at γ = 1. k starts at 100, and rises only as a
    /// last resort.
    pub const fn mbal() -> Self {
        Self::new(logarithmic, Self::inexact_minimiser).with_constant_shift()
    }

    /// Nonlinear rescaling. Equalities get augmented Lagrangian terms, and γ is 0.1. k starts at
    /// 100, and rises only as a last resort.
    // Inlined so that only the chosen ψ is linked.
    #[inline(always)]
    pub const fn rescaling(psi: Psi) -> Self {
        let term = match psi {
            Psi::Logarithmic => logarithmic,
            Psi::Exponential => exponential,
            Psi::Hyperbolic => hyperbolic,
        };
        Self::new(term, Self::inexact_minimiser).with_constant_shift().inexactness(0.1)
    }

    /// Rule (16) of Goldfarb et al.: ‖∇F‖ ≤ γ·‖λ̄ − λ‖/k + γ·‖g‖.
    pub(super) fn inexact_minimiser(
        &self,
        workspace: &Workspace<T, N, M, P>,
        schedule: &mut Schedule<T>,
        prediction: &Prediction<T>,
    ) -> Decision {
        let rows = &workspace.rows;
        let change = rows.inequalities.iter().fold(T::ZERO, |most, row| {
            most.at_least((row.expand(self.term, row.value).estimate - row.multiplier).abs())
        });
        let broken =
            rows.equalities.iter().fold(T::ZERO, |most, row| most.at_least(row.value.abs()));
        let allowed = T::from(self.inexactness) * (change / workspace.parameter + broken);
        let minimised = largest(&workspace.merit_gradient(self.merit())) <= allowed
            || schedule.is_exhausted(prediction, workspace.noise);
        match (minimised, self.update) {
            (false, _) => Decision::Minimise,
            (true, Some(_)) => Decision::Update,
            (true, None) => Decision::Raise,
        }
    }
}
