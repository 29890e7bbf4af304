//! `mbal-sim run`.

use std::path::PathBuf;

use anyhow::Result;
use mbal_sim::Run;
use mbal_sim::scenarios::Flight;

/// Fly a scenario and print a summary
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    flight: Flight,
    /// Where the controller runs: `host`, `qemu` for the emulated STM32F405, or `serial:PORT[@BAUD]` for a board
    #[arg(long, value_name = "PLACE", default_value = "host", value_parser = place)]
    on: Place,
    /// Replay one of a sweep's runs: a random start, noise, pushes, delay and model error
    #[arg(long, value_name = "SEED")]
    disturb: Option<u64>,
    /// Write every step to a CSV file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Plot the run to an .svg or .png file
    #[arg(long, value_name = "FILE", value_parser = super::plot_path)]
    plot: Option<PathBuf>,
}

/// Where a controller runs.
#[derive(Clone)]
enum Place {
    Host,
    Qemu,
    Serial(String),
}

fn place(text: &str) -> Result<Place, String> {
    match text {
        "host" => Ok(Place::Host),
        "qemu" => Ok(Place::Qemu),
        _ => match text.strip_prefix("serial:") {
            Some(port) if !port.is_empty() => Ok(Place::Serial(port.to_owned())),
            _ => Err("expected `host`, `qemu` or `serial:PORT`, as in serial:/dev/ttyUSB0".into()),
        },
    }
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let flight = Flight { disturb: arguments.disturb, ..arguments.flight.clone() };
    flight.check_start()?;
    let flown = match &arguments.on {
        Place::Host => flight.on_host(),
        Place::Qemu => flight.on_qemu(),
        Place::Serial(port) => flight.on_board(port)?,
    };
    match flown {
        Ok(run) => report(&run, &arguments),
        Err(aborted) => {
            // With no steps to keep, leave any older files of the same names alone.
            if !aborted.run.steps.is_empty()
                && let Err(error) = report(&aborted.run, &arguments)
            {
                eprintln!("error: {error:#}");
            }
            Err(aborted.into())
        }
    }
}

/// Writes each file whether or not the other can be written.
fn report(run: &Run, Arguments { csv, plot, .. }: &Arguments) -> Result<()> {
    let csv = csv.as_ref().map(|path| run.write_csv(path).map(|()| path));
    let plot = plot.as_ref().map(|path| run.plot(path).map(|()| path));
    println!("{}", run.summary());
    for written in [csv, plot].into_iter().flatten() {
        println!("wrote {}", written?.display());
    }
    Ok(())
}
