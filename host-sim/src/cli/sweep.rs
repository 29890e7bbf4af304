//! `mbal-sim sweep`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use mbal_sim::bench::record_sweeps;
use mbal_sim::plot::Figure;
use mbal_sim::scenarios::{Flight, Precision, Preset, Scenario, Sweep};

/// Fly many runs with random starts, noise, pushes, delay and model error, on all cores
///
/// Exits with an error if any run panics, meets a value that is not finite or gives an input out
/// of bounds.
#[derive(clap::Args)]
pub struct Arguments {
    /// The scenarios to fly
    #[arg(value_name = "SCENARIO", required_unless_present = "record")]
    scenarios: Vec<Scenario>,
    /// The number of runs of each
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    runs: u32,
    /// The same seed gives the same runs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The solver's settings
    #[arg(long, value_enum, default_value_t)]
    preset: Preset,
    /// What the controller computes in
    #[arg(long, value_enum, default_value_t)]
    precision: Precision,
    /// Where to plot the spread of cost, violation and iterations [default: sweep-SCENARIO.svg]
    #[arg(long, value_name = "FILE", value_parser = super::plot_path)]
    plot: Option<PathBuf>,
    /// Fly every scenario with both presets, and rewrite the table in docs/performance.md
    #[arg(long, conflicts_with_all = ["scenarios", "preset", "precision", "plot"])]
    record: bool,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let Arguments { runs, seed, preset, precision, .. } = arguments;
    let flight = |&scenario| Flight { precision, ..Flight::new(scenario, preset) };
    let flights: Vec<Flight> = if arguments.record {
        Flight::all().collect()
    } else {
        arguments.scenarios.iter().map(flight).collect()
    };

    let bar = ProgressBar::new(u64::from(runs) * flights.len() as u64);
    let mut sweeps = Vec::new();
    for flight in flights {
        let sweep = Sweep::fly(flight, runs, seed, || bar.inc(1));
        bar.suspend(|| print(&sweep));
        sweeps.push(sweep);
    }
    bar.finish_and_clear();

    if arguments.record {
        record_sweeps(&sweeps, runs, seed)?;
    } else {
        let names: Vec<_> = arguments.scenarios.iter().map(Scenario::to_string).collect();
        let path =
            arguments.plot.unwrap_or_else(|| format!("sweep-{}.svg", names.join("-")).into());
        let title = format!("{runs} disturbed runs (seed {seed}, {precision}, {preset} preset)");
        sweeps.iter().map(Sweep::panels).fold(Figure::new(title), Figure::row).save(&path)?;
        println!("wrote {}", path.display());
    }
    let faults = sweeps.iter().flat_map(Sweep::faults).count();
    ensure!(faults == 0, "{faults} runs had a fault");
    Ok(())
}

fn print(sweep: &Sweep) {
    let Flight { scenario, preset, precision, .. } = sweep.flight;
    let (runs, faults) = (sweep.outcomes.len(), sweep.faults().count());
    println!("{scenario} ({precision}, {preset} preset): {runs} runs, {faults} with a fault");
    println!("  {:<26}{:>10}{:>10}{:>10}", "", "median", "99%", "worst");
    for (name, [median, high, worst]) in [
        ("cost", sweep.spread(|run| run.cost)),
        ("violation", sweep.spread(|run| run.violation)),
        ("final error", sweep.spread(|run| run.final_error)),
        ("iterations, mean step", sweep.spread(|run| run.iterations.mean)),
        ("iterations, worst step", sweep.spread(|run| run.iterations.worst)),
    ] {
        println!("  {name:<26}{median:>10.3}{high:>10.3}{worst:>10.3}");
    }
    if let Some(worst) = sweep.worst() {
        let fault = worst.fault.as_ref().map_or_else(String::new, |fault| format!(" ({fault})"));
        println!("  replay the worst run{fault} with:");
        println!(
            "    mbal-sim run {scenario} --preset {preset} --precision {precision} --disturb {}",
            worst.seed
        );
    }
}
