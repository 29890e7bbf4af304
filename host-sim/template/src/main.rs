//! Flies the simulation, and writes `run.csv` and `run.svg`.

use std::error::Error;
use std::process::ExitCode;

use mbal_sim::Board;

use project_name::{model, simulation};

const USAGE: &str = "the controller runs in one of three places:
  cargo run                    on this computer
  cargo run -- qemu [IMAGE]    on an emulated STM32F405
  cargo run -- serial PORT     on a board";
const IMAGE: &str = "firmware/target/thumbv7em-none-eabihf/release/serial";

fn fly(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    let (mut simulation, mut controller) = (simulation::simulation(), model::controller());
    let flown = match arguments {
        [] => simulation.run(&mut controller),
        ["qemu"] => simulation.run_on(&mut Board::emulate(IMAGE)?, &controller),
        ["qemu", image] => simulation.run_on(&mut Board::emulate(image)?, &controller),
        ["serial", port] => simulation.run_on(&mut Board::open(port)?, &controller),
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

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match fly(&arguments.iter().map(String::as_str).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
