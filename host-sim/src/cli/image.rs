//! `mbal-sim image`.

use mbal_sim::scenarios::Flight;

/// Build a scenario's firmware for the emulated STM32F405, and print the ELF's path
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    flight: Flight,
}

pub fn execute(Arguments { flight }: Arguments) -> anyhow::Result<()> {
    println!("{}", flight.image()?.path().display());
    Ok(())
}
