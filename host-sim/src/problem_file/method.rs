//! The methods by name.

use mbal::Real;
use mbal::dense::{Method, Psi};

/// A method of [`mbal::dense`], with its default options.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum MethodName {
    /// The shifted log-barrier with second-order updates.
    #[default]
    #[value(alias = "default")]
    Shifted,
    /// The modified barrier-augmented Lagrangian method.
    Mbal,
    /// MBAL with its parameter tripled at each update.
    MbalIncreasing,
    /// The Lagrangian barrier of Conn, Gould and Toint, with α = ½.
    LagrangianBarrier,
    /// Nonlinear rescaling with ψ(t) = ln(1 + t).
    RescalingLog,
    /// Nonlinear rescaling with ψ(t) = 1 − exp(−t).
    RescalingExp,
    /// Nonlinear rescaling with ψ(t) = t/(1 + t).
    RescalingHyperbolic,
    /// The quadratic penalty.
    Penalty,
    /// The classical log barrier.
    LogBarrier,
    /// The classical inverse barrier.
    InverseBarrier,
    /// The classical augmented Lagrangian.
    AugmentedLagrangian,
}

impl MethodName {
    /// Whether the method keeps multipliers, and so can update them to second order.
    pub fn has_multipliers(self) -> bool {
        !matches!(self, Self::Penalty | Self::LogBarrier | Self::InverseBarrier)
    }

    pub(super) fn method<T: Real, const N: usize, const M: usize, const P: usize>(
        self,
    ) -> Method<T, N, M, P> {
        match self {
            Self::Shifted => Method::shifted(),
            Self::Mbal => Method::mbal(),
            Self::MbalIncreasing => Method::mbal().increasing(3.0),
            Self::LagrangianBarrier => Method::lagrangian_barrier(0.5),
            Self::RescalingLog => Method::rescaling(Psi::Logarithmic),
            Self::RescalingExp => Method::rescaling(Psi::Exponential),
            Self::RescalingHyperbolic => Method::rescaling(Psi::Hyperbolic),
            Self::Penalty => Method::penalty(),
            Self::LogBarrier => Method::log_barrier(),
            Self::InverseBarrier => Method::inverse_barrier(),
            Self::AugmentedLagrangian => Method::augmented_lagrangian(),
        }
    }
}
