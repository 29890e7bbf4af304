//! `mbal-sim new`.

mod source;
mod template;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use source::Source;

/// Rust's keywords, and the crates and folders that a project's name would collide with.
const TAKEN: &str = "abstract alloc as async await become box break build const continue core cortex_m \
    cortex_m_rt crate defmt deps do dyn else enum examples extern false final fn for gen if impl in \
    incremental let loop macro match mod move mut override priv proc_macro pub ref return self static std \
    struct super test trait true try type typeof unsafe unsized use virtual where while yield";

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
    let name = project_name(&folder)?;
    let source = Source::choose(git, path)?;
    let shown = folder.display();
    ensure!(
        fs::symlink_metadata(&folder).is_err(),
        "{shown} exists already, and was left as it is"
    );

    let parent = folder.parent().map_or(Ok(()), fs::create_dir_all);
    // This fails if the folder has appeared since, so all that is in it from here on is ours.
    parent
        .and_then(|()| fs::create_dir(&folder))
        .with_context(|| format!("cannot make {shown}"))?;
    template::write(&folder, name, &source).inspect_err(|_| drop(fs::remove_dir_all(&folder)))?;

    println!(
        "Made {shown}, with mbal from {source}. Its model is in src/model.rs. Next:

    cd {shown}
    cargo run     # simulate, and plot to run.svg
    cargo test    # check the closed loop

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

fn project_name(folder: &Path) -> Result<&str> {
    let name = folder.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let allowed = |letter: char| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
    ensure!(
        name.starts_with(|first: char| first.is_ascii_lowercase())
            && name.chars().all(allowed)
            && name.len() <= 48,
        "`{}` cannot name a project: use up to 48 lower-case letters, digits, `-` and `_`, with a letter first",
        folder.display()
    );
    let identifier = name.replace('-', "_");
    let is_mbal = [
        "mbal",
        "mbal_control",
        "mbal_link",
        "mbal_robots",
        "mbal_c",
        "mbal_sim",
        "mbal_stm32f405",
    ]
    .contains(&&*identifier);
    ensure!(
        !is_mbal && !TAKEN.split(' ').any(|word| word == identifier),
        "`{name}` cannot name a project: Rust, cargo or a crate that the project needs has that name"
    );
    Ok(name)
}
