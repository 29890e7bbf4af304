//! An image that replays the desktop's runs.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use anyhow::{Context, Result, ensure};
use mbal_meter::tape;

use super::recording::Tape;
use crate::emulator::{CORTEX_M4F, Image, Reading, Toolchain};
use crate::with_causes;

const REMEDY: &str = "build the image again, from the same model and the same release of mbal";

/// Your controller on an emulated STM32F405: an image whose `main` calls `mbal_meter::replay`.
///
/// The plant stays on the desktop. The chip takes the desktop's steps again, and must give the same
/// inputs, bit for bit. This needs `qemu-system-arm` and a C compiler, on Linux or macOS.
///
/// ```no_run
/// # use mbal::mpc::{Controller, Model};
/// # use mbal_sim::{Chip, Simulation};
/// # fn f(
/// #     mut controller: Controller<impl Model<2, 1>, f32, 2, 1, 20>,
/// #     simulation: fn(u64) -> Simulation<'static, 2, 1>,
/// # ) -> std::io::Result<()> {
/// let chip = Chip::build("firmware")?;
/// println!("{}", chip.cost(&mut controller, &mut simulation(0))?);
///
/// let (mut runs, mut checks) = ([0, 1, 2].map(simulation), [3, 4, 5].map(simulation));
/// println!("{}", chip.tune(&mut controller, &mut runs, &mut checks, |line| eprintln!("{line}"))?);
/// # Ok(())
/// # }
/// ```
pub struct Chip {
    pub(super) image: Image,
}

/// What a run took on the chip.
pub(super) struct Replay {
    pub reading: Reading,
    /// The controller's bytes, and its stack's.
    pub memory: [u64; 2],
}

impl Chip {
    /// Builds the binary `cost` of a firmware package, such as a new project's `firmware`.
    /// Cargo's messages go to the standard error.
    pub fn build(package: impl AsRef<Path>) -> io::Result<Self> {
        Self::open(build(package.as_ref()).map_err(with_causes)?)
    }

    /// Takes an image that is built already.
    pub fn open(image: impl AsRef<Path>) -> io::Result<Self> {
        let open = || {
            let image = Image::open(image.as_ref())?;
            // Any other image would run until its time was up.
            ensure!(
                image.symbols()?.iter().any(|(name, _)| name.contains("10mbal_meter6replay")),
                "{} does not call `mbal_meter::replay`, or has lost its symbols",
                image.path().display()
            );
            Ok(Self { image })
        };
        open().map_err(with_causes)
    }

    pub(super) fn replay(&self, tape: &Tape) -> Result<Replay> {
        let Tape { sizes, words, answers: wanted } = tape;
        ensure!(!wanted.is_empty(), "the simulation has no steps");
        let folder = tempfile::tempdir()?;
        let [steps, answers] =
            [tape::STEPS, tape::ANSWERS].map(|name| folder.path().join(&*name.to_string_lossy()));
        fs::write(
            steps,
            words.iter().chain(&[0]).flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>(),
        )?;
        let reading = Reading::of(&self.image, folder.path())?;
        let answers = fs::read(answers).context("the image gave no answers")?;
        let mut words = answers.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
        let mut take = |count| words.by_ref().take(count).collect::<Vec<_>>();

        let (found, expected) = (take(5), tape::header(*sizes));
        ensure!(
            found == expected,
            "the image has the version, states, inputs, horizon and terms {found:?}, not {expected:?}: {REMEDY}"
        );
        for (step, expected) in wanted.iter().enumerate() {
            ensure!(
                take(expected.len()) == *expected,
                "at step {step}, the chip's controller and the desktop's differ: {REMEDY}"
            );
        }
        let memory =
            <[u32; 2]>::try_from(take(2)).ok().context("the image's answers are cut short")?;
        let (flown, metered) = (wanted.len(), reading.regions.len());
        ensure!(flown == metered, "the chip took {flown} steps, but the cycle meter saw {metered}");
        Ok(Replay { reading, memory: memory.map(u64::from) })
    }
}

fn build(package: &Path) -> Result<PathBuf> {
    ensure!(package.join("Cargo.toml").is_file(), "{} has no Cargo.toml", package.display());
    let folder = env::var_os("CARGO_TARGET_DIR").map_or(package.join("target"), PathBuf::from);
    let folder = std::path::absolute(folder)?;
    let mut cargo = Toolchain::find(CORTEX_M4F)?.cargo("build", package);
    cargo.args(["--bin", "cost", "--target-dir"]).arg(&folder);
    let status = cargo.status().context("cannot start cargo to build the firmware")?;
    ensure!(status.success(), "the firmware did not build: cargo's messages are above");
    Ok(folder.join(CORTEX_M4F).join("release/cost"))
}
