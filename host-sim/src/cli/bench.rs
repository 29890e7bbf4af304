//! `mbal-sim bench`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use mbal_sim::bench::{Benchmark, Counter};
use mbal_sim::scenarios::Scenario;

/// Measure cycles, instructions, RAM and flash on the emulated STM32F405
///
/// With no scenario named, it measures all of them, tinympc-rs, the growth with the horizon and
/// the states, the estimators and the dense solver. Exits with an error if one of mbal's runs fails the gate.
#[derive(clap::Args)]
pub struct Arguments {
    /// Measure only these scenarios
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<Scenario>,
    /// Fail if a count is more than 3% above the one in docs/counts.json, or if cycles cannot be counted. The peers are left out
    #[arg(long)]
    check: bool,
    /// Rewrite docs/counts.json, the README's table, and the tables and chart of docs/performance.md
    #[arg(long, conflicts_with_all = ["scenarios", "check", "no_meter"])]
    record: bool,
    /// Count instructions only, as on a QEMU that cannot load the cycle meter
    #[arg(long)]
    no_meter: bool,
    /// Draw the chart to an .svg or .png file
    #[arg(long, value_name = "FILE", value_parser = super::plot_path)]
    plot: Option<PathBuf>,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let counter = match (arguments.no_meter, arguments.check || arguments.record) {
        (true, _) => Counter::Timer,
        (false, true) => Counter::Meter,
        (false, false) => Counter::Either,
    };
    let progress = |what: &str| eprintln!("{what}");
    let benchmark = Benchmark::measure(&arguments.scenarios, !arguments.check, counter, progress)?;
    println!("{benchmark}");
    if let Some(path) = &arguments.plot {
        benchmark.chart().save(path)?;
    }
    if arguments.record {
        benchmark.record()?;
    }
    if arguments.check {
        println!("{}", benchmark.check()?);
    }
    let failed = benchmark.gate_failures();
    ensure!(failed.is_empty(), "these fail the gate: {}", failed.join(", "));
    Ok(())
}
