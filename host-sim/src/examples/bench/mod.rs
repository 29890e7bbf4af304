//! The benchmark: what the solvers cost on the emulated chip, and the record of it in `docs/`.

mod chart;
mod counts;
mod estimators;
mod measure;
mod page;
mod peers;
mod table;
mod tables;
mod targets;

use std::fmt;

use anyhow::{Result, ensure};
pub use measure::Counter;
use measure::{Case, Flown};
use page::Page;

use crate::examples::scenarios::Sweep;

const PERFORMANCE: &str = "docs/performance.md";

/// Everything that one run of the benchmark measured.
pub struct Benchmark {
    /// The version of the compiler that built the images.
    compiler: String,
    /// mbal on each scenario, with each preset.
    flights: Vec<Flown>,
    /// tinympc-rs on the linear scenarios.
    tinympc: Vec<Flown>,
    horizons: Vec<Case>,
    states: Vec<Case>,
    dense: Vec<Case>,
    /// Kalman filters, with mbal's first.
    filters: Vec<Case>,
    windows: Vec<Case>,
}

impl Benchmark {
    /// The names of mbal's runs that fail the gate from some start.
    pub fn gate_failures(&self) -> Vec<String> {
        self.flights.iter().filter(|flown| flown.passed < flown.starts).map(Flown::name).collect()
    }

    /// Rewrites the recorded counts, the README's table, and the performance page's tables and chart.
    pub fn record(&self) -> Result<()> {
        ensure!(
            self.has_cycles(),
            "the record needs modelled cycles, but QEMU did not load the cycle meter"
        );
        let mut readme = Page::open("README.md")?;
        readme.replace("scenarios", &self.headline().markdown())?;
        let mut page = Page::open(PERFORMANCE)?;
        for (name, table) in self.tables() {
            page.replace(name, &table.markdown())?;
        }
        page.replace("compiler", &format!("The images were built by rustc {}.", self.compiler))?;
        self.chart().save(page.beside("img/performance.svg"))?;
        self.record_counts()?;
        readme.save()?;
        page.save()
    }

    fn has_cycles(&self) -> bool {
        self.flights.iter().all(|flown| flown.summary.cycles.is_some())
    }
}

impl fmt::Display for Benchmark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Emulated STM32F405, rustc {}. Cycles are modelled, and times are flash cycles at 168 MHz.",
            self.compiler
        )?;
        if !self.has_cycles() {
            write!(f, "\nThe cycle meter was not loaded, so only instructions were counted.")?;
        }
        let mut tables = self.tables().into_iter().filter(|(_, table)| !table.is_empty());
        tables.try_for_each(|(_, table)| write!(f, "\n\n{table}"))
    }
}

/// Rewrites the performance page's table of disturbed runs.
pub fn record_sweeps(sweeps: &[Sweep], runs: u32, seed: u64) -> Result<()> {
    let mut page = Page::open(PERFORMANCE)?;
    let command = format!("`mbal-sim sweep SCENARIO --preset PRESET --runs {runs} --seed {seed}`");
    page.replace(
        "sweeps",
        &format!("Each row is {command}.\n\n{}", tables::sweeps(sweeps).markdown()),
    )?;
    page.save()
}
