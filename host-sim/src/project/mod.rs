//! Starts a user's project from the template.

mod source;
mod template;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
pub use source::Source;

/// Rust's keywords, and the crates and folders that a project's name would collide with.
const TAKEN: &str = "abstract alloc as async await become box break build const continue core cortex_m \
    cortex_m_rt crate defmt deps do dyn else enum examples extern false final fn for gen if impl in \
    incremental let loop macro match mod move mut override priv proc_macro pub ref return self static std \
    struct super test trait true try type typeof unsafe unsized use virtual where while yield";

/// Makes the folder, which must not exist, and the project in it.
pub fn create(folder: &Path, name: &str, source: &Source) -> Result<()> {
    let shown = folder.display();
    ensure!(fs::symlink_metadata(folder).is_err(), "{shown} exists already, and was left as it is");

    let parent = folder.parent().map_or(Ok(()), fs::create_dir_all);
    // This fails if the folder has appeared since, so all that is in it from here on is ours.
    parent.and_then(|()| fs::create_dir(folder)).with_context(|| format!("cannot make {shown}"))?;
    template::write(folder, name, source).inspect_err(|_| drop(fs::remove_dir_all(folder)))
}

/// The name that a folder gives its project, if cargo would take it.
pub fn name(folder: &Path) -> Result<&str> {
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
        "mbal_meter",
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
