//! `mbal-sim header`.

use std::path::PathBuf;

use anyhow::Result;
use mbal_sim::c_header;

/// Print the C header of a static library that exports controllers with `mbal_c::export!`
#[derive(clap::Args)]
pub struct Arguments {
    /// The built library, such as target/thumbv7em-none-eabihf/release/librover.a
    library: PathBuf,
}

pub fn execute(Arguments { library }: Arguments) -> Result<()> {
    print!("{}", c_header::of(&library)?);
    Ok(())
}
