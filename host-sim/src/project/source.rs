//! Where a new project's `mbal` crates come from.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

/// Each crate that a project uses, and its folder in a checkout.
pub const CRATES: [(&str, &str); 6] = [
    ("mbal", "solver-core"),
    ("mbal-control", "firmware/control"),
    ("mbal-link", "firmware/link"),
    ("mbal-meter", "firmware/meter"),
    ("mbal-sim", "host-sim"),
    ("mbal-stm32f405", "firmware/stm32f405-support"),
];

pub enum Source {
    Registry,
    Git(String),
    Checkout(String),
}

impl Source {
    pub fn choose(git: Option<String>, path: Option<PathBuf>) -> Result<Self> {
        if let Some(url) = git {
            ensure!(
                url.contains("://"),
                "`{url}` is not a URL: cargo needs https://, ssh:// or file:// in front. For a folder, use --path"
            );
            return Ok(Self::Git(url));
        }
        let Some(path) = path else { return Ok(Self::Registry) };
        for (_, folder) in CRATES {
            let manifest = path.join(folder).join("Cargo.toml");
            ensure!(
                manifest.is_file(),
                "{} is not a checkout of mbal: it has no {folder}/Cargo.toml",
                path.display()
            );
        }
        // Windows' canonical paths have a prefix that cargo does not take.
        let root = if cfg!(windows) { std::path::absolute(path) } else { path.canonicalize() }?;
        Ok(Self::Checkout(
            root.to_str()
                .context("the checkout's path is not UTF-8, which cargo needs")?
                .to_owned(),
        ))
    }

    /// The key of a dependency's table that says where it is.
    pub fn dependency(&self, folder: &str) -> String {
        // A JSON string is a TOML string too.
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        match self {
            Self::Registry => format!("version = {}", quoted(env!("CARGO_PKG_VERSION"))),
            Self::Git(url) => format!("git = {}", quoted(url)),
            Self::Checkout(root) => format!("path = {}", quoted(&format!("{root}/{folder}"))),
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Registry => "crates.io",
            Self::Git(place) | Self::Checkout(place) => place,
        })
    }
}
