//! Builds the images, runs them and collects their figures.

use anyhow::{Context, Result, bail};

use super::Benchmark;
use super::peers::Baseline;
use crate::emulator::{CORTEX_M4F, Emulation, Image, Line, Toolchain};
use crate::examples::parallel::map_on_all_cores;
use crate::examples::scenarios::{Flight, Preset, Reference, Scenario, StartKind};
use crate::{Summary, Tally, Work};

const LINEAR: [Scenario; 3] = [Scenario::QuadHover, Scenario::QuadTrack, Scenario::Rocket];

/// What counts the work.
#[derive(Clone, Copy, Debug)]
pub enum Counter {
    /// The cycle meter. It is an error if QEMU cannot load it.
    Meter,
    /// The cycle meter if QEMU can load it, or else the timer.
    Either,
    /// The chip's own timer, which gives instructions only.
    Timer,
}

impl Counter {
    pub(super) fn emulate(self, image: &Image) -> Result<Emulation> {
        let emulation = match self {
            Self::Meter | Self::Either => Emulation::of(image)?,
            Self::Timer => Emulation::without_meter(image)?,
        };
        match (self, &emulation.no_meter) {
            (Self::Meter, Some(why)) => bail!("no cycles can be counted: {why}"),
            _ => Ok(emulation),
        }
    }
}

/// A solver's flights of one scenario on the chip.
pub(super) struct Flown {
    pub scenario: Scenario,
    /// The preset, or the peer's name.
    pub solver: String,
    /// The run from the published start.
    pub summary: Summary,
    /// The control period, in seconds.
    pub period: f64,
    /// Its cost over IPOPT's.
    pub cost_ratio: f64,
    /// How many starts were flown: the published one and those nearby.
    pub starts: usize,
    /// How many of those runs pass the gate.
    pub passed: usize,
    /// The flash cycles of the worst step in any of them.
    pub worst_of_all: Option<f64>,
    /// The controller's bytes, and its stack's.
    pub memory: [u64; 2],
    /// The bytes that the controller adds to the image.
    pub flash: u64,
}

impl Flown {
    pub fn name(&self) -> String {
        format!("{} {}", self.scenario, self.solver)
    }

    /// Its figures in the units of the stated ones.
    pub fn as_baseline(&self) -> Option<Baseline> {
        let Tally { mean, worst } = self.summary.cycles?;
        let memory =
            Some([self.memory.iter().sum(), self.flash].map(|bytes| bytes as f64 / 1024.0));
        Some(Baseline {
            scenario: self.scenario,
            peer: "",
            mean: mean / 1e3,
            worst: worst / 1e3,
            memory,
        })
    }

    /// `bare` is the same image with no controller.
    fn of(
        scenario: Scenario,
        solver: &str,
        image: &Image,
        bare: &Image,
        counter: Counter,
    ) -> Result<Self> {
        let mut references = scenario.references();
        references.retain(|reference| reference.kind != StartKind::Wide);
        let fly = |reference: &Reference| -> Result<_> {
            let emulation = counter.emulate(&image.starting_from(&reference.start)?)?;
            let run = reference.flight(Preset::Default).logged_in(&emulation)?;
            Ok((run.summary(), emulation.memory("controller")?, run.period))
        };
        let runs: Result<Vec<_>> = map_on_all_cores(&references, fly).into_iter().collect();
        let runs = runs.with_context(|| format!("cannot measure {}", image.path().display()))?;
        let (summary, memory, period) = runs[0].clone();
        Ok(Self {
            scenario,
            solver: solver.to_owned(),
            cost_ratio: summary.cost / references[0].cost,
            summary,
            period,
            starts: runs.len(),
            passed: references
                .iter()
                .zip(&runs)
                .filter(|(reference, (run, ..))| reference.passes(run))
                .count(),
            worst_of_all: runs
                .iter()
                .filter_map(|(run, ..)| Some(run.flash_cycles?.worst))
                .reduce(f64::max),
            memory: runs.iter().map(|(_, memory, _)| *memory).fold(memory, Ord::max),
            flash: image.flash()? - bare.flash()?,
        })
    }
}

/// A series of solves of one problem, which an image logs as `solve of=NAME …`.
pub(super) struct Case {
    pub name: String,
    pub solves: usize,
    pub solved: usize,
    pub iterations: Tally,
    pub instructions: Option<Tally>,
    pub cycles: Option<Tally>,
    pub flash_cycles: Option<Tally>,
    /// The solver's bytes, and its stack's.
    pub memory: [u64; 2],
}

