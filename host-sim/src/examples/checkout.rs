//! Finds mbal's sources, which hold the examples' firmware and the record of their figures.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

/// The root of mbal's sources: `MBAL_CHECKOUT`, the checkout that this program was built in, or
/// the one that it is run in.
pub fn checkout() -> Result<PathBuf> {
    let has_firmware = |root: &&Path| root.join("firmware/emulated/Cargo.toml").is_file();
    if let Some(root) = env::var_os("MBAL_CHECKOUT").map(PathBuf::from) {
        ensure!(
            has_firmware(&root.as_path()),
            "MBAL_CHECKOUT is {}, which is not a checkout of mbal: it has no firmware/emulated",
            root.display()
        );
        return Ok(std::path::absolute(root)?);
    }
    let here = env::current_dir().unwrap_or_default();
    let built_in = Path::new(env!("CARGO_MANIFEST_DIR")).parent();
    let root = built_in.into_iter().chain(here.ancestors()).find(has_firmware).context(
        "this needs the firmware's sources, which are not installed with mbal-sim: \
         run it in a checkout of mbal, or set MBAL_CHECKOUT to one",
    )?;
    Ok(root.to_owned())
}
