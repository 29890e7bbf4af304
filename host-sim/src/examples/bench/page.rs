//! A page of the manual, whose figures stand between `<!-- NAME -->` and `<!-- /NAME -->`.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::examples::checkout;

pub(super) struct Page {
    path: PathBuf,
    text: String,
}

impl Page {
    /// `path` is from the checkout's root.
    pub fn open(path: &str) -> Result<Self> {
        let path = checkout()?.join(path);
        let text =
            fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self { path, text })
    }

    pub fn replace(&mut self, name: &str, contents: &str) -> Result<()> {
        let (opening, closing) = (format!("<!-- {name} -->"), format!("<!-- /{name} -->"));
        let parts = self
            .text
            .split_once(&opening)
            .and_then(|(before, rest)| Some((before, rest.split_once(&closing)?.1)));
        let (before, after) = parts
            .with_context(|| format!("{} has no {opening} … {closing}", self.path.display()))?;
        self.text = format!("{before}{opening}\n\n{contents}\n\n{closing}{after}");
        Ok(())
    }

    /// A file in the page's folder.
    pub fn beside(&self, name: &str) -> PathBuf {
        self.path.with_file_name(name)
    }

    pub fn save(self) -> Result<()> {
        Ok(crate::write_file(&self.path, self.text.as_bytes())?)
    }
}
