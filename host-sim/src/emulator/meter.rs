//! The cycle meter: a QEMU plugin, in `meter.c`, that is compiled when it is needed.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::Image;
use super::qemu::{self, Ending};
use crate::Work;

/// The compiled plugin, or why there is none.
static PLUGIN: LazyLock<Result<Vec<u8>>> = LazyLock::new(compile);

/// What the plugin counted.
#[derive(Debug, Default)]
pub struct Reading {
    /// Each marked region, in order.
    pub regions: Vec<Work>,
    /// The address of every instruction that ran inside one, and its flash cycles in all.
    pub profile: Vec<(u64, u64)>,
}

/// Runs an image under the meter. An error says why the meter could not be used.
pub(super) fn run(image: &Image, folder: &Path) -> Result<(Ending, Reading)> {
    let plugin = PLUGIN.as_ref().map_err(|error| anyhow!("{error:#}"))?;
    fs::write(folder.join("meter.so"), plugin)?;
    let ending = qemu::run(image, folder, &["-plugin", "./meter.so,out=meter.txt"])?;
    // The plugin makes its report as soon as it is loaded.
    match fs::read_to_string(folder.join("meter.txt")) {
        Ok(report) => Ok((ending, read(&report)?)),
        Err(_) => bail!(
            "QEMU did not load the cycle meter, which needs version 7.2 to 10, built with plugins. {}",
            ending.failure.unwrap_or_default()
        ),
    }
}

fn compile() -> Result<Vec<u8>> {
    // QEMU 9 takes no plugin of version 1, and QEMU 8 none of version 2.
    let interface = if qemu::major_version()? < 9 { "-DINTERFACE=1" } else { "-DINTERFACE=2" };
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("meter.c"), include_str!("meter.c"))?;
    let mut cc = Command::new("cc");
    cc.current_dir(&folder).args(["-O2", "-fPIC", interface, "-o", "meter.so", "meter.c"]);
    // Apple's linker must be told that QEMU's functions will be there at run time.
    cc.args(if cfg!(target_os = "macos") {
        &["-bundle", "-Wl,-undefined,dynamic_lookup"][..]
    } else {
        &["-shared"]
    });
    let output =
        cc.output().context("the cycle meter needs a C compiler, and cannot start `cc`")?;
    let complaints = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "cc could not compile the cycle meter: {}", complaints.trim());
    Ok(fs::read(folder.path().join("meter.so"))?)
}

/// An emulator that was stopped leaves the report's last line unfinished.
fn read(report: &str) -> Result<Reading> {
    let mut reading = Reading::default();
    for line in report.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')) {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["region", instructions, cycles, flash_cycles] => reading.regions.push(Work {
                instructions: Some(instructions.parse()?),
                cycles: Some(cycles.parse()?),
                flash_cycles: Some(flash_cycles.parse()?),
                microseconds: None,
            }),
            ["at", address, spent] => {
                reading.profile.push((u64::from_str_radix(address, 16)?, spent.parse()?));
            }
            _ => bail!("the cycle meter wrote `{line}`"),
        }
    }
    Ok(reading)
}

impl Reading {
    /// Meters an image that works on the files in `folder`, and must exit with success.
    pub(crate) fn of(image: &Image, folder: &Path) -> Result<Self> {
        let (ending, reading) = run(image, folder)?;
        ending.failure.map_or(Ok(reading), |failure| Err(anyhow!(failure)))
    }
}
