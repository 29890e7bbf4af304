//! The `mbal-sim` command line.

mod commands;

use std::process::ExitCode;

use clap::Parser;

/// Flies, plots and benchmarks mbal's controllers, on this computer or on an emulated STM32F405.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    match Arguments::parse().command.execute() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
