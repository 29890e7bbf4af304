//! The command line: each command's arguments and what it prints, one to a file.

mod bench;
mod header;
mod image;
mod library;
mod list;
mod methods;
mod new;
mod papers;
mod run;
mod solve;
mod sweep;
mod wind;

use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the scenarios
    List,
    Run(run::Arguments),
    Sweep(sweep::Arguments),
    Wind(wind::Arguments),
    Image(image::Arguments),
    Bench(bench::Arguments),
    Solve(solve::Arguments),
    Methods(methods::Arguments),
    Papers(papers::Arguments),
    New(new::Arguments),
    Header(header::Arguments),
    Library(library::Arguments),
}

impl Command {
    pub fn execute(self) -> anyhow::Result<()> {
        match self {
            Self::List => list::execute(),
            Self::Run(arguments) => run::execute(arguments),
            Self::Sweep(arguments) => sweep::execute(arguments),
            Self::Wind(arguments) => wind::execute(arguments),
            Self::Image(arguments) => image::execute(arguments),
            Self::Bench(arguments) => bench::execute(arguments),
            Self::Solve(arguments) => solve::execute(arguments),
            Self::Methods(arguments) => methods::execute(arguments),
            Self::Papers(arguments) => papers::execute(arguments),
            Self::New(arguments) => new::execute(arguments),
            Self::Header(arguments) => header::execute(arguments),
            Self::Library(arguments) => library::execute(arguments),
        }
    }
}

/// Reads a plot's path, so that a wrong ending is refused before any work is done.
fn plot_path(text: &str) -> std::io::Result<PathBuf> {
    mbal_sim::plot::check_path(text).map(|()| text.into())
}
