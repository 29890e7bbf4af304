//! The example scenarios, chosen by name at run time.

mod catalogue;
mod disturb;
mod flight;
mod gate;
mod on_board;
mod preset;
mod sweep;
mod task;

use std::fmt;

use clap::ValueEnum;
pub use flight::Flight;
pub use gate::{Reference, StartKind};
pub use preset::{Precision, Preset};
pub use sweep::{Outcome, Sweep};
pub use task::Task;

/// One of the example scenarios.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Scenario {
    /// Linear quadrotor: set-point jumps saturate the motors
    QuadHover,
    /// Linear quadrotor: a figure of eight at its tilt and speed limits
    QuadTrack,
    /// Linear rocket: a soft landing within thrust and glide-slope cones
    Rocket,
    /// Nonlinear cart and pole: a swing-up that touches the end of the track
    Cartpole,
    /// Nonlinear wheeled robot: three posts, each with a wrong side
    Rover,
    /// Nonlinear quadrotor: past a sphere and back
    QuadAvoid,
}

impl Scenario {
    /// All six.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Self::value_variants().iter().copied()
    }

    /// What it is, in a line.
    pub fn about(self) -> String {
        self.to_possible_value()
            .and_then(|value| Some(value.get_help()?.to_string()))
            .unwrap_or_default()
    }
}

/// Shows each as the word that chooses it on the command line.
macro_rules! display_as_value {
    ($($choice:ty),*) => {$(
        impl fmt::Display for $choice {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
            }
        }
    )*};
}

display_as_value!(Scenario, Preset, Precision);
