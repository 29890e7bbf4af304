//! Meters a run that Python flew: `meter IMAGE`, with the run on the standard input.
//!
//! The run is `f32`s: the settings, and for each step the state seen and a target for each stage. The answer is a
//! line of figures, and then the report.

mod model;
mod settings;

use std::io::{self, Read};

use mbal_sim::{Chip, Simulation};
use model::{HORIZON, STATES};

fn meter() -> io::Result<()> {
    let chip = Chip::open(std::env::args_os().nth(1).unwrap_or_default())?;
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    let numbers: Vec<f32> = bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect();
    let (&settings, rest) = numbers.split_first_chunk().ok_or(io::ErrorKind::UnexpectedEof)?;
    let steps: &[[[f32; STATES]; 1 + HORIZON]] = rest.as_chunks().0.as_chunks().0;

    let mut seen = steps.iter().map(|step| step[0].map(f64::from));
    let start = seen.next().ok_or(io::ErrorKind::UnexpectedEof)?;
    let mut playback = Simulation::new("The run", start, steps.len(), |last, _| seen.next().unwrap_or(last))
        .targets(|step, stage| steps[step][stage.max(1)].map(f64::from));
    let mut controller = Box::new(model::controller());
    *controller.settings_mut() = settings::decode(settings);

    let cost = chip.cost(&mut controller, &mut playback)?;
    let (cycles, share) = (cost.flash_cycles, cost.share_of_period);
    let bound = cost.bound.map(|bound| format!(" {} {}", bound.flash_cycles, bound.after_measurement)).unwrap_or_default();
    println!("{} {} {} {} {} {}{bound}\n{cost}", cycles.mean, cycles.worst, share.worst, cost.ram, cost.stack, cost.flash);
    Ok(())
}

fn main() {
    if let Err(error) = meter() {
        eprintln!("{error}");
        std::process::exit(1);
    }
}
