//! `mbal-sim papers`.

use std::path::PathBuf;

use anyhow::Result;
use mbal_sim::papers;

/// Run the experiments behind the papers' claims, print their figures and redraw their plots
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for the plots
    #[arg(long, value_name = "FOLDER", default_value = "docs/img")]
    out: PathBuf,
    /// The plots' format
    #[arg(long, default_value = "svg", value_parser = ["svg", "png"])]
    format: String,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    for exhibit in papers::exhibits() {
        let path = arguments.out.join(format!("papers-{}.{}", exhibit.name, arguments.format));
        exhibit.figure.save(&path)?;
        println!("{}\nwrote {}\n", exhibit.table, path.display());
    }
    Ok(())
}
