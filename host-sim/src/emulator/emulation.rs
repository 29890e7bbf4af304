//! An image's run on QEMU's STM32F405, with its log and the work of each marked region.

use anyhow::{Context, Result, bail};

use super::log::{Line, decode};
use super::qemu::{self, Ending};
use super::{Image, meter};

/// What an image did in the emulator, up to its end or its failure.
#[derive(Debug)]
pub struct Emulation {
    /// The log.
    pub log: Vec<Line>,
    /// The address of every instruction that ran in a marked region, if the cycle meter was loaded.
    pub addresses: Vec<u64>,
    /// Why the cycle meter was not loaded, if it was wanted.
    pub no_meter: Option<String>,
    failure: Option<String>,
}

impl Emulation {
    /// Runs an image with the cycle meter, or only counts instructions if that cannot be loaded.
    ///
    /// An error means that it could not be run at all. [`Self::ended_well`] tells the rest.
    pub fn of(image: &Image) -> Result<Self> {
        let (ending, reading) = match meter::run(image, tempfile::tempdir()?.path()) {
            Ok(metered) => metered,
            Err(why) => {
                return Ok(Self {
                    no_meter: Some(format!("{why:#}")),
                    ..Self::without_meter(image)?
                });
            }
        };
        let mut emulation = Self::ending_in(image, ending)?;
        let (logged, metered) = (emulation.regions().count(), reading.regions.len());
        if logged != metered {
            emulation.failure.get_or_insert(format!(
                "the image logged {logged} marked regions, but the cycle meter saw {metered}"
            ));
        }
        emulation.regions().zip(reading.regions).for_each(|(line, work)| line.work = work);
        emulation.addresses = reading.profile.into_iter().map(|(address, _)| address).collect();
        Ok(emulation)
    }

    /// Runs an image with a clock that moves one step for each instruction, so that its own timer
    /// counts them, to within about ten.
    pub fn without_meter(image: &Image) -> Result<Self> {
        let ending = qemu::run(image, tempfile::tempdir()?.path(), &["-icount", "shift=0"])?;
        let mut emulation = Self::ending_in(image, ending)?;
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

    fn ending_in(image: &Image, Ending { output, failure }: Ending) -> Result<Self> {
        Ok(Self { log: decode(image, &output)?, addresses: Vec::new(), no_meter: None, failure })
    }
}
