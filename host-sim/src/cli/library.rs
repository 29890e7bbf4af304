//! `mbal-sim library`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use mbal_sim::c_library;

/// Rewrite a static library of controllers so that it offers a linker only its own names
#[derive(clap::Args)]
pub struct Arguments {
    /// The built library, such as target/thumbv7em-none-eabihf/release/librover.a
    library: PathBuf,
    /// Where to write the one that your firmware links
    output: PathBuf,
}

pub fn execute(Arguments { library, output }: Arguments) -> Result<()> {
    let bytes = c_library::self_contained(&library)?;
    std::fs::write(&output, bytes).with_context(|| format!("cannot write {}", output.display()))
}
