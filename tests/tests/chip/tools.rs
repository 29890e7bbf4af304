//! Runs cargo, QEMU and the command line.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};
use mbal_sim::Run;
use mbal_sim::chip::{Toolchain, checkout};

pub const CORTEX_M33: &str = "thumbv8m.main-none-eabihf";

/// What a command prints, if it succeeds.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
    let [printed, complaints] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    ensure!(
        output.status.success(),
        "{command:?} ended with {}:\n{printed}{complaints}",
        output.status
    );
    Ok(printed.into_owned())
}

/// Where this workspace is built.
pub fn target_folder() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().expect("it is inside the target folder")
}

/// An empty folder for one test. It outlasts the test, for a look at what failed.
pub fn scratch(name: &str) -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// The command line, which `cargo test --workspace` builds beside these tests.
pub fn mbal_sim() -> Command {
    let program = target_folder().join(if cfg!(debug_assertions) { "debug" } else { "release" });
    Command::new(program.join("mbal-sim"))
}

/// A package that builds for a chip, in the target folder that all firmware shares.
pub struct Firmware {
    folder: PathBuf,
    target: &'static str,
}

impl Firmware {
    /// `folder` is from the checkout's root.
    pub fn new(folder: impl AsRef<Path>, target: &'static str) -> Result<Self> {
        Ok(Self { folder: checkout()?.join(folder), target })
    }

    pub fn cargo(&self, subcommand: &str) -> Result<Command> {
        let toolchain = Toolchain::find(self.target)?;
        let mut cargo = toolchain.cargo(subcommand, &self.folder);
        cargo.arg("--target-dir").arg(toolchain.build_folder(&checkout()?));
        Ok(cargo)
    }

    /// A build for one core, in place of the one that the checkout's flags name.
    pub fn cargo_for(&self, core: &str) -> Result<Command> {
        let mut cargo = self.cargo("build")?;
        cargo.env("RUSTFLAGS", format!("-Ctarget-cpu={core}")).arg("--locked");
        Ok(cargo)
    }

    /// Runs a build, and copies one of its products before another build can replace it.
    pub fn build(&self, cargo: &mut Command, product: &str, into: &Path) -> Result<PathBuf> {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        output(cargo)?;
        let built = Toolchain::find(self.target)?.build_folder(&checkout()?).join(self.target);
        let copy = into.join(product.replace('/', "-"));
        fs::copy(built.join("release").join(product), &copy)?;
        Ok(copy)
    }
}

/// What an image prints through semihosting, if it exits with success within a minute or so.
pub fn emulate(machine: &str, image: &Path) -> Result<String> {
    use wait_timeout::ChildExt;
    let log = image.with_extension("log");
    let file = File::create(&log)?;
    let mut qemu = Command::new("qemu-system-arm")
        .args([
            "-M", machine, "-display", "none", "-monitor", "none", "-serial", "none", "-nic",
            "none",
        ])
        .args(["-semihosting-config", "enable=on,target=native", "-kernel"])
        .arg(image)
        .stdout(file.try_clone()?)
        .stderr(file)
        .spawn()?;
    let status = qemu.wait_timeout(std::time::Duration::from_secs(120))?;
    qemu.kill()?;
    qemu.wait()?;
    let printed = fs::read_to_string(log)?;
    ensure!(
        status.is_some_and(|status| status.success()),
        "QEMU ended with {status:?}:\n{printed}"
    );
    Ok(printed
        .lines()
        .filter(|line| !line.starts_with("qemu-system-arm: warning"))
        .map(|line| line.to_owned() + "\n")
        .collect())
}

/// A line for each step, with the bits of its inputs in hexadecimal.
pub fn input_bits(run: &Run) -> String {
    let bits = |input: &f64| format!("{:08x}", (*input as f32).to_bits());
    run.steps
        .iter()
        .map(|step| step.input.iter().map(bits).collect::<Vec<_>>().join(" ") + "\n")
        .collect()
}

/// A run's CSV without its last column, and that column's microseconds.
pub fn split_times(csv: &Path) -> Result<(Vec<String>, Vec<f64>)> {
    let text = fs::read_to_string(csv)?;
    let mut rows: Vec<Vec<_>> = text.lines().map(|row| row.split(',').collect()).collect();
    let column = rows[0].iter().position(|&name| name == "microseconds").context("no times")?;
    let times = rows.iter_mut().filter_map(|row| row.remove(column).parse().ok()).collect();
    Ok((rows.iter().map(|row| row.join(",")).collect(), times))
}
