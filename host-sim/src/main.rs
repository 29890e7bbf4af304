//! The `mbal-sim` command line.

mod cli;

use std::process::ExitCode;

use clap::Parser;

/// Flies, plots and benchmarks mbal's controllers, on this computer or on an emulated STM32F405.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: cli::Command,
}

/// `println!` panics when its reader has gone, as in `mbal-sim list | head -1`. That needs no report.
fn end_quietly_on_a_closed_pipe() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let message = panic.payload().downcast_ref::<String>();
        if message
            .is_some_and(|message| message.starts_with("failed printing to stdout: Broken pipe"))
        {
            std::process::exit(141);
        }
        report(panic);
    }));
}

fn main() -> ExitCode {
    end_quietly_on_a_closed_pipe();
    match Arguments::parse().command.execute() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
