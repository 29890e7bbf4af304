//! `mbal-sim methods`.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use mbal_sim::problem::{Collection, MethodName, Options};

/// Compare every method on a folder of problems with reference solutions, as a Markdown table
#[derive(clap::Args)]
pub struct Arguments {
    /// A folder with a reference.json, which gives each problem's `objective` under its path
    folder: PathBuf,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let collection = Collection::read(&arguments.folder)?;
    println!(
        "| Method | f64: solved of {} | iterations | factorisations | f32: solved | iterations | factorisations |",
        collection.entries.len()
    );
    println!("|---|---|---|---|---|---|---|");
    for &method in MethodName::value_variants() {
        for second_order in [false, true] {
            if second_order && (method == MethodName::Shifted || !method.has_multipliers()) {
                continue;
            }
            let mut options = Options::default();
            (options.method, options.second_order) = (method, second_order);
            let name = method.to_possible_value().expect("no method is hidden");
            print!(
                "| `{}{}` |",
                name.get_name(),
                if second_order { " --second-order" } else { "" }
            );
            for score in [collection.score(&options)?, collection.score_in_f32(&options)?] {
                print!(" {} | {} | {} |", score.solved, score.iterations, score.factorisations);
            }
            println!();
        }
    }
    Ok(())
}
