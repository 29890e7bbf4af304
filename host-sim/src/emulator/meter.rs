//! The cycle meter: a QEMU plugin, in `meter.c`, that is compiled when it is needed.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::Work;

/// The plugin, ready to load.
pub(super) struct Meter {
    plugin: PathBuf,
    report: PathBuf,
}

/// What the plugin counted.
#[derive(Default)]
pub(super) struct Reading {
    /// Each marked region, in order.
    pub regions: Vec<Work>,
    /// The address of every instruction that ran inside one.
    pub addresses: Vec<u64>,
}

impl Meter {
    /// Compiles the plugin in a folder.
    pub fn build(folder: &Path) -> Result<Self> {
        let (source, plugin) = (folder.join("meter.c"), folder.join("meter.so"));
        fs::write(&source, include_str!("meter.c"))?;
        let mut cc = Command::new("cc");
        cc.args(["-O2", "-shared", "-fPIC", "-o"]).args([&plugin, &source]).stderr(Stdio::null());
        ensure!(cc.status()?.success(), "cc could not compile the cycle meter");
        Ok(Self { plugin, report: folder.join("meter.txt") })
    }

    /// QEMU's arguments that load it.
    pub fn arguments(&self) -> [OsString; 2] {
        // QEMU reads a doubled comma as a comma.
        let quoted = |path: &Path| path.to_string_lossy().replace(',', ",,");
        ["-plugin".into(), format!("{},out={}", quoted(&self.plugin), quoted(&self.report)).into()]
    }

    /// Whether QEMU has loaded it, which makes the report.
    pub fn was_loaded(&self) -> bool {
        self.report.exists()
    }

    /// Reads the report. An emulator that was stopped leaves its last line unfinished.
    pub fn read(&self) -> Result<Reading> {
        let report = fs::read_to_string(&self.report).context("cannot read the cycle meter")?;
        let mut reading = Reading::default();
        for line in report.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')) {
            match line.split(' ').collect::<Vec<_>>()[..] {
                ["region", instructions, cycles, flash_cycles] => reading.regions.push(Work {
                    instructions: Some(instructions.parse()?),
                    cycles: Some(cycles.parse()?),
                    flash_cycles: Some(flash_cycles.parse()?),
                    microseconds: None,
                }),
                ["at", address, _] => reading.addresses.push(u64::from_str_radix(address, 16)?),
                _ => anyhow::bail!("the cycle meter wrote `{line}`"),
            }
        }
        Ok(reading)
    }
}
