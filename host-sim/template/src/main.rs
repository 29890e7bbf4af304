//! Flies the simulation and writes `run.csv` and `run.svg`, or meters or tunes the controller.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use mbal_sim::{Board, Chip};

use project_name::{model, simulation};

const USAGE: &str = "the controller runs in one of three places:
  cargo run                    on this computer
  cargo run -- qemu [IMAGE]    on an emulated STM32F405
  cargo run -- serial PORT     on a board
and on the emulated chip it can be measured:
  cargo run -- cost            its time and memory
  cargo run -- tune            the settings that make it cheapest";
const FIRMWARE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/firmware");

/// Where cargo puts the firmware's image.
fn image() -> PathBuf {
    let folder = std::env::var_os("CARGO_TARGET_DIR").unwrap_or("firmware/target".into());
    PathBuf::from(folder).join("thumbv7em-none-eabihf/release/serial")
}

fn fly(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    let (mut simulation, mut pilot) = (simulation::simulation(), model::pilot());
    let flown = match arguments {
        [] => simulation.run_loop(&mut pilot),
        ["qemu"] => simulation.run_loop_on(&mut Board::emulate(image())?, &mut pilot),
        ["qemu", image] => simulation.run_loop_on(&mut Board::emulate(image)?, &mut pilot),
        ["serial", port] => simulation.run_loop_on(&mut Board::open(port)?, &mut pilot),
        _ => return Err(USAGE.into()),
    };

    // A run that broke off is saved as far as it got.
    let run = flown.as_ref().unwrap_or_else(|aborted| &aborted.run);
    if !run.steps.is_empty() {
        run.write_csv("run.csv")?;
        run.plot("run.svg")?;
        println!("{}\nwrote run.csv and run.svg", run.summary());
    }
    flown?;
    Ok(())
}

fn cost() -> Result<(), Box<dyn Error>> {
    let chip = Chip::build(FIRMWARE)?;
    let cost = chip.cost(&mut model::controller(), &mut simulation::simulation())?;
    println!("{cost}");
    Ok(())
}

fn tune() -> Result<(), Box<dyn Error>> {
    let chip = Chip::build(FIRMWARE)?;
    // A winner that fails its checks was tuned on too few runs. The next try has new checks.
    for count in [1, 2, 4].map(|times| times * simulation::RUNS) {
        let mut all: Vec<_> = (0..2 * count).map(simulation::varied).collect();
        let (runs, checks) = all.split_at_mut(count as usize);
        let progress = |line: &str| eprint!("\r{count} runs, {line:<60}");
        let tuning = chip.tune(&mut model::controller(), runs, checks, progress);
        eprintln!();
        let tuning = tuning?;
        if tuning.passed() {
            println!("{tuning}\n\nPaste that over the settings in src/model.rs.");
            return Ok(());
        }
        eprintln!("{tuning}\n");
    }
    Err("no settings passed every run and every check".into())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let outcome = match arguments[..] {
        ["cost"] => cost(),
        ["tune"] => tune(),
        _ => fly(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
