//! The choices of how a scenario's controller is built.

use clap::ValueEnum;

/// The solver's settings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Preset {
    /// The library's defaults, which solve each step to tolerance
    #[default]
    Default,
    /// A few settings for this scenario that make its worst step cheap
    Realtime,
}

/// What the controller computes in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Precision {
    /// Single precision, which a Cortex-M4F has in hardware
    #[default]
    F32,
    /// Double precision
    F64,
}
