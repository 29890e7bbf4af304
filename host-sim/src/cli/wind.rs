//! `mbal-sim wind`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use mbal_sim::wind::{self, Score};

/// Fly the quadrotor from its sensors, too heavy and in a wind, with its estimator and without
#[derive(clap::Args)]
pub struct Arguments {
    /// Where the controller and its estimator run
    #[arg(long, value_name = "PLACE", default_value = "host", value_parser = ["host", "qemu"])]
    on: String,
    /// The seed of the sensors' noise
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Fly this many seeds on this computer, and fail if any touches the sphere or ends 2 cm off
    #[arg(long, conflicts_with_all = ["on", "csv", "plot"], value_parser = clap::value_parser!(u32).range(1..))]
    runs: Option<u32>,
    /// Write every step of the flight with the estimator to a CSV file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Plot both flights to an .svg or .png file
    #[arg(long, value_name = "FILE", value_parser = super::plot_path)]
    plot: Option<PathBuf>,
}

pub fn execute(Arguments { on, seed, runs, csv, plot }: Arguments) -> Result<()> {
    if let Some(runs) = runs {
        return sweep(&(0..runs).map(|k| seed.wrapping_add(k.into())).collect::<Vec<_>>());
    }
    let with = if on == "qemu" { wind::on_qemu(seed) } else { wind::on_host(seed) }?;
    let without = wind::without_estimator(seed)?;
    println!("{}", with.summary());
    for (name, run) in [("With the estimator", &with), ("Without it", &without)] {
        let Score { miss, clearance } = Score::of(run);
        let [miss, clearance] = [miss, clearance].map(|metres| 100.0 * metres);
        println!("{name}: {miss:.1} cm from the target, and {clearance:.1} cm clear of the sphere");
    }
    let csv = csv.map(|path| with.write_csv(&path).map(|()| path));
    let plot = plot.map(|path| wind::figure(&with, &without).save(&path).map(|()| path));
    for written in [csv, plot].into_iter().flatten() {
        println!("wrote {}", written?.display());
    }
    Ok(())
}

fn sweep(seeds: &[u64]) -> Result<()> {
    let scores = Score::of_seeds(seeds)?;
    let misses = || scores.iter().map(|score| 100.0 * score.miss);
    println!(
        "{} runs: {:.2} cm from the target on average and {:.2} cm at most, and at least {:.1} cm clear of the sphere",
        scores.len(),
        misses().sum::<f64>() / scores.len() as f64,
        misses().fold(0.0, f64::max),
        scores.iter().map(|score| 100.0 * score.clearance).fold(f64::INFINITY, f64::min),
    );
    let passes = |score: &Score| score.miss <= 0.02 && score.clearance > 0.0;
    let failed: Vec<_> = seeds.iter().zip(&scores).filter(|(_, score)| !passes(score)).collect();
    ensure!(failed.is_empty(), "these seeds fail: {failed:?}");
    Ok(())
}
