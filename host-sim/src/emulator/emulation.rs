//! Runs an image on QEMU's STM32F405.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use wait_timeout::ChildExt;

use super::Image;
use super::log::{Line, decode};
use super::meter::Meter;

/// Far longer than any image takes. It only ends one that hangs.
const TIME_LIMIT: Duration = Duration::from_secs(300);

/// What an image did in the emulator, up to its end or its failure.
#[derive(Debug)]
pub struct Emulation {
    /// The log.
    pub log: Vec<Line>,
    /// The address of every instruction that ran in a marked region, if the cycle meter was loaded.
    pub addresses: Vec<u64>,
    failure: Option<String>,
}

impl Emulation {
    /// Runs an image with the cycle meter, or only counts instructions if that cannot be loaded.
    ///
    /// An error means that it could not be run at all. [`Self::ended_well`] tells the rest.
    pub fn of(image: &Image) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        if let Ok(meter) = Meter::build(folder.path()) {
            let mut emulation = Self::run(image, folder.path(), &meter.arguments())?;
            if meter.was_loaded() {
                let reading = meter.read()?;
                let (logged, metered) = (emulation.regions().count(), reading.regions.len());
                if logged != metered {
                    emulation.failure.get_or_insert(format!("the image logged {logged} marked regions, but the cycle meter saw {metered}"));
                }
                emulation.regions().zip(reading.regions).for_each(|(line, work)| line.work = work);
                return Ok(Self { addresses: reading.addresses, ..emulation });
            }
        }
        Self::without_meter(image)
    }

    /// Runs an image with a clock that moves one step for each instruction, so that its own timer
    /// counts them, to within about ten.
    pub fn without_meter(image: &Image) -> Result<Self> {
        let mut emulation = Self::run(image, tempfile::tempdir()?.path(), &["-icount", "shift=0"])?;
        let Some(clock) = emulation.lines("clock").next() else { return Ok(emulation) };
        let per_tick = clock.value::<f64>("instructions")? / clock.value::<f64>("ticks")?;
        for line in emulation.regions().filter(|_| per_tick.is_finite()) {
            line.work.instructions = Some((line.value::<f64>("ticks")? * per_tick).round() as u64);
        }
        Ok(emulation)
    }

    /// The lines that begin with a word.
    pub fn lines(&self, word: &str) -> impl Iterator<Item = &Line> + Clone {
        self.log.iter().filter(move |line| line.is(word))
    }

    /// Whether the image exited by itself, with no error.
    pub fn ended_well(&self) -> Result<()> {
        match (self.lines("error").next(), &self.failure) {
            (Some(line), _) => bail!("the image reported an {}", line.text.replacen(' ', ": ", 1)),
            (None, Some(failure)) => bail!("{failure}"),
            (None, None) => Ok(()),
        }
    }

    /// The bytes of RAM that the named solver took: its own, and its deepest stack.
    pub fn memory(&self, solver: &str) -> Result<[u64; 2]> {
        let line = self
            .lines("memory")
            .find(|line| line.is_of(solver))
            .with_context(|| format!("the log gives no memory for {solver}"))?;
        Ok([line.value("solver")?, line.value("stack")?])
    }

    fn regions(&mut self) -> impl Iterator<Item = &mut Line> {
        self.log.iter_mut().filter(|line| line.value::<u32>("ticks").is_ok() && !line.is("clock"))
    }

    fn run(image: &Image, folder: &Path, arguments: &[impl AsRef<OsStr>]) -> Result<Self> {
        let (output, complaints) = (folder.join("stdout"), folder.join("stderr"));
        let mut qemu = Command::new("qemu-system-arm")
            .args([
                "-M",
                "netduinoplus2",
                "-display",
                "none",
                "-monitor",
                "none",
                "-serial",
                "none",
            ])
            .args(["-semihosting-config", "enable=on,target=native", "-kernel"])
            .arg(image.path())
            .args(arguments)
            .stdin(Stdio::null())
            .stdout(File::create(&output)?)
            .stderr(File::create(&complaints)?)
            .spawn()
            .context(
                "cannot start qemu-system-arm: install QEMU, or use `./run sim`, which does",
            )?;
        let failure = match qemu.wait_timeout(TIME_LIMIT)? {
            Some(status) if status.success() => None,
            Some(status) => {
                let complaints = String::from_utf8_lossy(&fs::read(complaints)?).trim().to_owned();
                Some(format!("QEMU ended with {status}. {complaints}"))
            }
            None => {
                qemu.kill()?;
                qemu.wait()?;
                Some(format!("the image was still running after {} s", TIME_LIMIT.as_secs()))
            }
        };
        Ok(Self { log: decode(image, &fs::read(output)?)?, addresses: Vec::new(), failure })
    }
}
