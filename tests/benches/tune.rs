//! `tune` must come within 20% of each scenario's realtime preset, with the same integrator and the
//! seven undisturbed starts. `./run test tune` runs this.

use anyhow::{Context, Result, ensure};
use mbal::Settings;
use mbal::mpc::Controller;
use mbal_robots::scenarios::{self as robots, Scenario as Robot};
use mbal_sim::chip::Image;
use mbal_sim::scenarios::{Scenario, StartKind};
use mbal_sim::{Chip, Simulation};

const ALLOWED: f64 = 1.2;

/// The tuned worst step over the preset's.
fn ratio<R, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    scenario: Scenario,
) -> Result<f64>
where
    R: Robot<NX, NU, N, NC>,
{
    let name = scenario.to_string();
    let chip = Chip::open(Image::build(&name, &["realtime", "replay"])?.path())?;
    let references = scenario.references();
    let starts = references.iter().filter(|reference| reference.kind != StartKind::Wide);
    let starts: Vec<[f64; NX]> = starts.map(|run| std::array::from_fn(|i| run.start[i])).collect();
    let simulation = |start| Simulation::new(&name, start, R::STEPS, R::plant).targets(R::target);
    let mut runs: Vec<_> = starts.iter().copied().map(simulation).collect();
    let halfway = |pair: &[[f64; NX]]| std::array::from_fn(|i| (pair[0][i] + pair[1][i]) / 2.0);
    let mut checks: Vec<_> = starts.windows(2).map(halfway).map(simulation).collect();

    let controller = &mut Controller::<R, f32, NX, NU, N, NC>::new(R::MODEL, R::REALTIME);
    let mut preset = 0.0;
    for run in &mut runs {
        preset = chip.cost(controller, run)?.flash_cycles.worst.max(preset);
    }
    // The search must not start from the answer.
    *controller.settings_mut() = Settings::new();
    let tuning = chip.tune(controller, &mut runs, &mut checks, |_| {})?;
    println!("{name}: {tuning}\n");
    let ratio = tuning.winner.context("nothing passed")?.flash_cycles as f64 / preset;
    println!("{name}: that is {ratio:.2} times the preset's {preset} on {} starts\n", runs.len());
    Ok(ratio)
}

fn main() -> Result<()> {
    let ratios = [
        ratio::<robots::quad_hover::Realtime, _, _, _, _>(Scenario::QuadHover)?,
        ratio::<robots::quad_track::Realtime, _, _, _, _>(Scenario::QuadTrack)?,
        ratio::<robots::cartpole::Realtime, _, _, _, _>(Scenario::Cartpole)?,
        ratio::<robots::rover::Realtime, _, _, _, _>(Scenario::Rover)?,
        ratio::<robots::quad_avoid::Realtime, _, _, _, _>(Scenario::QuadAvoid)?,
    ];
    ensure!(ratios.iter().all(|&ratio| ratio <= ALLOWED), "over {ALLOWED}: {ratios:.2?}");
    Ok(())
}
