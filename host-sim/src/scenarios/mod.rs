//! The example scenarios, chosen by name at run time.

use anyhow::Result;
use clap::ValueEnum;

use crate::chip::Image;

/// One of the example scenarios.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[allow(missing_docs)]
pub enum Scenario {
    QuadHover,
    QuadTrack,
    Rocket,
    Cartpole,
    Rover,
    QuadAvoid,
}

/// A scenario and how to fly it.
#[derive(Clone, Debug, clap::Args)]
pub struct Flight {
    /// The scenario
    pub scenario: Scenario,
    /// The solver's settings
    #[arg(long, default_value = "default", value_parser = ["default", "realtime"])]
    pub preset: String,
}

impl Flight {
    /// Builds the firmware.
    pub fn image(&self) -> Result<Image> {
        let name = self.scenario.to_possible_value().expect("no variant is hidden");
        let features: &[&str] = if self.preset == "realtime" { &["realtime"] } else { &[] };
        Image::build(name.get_name(), features)
    }
}
