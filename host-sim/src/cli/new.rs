//! `mbal-sim new`.

use std::path::PathBuf;

use anyhow::Result;
use mbal_sim::project::{self, Source};

/// Start a project: a model, its simulation and test, and firmware for an STM32F405
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to make. Its last part names the project
    name: PathBuf,
    /// Take the mbal crates from a git repository [default: from crates.io]
    #[arg(long, value_name = "URL", conflicts_with = "path")]
    git: Option<String>,
    /// Take the mbal crates from a checkout
    #[arg(long, value_name = "DIR")]
    path: Option<PathBuf>,
}

pub fn execute(Arguments { name: folder, git, path }: Arguments) -> Result<()> {
    let name = project::name(&folder)?;
    let source = Source::choose(git, path)?;
    project::create(&folder, name, &source)?;

    let shown = folder.display();
    println!(
        "Made {shown}, with mbal from {source}. Its model is in src/model.rs. Next:

    cd {shown}
    cargo run            # simulate, and plot to run.svg
    cargo test           # check the closed loop
    cargo run -- cost    # see whether it fits an STM32F405

Its README.md goes on to the emulator and the board."
    );
    if matches!(source, Source::Registry) {
        eprintln!(
            "\nnote: this builds only once crates.io has mbal {}. Otherwise use --path DIR or --git URL.",
            env!("CARGO_PKG_VERSION")
        );
    }
    Ok(())
}
