//! Puts a recorded log through the estimator and writes `replay.svg`, to tune the noise by.

use std::error::Error;
use std::process::ExitCode;

use mbal::mpc::Model;
use mbal_sim::Log;

use project_name::model;

fn replay() -> Result<(), Box<dyn Error>> {
    let usage = "give a CSV file with the columns time, u0… and y0…";
    let log = Log::read(std::env::args().nth(1).ok_or(usage)?)?;
    let mut pilot = model::pilot();
    let delay = pilot.controller.model().timing().delay;
    let replay = log.delay(delay.into()).replay(&mut pilot.estimator)?;
    replay.plot("replay.svg")?;
    println!("{replay}\nwrote replay.svg");
    Ok(())
}

fn main() -> ExitCode {
    replay().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
