//! Finds a compiler for a chip.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

/// The STM32F405's target.
pub const CORTEX_M4F: &str = "thumbv7em-none-eabihf";

const DEBIAN_CARGO: &str = "/usr/bin/cargo";
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";

/// A Rust compiler that can build for one target.
#[derive(Clone, Debug)]
pub struct Toolchain {
    target: String,
    /// Debian's compiler has no library for a chip, and builds `core` from source.
    debian: bool,
}

impl Toolchain {
    /// The default compiler if it has the target, or else Debian's. `MBAL_TOOLCHAIN=debian` chooses
    /// the second outright.
    pub fn find(target: &str) -> Result<Self> {
        let debian = match env::var("MBAL_TOOLCHAIN").as_deref() {
            Ok("debian") => true,
            Ok("") | Err(_) => !ask("rustc", &["--print", "target-libdir", "--target", target])
                .is_some_and(|folder| Path::new(&folder).is_dir()),
            Ok(other) => bail!("MBAL_TOOLCHAIN is `{other}`, but can only be `debian` or empty"),
        };
        let has_core_source = || {
            ask(DEBIAN_RUSTC, &["--print", "sysroot"])
                .is_some_and(|root| Path::new(&root).join("lib/rustlib/src/rust/library").is_dir())
        };
        ensure!(
            !debian || has_core_source(),
            "no Rust compiler here builds for {target}: run `rustup target add {target}`, \
             or use `./run sim`, which installs what is missing"
        );
        Ok(Self { target: target.to_owned(), debian })
    }

    /// The compiler's version, such as `1.95.0`.
    pub fn version(&self) -> Result<String> {
        let banner = ask(if self.debian { DEBIAN_RUSTC } else { "rustc" }, &["--version"]);
        let version = banner.as_deref().and_then(|banner| banner.split(' ').nth(1));
        Ok(version.context("rustc did not give its version")?.to_owned())
    }

    /// Where to build, under a checkout. Each compiler has its own, so neither undoes the other's work.
    pub fn build_folder(&self, checkout: &Path) -> PathBuf {
        checkout.join(if self.debian { "target/firmware-debian" } else { "target/firmware" })
    }

    /// `cargo SUBCOMMAND --release --target TARGET`, to run in a package's folder.
    pub fn cargo(&self, subcommand: &str, package: &Path) -> Command {
        let mut cargo = Command::new(if self.debian { DEBIAN_CARGO } else { "cargo" });
        cargo.current_dir(package).args([subcommand, "--release", "--target", &self.target]);
        // Flags meant for the desktop would replace the chip's own.
        cargo.env_remove("RUSTFLAGS").env_remove("CARGO_ENCODED_RUSTFLAGS");
        if self.debian {
            let target = self.target.to_uppercase().replace(['-', '.'], "_");
            cargo.arg("-Zbuild-std=core").env("RUSTC_BOOTSTRAP", "1").env("RUSTC", DEBIAN_RUSTC);
            cargo.env(format!("CARGO_TARGET_{target}_LINKER"), linker());
        }
        cargo
    }
}

/// Debian's compiler comes with no linker for a chip, so borrow rustup's or use GNU's.
fn linker() -> PathBuf {
    ask("rustc", &["--print", "target-libdir"])
        .map(|folder| Path::new(&folder).with_file_name("bin").join("rust-lld"))
        .filter(|linker| linker.is_file())
        .unwrap_or_else(|| "arm-none-eabi-ld".into())
}

fn ask(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
