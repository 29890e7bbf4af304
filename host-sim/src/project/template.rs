//! A new project's files, from `host-sim/template`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::source::{CRATES, Source};

/// Where each file goes, and its text. Some are stored under other names, since cargo would leave
/// them out of the published crate.
macro_rules! files {
    ($($path:literal $(from $stored:literal)?),* $(,)?) => {
        [$(($path, files!(@text $($stored)? $path))),*]
    };
    (@text $stored:literal $($path:literal)?) => {
        include_str!(concat!("../../template/", $stored))
    };
}

const FILES: [(&str, &str); 15] = files![
    ".gitignore" from "gitignore",
    "Cargo.toml" from "Cargo.toml.in",
    "README.md",
    "examples/replay.rs",
    "src/lib.rs",
    "src/main.rs",
    "src/model.rs",
    "src/simulation.rs",
    "tests/closed_loop.rs",
    "firmware/.cargo/config.toml" from "firmware/cargo/config.toml",
    "firmware/Cargo.toml" from "firmware/Cargo.toml.in",
    "firmware/build.rs",
    "firmware/src/bin/control.rs",
    "firmware/src/bin/cost.rs",
    "firmware/src/bin/serial.rs",
];

pub fn write(project: &Path, name: &str, source: &Source) -> Result<()> {
    for (path, text) in FILES {
        let text =
            text.replace("project-name", name).replace("project_name", &name.replace('-', "_"));
        let text = CRATES.iter().fold(text, |text, (package, folder)| {
            text.replace(&format!("@{package}@"), &source.dependency(folder))
        });
        let path = project.join(path);
        let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
        folder
            .and_then(|()| fs::write(&path, text))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}