impl Case {
    /// Every case in an image, in the order that they ran.
    pub fn all_of(emulation: &Emulation) -> Result<Vec<Self>> {
        emulation.ended_well()?;
        emulation.lines("memory").map(|line| Self::of(emulation, line.value("of")?)).collect()
    }

    fn of(emulation: &Emulation, name: String) -> Result<Self> {
        let solves: Vec<&Line> =
            emulation.lines("solve").filter(|line| line.is_of(&name)).collect();
        let iterations =
            solves.iter().map(|line| line.value("iterations")).collect::<Result<Vec<f64>>>()?;
        let statuses = solves.iter().map(|line| line.status()).collect::<Result<Vec<_>>>()?;
        let tally = |count: fn(Work) -> Option<u64>| {
            Tally::of(solves.iter().filter_map(|line| Some(count(line.work)? as f64)))
        };
        Ok(Self {
            solves: solves.len(),
            solved: statuses.iter().filter(|&&status| status == mbal::Status::Solved).count(),
            iterations: Tally::of(iterations.into_iter())
                .with_context(|| format!("{name} logged no solve"))?,
            instructions: tally(|work| work.instructions),
            cycles: tally(|work| work.cycles),
            flash_cycles: tally(|work| work.flash_cycles),
            memory: emulation.memory(&name)?,
            name,
        })
    }

    /// All of a count over all the iterations.
    pub fn per_iteration(&self, count: Option<Tally>) -> Option<f64> {
        Some(count?.mean / self.iterations.mean)
    }
}

impl Benchmark {
    /// Measures the scenarios named, or everything if none is. `progress` hears what comes next.
    ///
    /// The peers' versions are pinned, so only a report needs them measured, and a check does not.
    pub fn measure(
        only: &[Scenario],
        with_peers: bool,
        counter: Counter,
        progress: impl Fn(&str),
    ) -> Result<Self> {
        let scenarios: Vec<_> =
            Scenario::all().filter(|s| only.is_empty() || only.contains(s)).collect();
        let names: Vec<_> = scenarios.iter().map(Scenario::to_string).collect();
        let bare_images = Image::build_all(&names, &["no-controller"])?;
        let bare = |scenario| &bare_images[scenarios.partition_point(|&other| other < scenario)];
        let fly = |scenarios: &[Scenario], prefix: &str, solver: &str, features: &[&str]| {
            let binaries: Vec<_> =
                scenarios.iter().map(|scenario| format!("{prefix}{scenario}")).collect();
            progress(&format!("Building and flying {} ({solver})", binaries.join(", ")));
            let images = Image::build_all(&binaries, features)?;
            let flights = scenarios.iter().zip(&images);
            flights
                .map(|(&scenario, image)| {
                    Flown::of(scenario, solver, image, bare(scenario), counter)
                })
                .collect::<Result<Vec<_>>>()
        };

        let mut flights = Vec::new();
        for preset in [Preset::Default, Preset::Realtime] {
            let features = Flight::new(scenarios[0], preset).features();
            flights.extend(fly(&scenarios, "", &preset.to_string(), &features)?);
        }
        flights.sort_by_key(|flown| flown.scenario);

        let linear: Vec<_> =
            LINEAR.into_iter().filter(|scenario| scenarios.contains(scenario)).collect();
        let tinympc = if linear.is_empty() || !with_peers {
            Vec::new()
        } else {
            fly(&linear, "tinympc-", "tinympc-rs", &["tinympc"])?
        };

        let mut cases = [const { Vec::new() }; 3];
        if only.is_empty() {
            progress("Building and running the growth and dense examples");
            let images = Image::build_all(&["growth-horizon", "growth-states", "dense"], &[])?;
            for (cases, image) in cases.iter_mut().zip(&images) {
                *cases = Case::all_of(&counter.emulate(image)?)?;
            }
        }
        let [horizons, states, dense] = cases;
        let mut benchmark = Self {
            compiler: Toolchain::find(CORTEX_M4F)?.version()?,
            flights,
            tinympc,
            horizons,
            states,
            dense,
            filters: Vec::new(),
            windows: Vec::new(),
        };
        if only.is_empty() {
            progress("Building and running the estimators");
            benchmark.measure_estimators(with_peers, counter)?;
        }
        Ok(benchmark)
    }
}
