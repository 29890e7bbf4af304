//! Builds the images of `firmware/emulated`.

use std::fs::{self, File};

use anyhow::{Context, Result, ensure};

use super::checkout;
use crate::emulator::{CORTEX_M4F, Image, Toolchain};

impl Image {
    /// Builds one binary with some of the package's features.
    pub fn build(binary: &str, features: &[&str]) -> Result<Self> {
        Ok(Self::build_all(&[binary], features)?.remove(0))
    }

    /// Builds several binaries in parallel.
    pub fn build_all(binaries: &[impl AsRef<str>], features: &[&str]) -> Result<Vec<Self>> {
        let (root, toolchain) = (checkout()?, Toolchain::find(CORTEX_M4F)?);
        let folder = toolchain.build_folder(&root);
        let images = folder.join("images");
        fs::create_dir_all(&images).with_context(|| format!("cannot make {}", images.display()))?;

        // Cargo gives a binary the same path whatever its features, so others must wait for the copy.
        let lock = File::create(images.join(".lock"))?;
        lock.lock()?;
        let mut cargo = toolchain.cargo("build", &root.join("firmware/emulated"));
        cargo.args(["--quiet", "--features", &features.join(",")]).arg("--target-dir").arg(&folder);
        cargo.args(binaries.iter().flat_map(|binary| ["--bin", binary.as_ref()]));
        if features.contains(&"tinympc") || features.contains(&"kalman-peers") {
            // The project's flags stop the compiler's own unrolling, which the peers rely on.
            cargo.env("RUSTFLAGS", "-Ctarget-cpu=cortex-m4");
        }
        let status = cargo.status().context("cannot start cargo to build the firmware")?;
        ensure!(status.success(), "the firmware did not build: cargo's messages are above");

        let keep = |binary: &str| {
            let elf = fs::read(folder.join(CORTEX_M4F).join("release").join(binary))?;
            Self::save(images.join([&[binary], features].concat().join("-") + ".elf"), elf)
        };
        binaries.iter().map(AsRef::as_ref).map(keep).collect()
    }

    /// A copy of a scenario's image that flies from another start.
    pub fn starting_from(&self, start: &[f64]) -> Result<Self> {
        let bytes: Vec<u8> = start.iter().flat_map(|value| value.to_le_bytes()).collect();
        self.with_constant("MBAL_START", &bytes)
    }
}
