//! Desktop testing for `mbal` controllers: fly yours against your own plant, with sensor noise,
//! pushes, delay and model error, and get a summary, a CSV and a plot.
//!
//! ```
//! use mbal::mpc::{Bounds, Controller, LinearPlant, Weights};
//! use mbal::nalgebra::{Matrix2, Vector2};
//! use mbal_sim::Simulation;
//!
//! let weights = Weights::new([10.0, 1.0], [0.1]);
//! let (a, b) = (Matrix2::new(1.0, 0.1, 0.0, 1.0), Vector2::new(0.005, 0.1));
//! let model = LinearPlant::discrete(a, b, 0.1, weights).bounds(Bounds::new().input([-1.0], [1.0]));
//! let mut controller = Controller::<_, f32, 2, 1, 10>::new(model, mbal::Settings::new());
//!
//! // The real cart has friction, which the model knows nothing of.
//! let cart = |[x, v]: [f64; 2], [u]: [f64; 1]| [x + 0.1 * v + 0.005 * u, 0.98 * v + 0.1 * u];
//! let run = Simulation::new("cart", [0.0, 0.0], 100, cart)
//!     .targets(|_step, _stage| [2.0, 0.0])
//!     .noise([0.002, 0.01], 1)
//!     .push(50, [0.0, 0.5])
//!     .delay(0.02)
//!     .run(&mut controller)?;
//!
//! let summary = run.summary();
//! assert!(summary.inputs_in_bounds && summary.final_error < 0.05, "{summary}");
//! # let folder = tempfile::tempdir()?;
//! # let folder = folder.path();
//! run.write_csv(folder.join("cart.csv"))?;
//! run.plot(folder.join("cart.svg"))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Chip`] says what your controller costs on an emulated STM32F405, and tunes its settings.
//! [`Simulation::run_loop`] flies a controller with an estimator, and a [`Log`] replays a robot's readings.
//!
//! For these alone, turn off the default `cli` feature, which adds the command line and the
//! project's examples.

// The library: what a user calls on their own robot.
mod board;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod c_header;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod c_library;
mod decoding;
mod emulator;
mod fit;
pub mod plot;
#[cfg(feature = "cli")]
mod problem_file;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod project;
mod replay;
mod run;
mod simulation;

// On top of the library. The command line, in `cli`, is on top of both and belongs to the binary.
#[cfg(feature = "cli")]
mod examples;

pub use board::Board;
pub use fit::{Bound, Chip, Cost, Tuning, Winner};
pub use replay::{Log, Replay};
pub use run::{Aborted, Decision, Estimate, Run, Step, Summary, Tally, Work};
pub use simulation::Simulation;

// The hidden paths serve the command line and the project's own tests, and may change in any release.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use examples::{bench, papers, scenarios, wind};

#[doc(hidden)]
pub mod chip {
    pub use crate::board::EmulatedBoard;
    pub use crate::emulator::*;
    #[cfg(feature = "cli")]
    pub use crate::examples::checkout;
}

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod problem {
    pub use crate::examples::collection::{Collection, Reference, Score};
    pub use crate::problem_file::*;
}

/// Writes a file, and the folders that lead to it. An error names the file.
fn write_file(path: &std::path::Path, contents: &[u8]) -> std::io::Result<()> {
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder.and_then(|()| std::fs::write(path, contents)).map_err(|error| {
        std::io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
    })
}

/// An error for the public calls, whose message has all its causes.
fn with_causes(error: anyhow::Error) -> std::io::Error {
    std::io::Error::other(format!("{error:#}"))
}
