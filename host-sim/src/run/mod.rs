//! The record of a closed loop, wherever its controller ran.

mod csv;
mod estimate;
mod figure;
mod layout;
mod summary;

use std::fmt;

pub use estimate::Estimate;
pub(crate) use estimate::with_band;
pub(crate) use figure::time_panel;
pub(crate) use layout::{Layout, View};
use mbal::mpc::Solution;
use mbal::{Real, Status};
pub use summary::{Summary, Tally};

/// A closed loop, step by step.
#[derive(Clone, Debug)]
pub struct Run {
    /// What was flown. It heads the summary and the plot.
    pub name: String,
    /// The control steps, in order.
    pub steps: Vec<Step>,
    pub(crate) period: f64,
    pub(crate) rest: Vec<f64>,
    pub(crate) state_bounds: Vec<[f64; 2]>,
    pub(crate) input_bounds: Vec<[f64; 2]>,
    pub(crate) layout: Layout,
}

/// One control step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Seconds since the start.
    pub time: f64,
    /// The plant's true state, without sensor noise.
    pub state: Vec<f64>,
    /// The input that the controller gave in that state.
    pub input: Vec<f64>,
    /// The state wanted at that moment.
    pub target: Vec<f64>,
    /// How the solve ended.
    pub status: Status,
    /// The iterations that it used.
    pub iterations: u32,
    /// The model's stage cost for this state and input.
    pub cost: f64,
    /// The most by which this state and input break any of the model's limits, soft ones included.
    pub violation: f64,
    /// Which limit that is, as a field and an index, such as `("bounds.state", 1)`.
    pub broken_limit: Option<(&'static str, usize)>,
    /// Whether the input is finite and exactly within its bounds.
    pub input_in_bounds: bool,
    /// What the solve took on a chip.
    pub work: Work,
    /// What the controller planned from, if it has an estimator.
    pub estimate: Option<Estimate>,
}

/// What a solve took on a chip. A run on the desktop has none of these.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Work {
    /// Instructions, on the emulated chip.
    pub instructions: Option<u64>,
    /// Modelled Cortex-M4F cycles with ideal memory, on the emulated chip. No real chip is so fast.
    pub cycles: Option<u64>,
    /// Modelled cycles of an STM32F405 that runs from its flash at 168 MHz, on the emulated chip.
    pub flash_cycles: Option<u64>,
    /// Microseconds, by a board's own clock.
    pub microseconds: Option<f64>,
}

/// The time that flash cycles stand for. Ideal cycles are never turned into time.
pub(crate) fn microseconds(flash_cycles: f64) -> f64 {
    const MEGAHERTZ: f64 = 168.0;
    flash_cycles / MEGAHERTZ
}

/// What a controller answered to one state.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Decision {
    pub input: Vec<f64>,
    pub status: Status,
    pub iterations: u32,
    pub work: Work,
}

impl Decision {
    /// That of a controller on this computer.
    pub(crate) fn of<T: Real, const NX: usize, const NU: usize>(
        found: &Solution<T, NX, NU>,
    ) -> Self {
        let input = found.input.map(Into::into).to_vec();
        Self { input, status: found.status, iterations: found.iterations, work: Work::default() }
    }
}

const STATUSES: [Status; 9] = [
    Status::Solved,
    Status::OutOfBudget,
    Status::Interrupted,
    Status::Stalled,
    Status::Infeasible,
    Status::Unbounded,
    Status::NotFinite,
    Status::Tracking,
    Status::Lost,
];

/// The status whose `name` this is.
pub(crate) fn status_named(name: &str) -> Option<Status> {
    STATUSES.into_iter().find(|status| status.name() == name)
}

impl Run {
    /// Each estimate, with its time.
    pub(crate) fn estimates(&self) -> impl Iterator<Item = (f64, &Estimate)> {
        self.steps.iter().filter_map(|step| Some((step.time, step.estimate.as_ref()?)))
    }

    /// Lets `fly` add steps, and keeps those that it added even if it fails.
    pub(crate) fn fill(
        mut self,
        fly: impl FnOnce(&mut Self) -> anyhow::Result<()>,
    ) -> Result<Self, Aborted> {
        match fly(&mut self) {
            Ok(()) => Ok(self),
            Err(cause) => Err(Aborted { run: Box::new(self), cause: format!("{cause:#}") }),
        }
    }
}

/// A run that ended early.
#[non_exhaustive]
pub struct Aborted {
    /// The steps that were flown, which can still be saved and plotted.
    pub run: Box<Run>,
    /// What went wrong.
    pub cause: String,
}

impl fmt::Display for Aborted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} stopped: {}", self.run.name, self.cause)
    }
}

/// The message alone, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Aborted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Aborted {}
