//! Watches a board's image from QEMU's monitor, as a debug probe would.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use mbal_sim::chip::{Image, decode_log};

pub const STM32F405: &str = "netduinoplus2";

/// A machine that is running an image, until this is dropped.
pub struct Monitor<'a> {
    qemu: Child,
    image: &'a Image,
}

impl<'a> Monitor<'a> {
    /// What QEMU is asked to log goes beside the image, with the ending `trace`.
    pub fn start(image: &'a Image, machine: &str, trace: &str) -> Result<Self> {
        let qemu = Command::new("qemu-system-arm")
            .args(["-M", machine, "-display", "none", "-serial", "none", "-monitor", "stdio"])
            .args(["-nic", "none", "-icount", "shift=6", "-d", trace, "-kernel"])
            .arg(image.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(image.path().with_extension("trace"))?)
            .spawn()?;
        Ok(Self { qemu, image })
    }

    /// The program counter, once every earlier command is done.
    fn program_counter(&mut self) -> Result<u64> {
        self.send("info registers")?;
        for line in BufReader::new(self.qemu.stdout.as_mut().expect("it is piped")).lines() {
            if let Some((_, value)) = line?.split_once("R15=") {
                return Ok(u64::from_str_radix(value.trim(), 16)?);
            }
        }
        bail!("QEMU ended, as it does when the core locks up")
    }

    fn send(&mut self, command: &str) -> Result<()> {
        let monitor = self.qemu.stdin.as_mut().expect("it is piped");
        writeln!(monitor, "{command}").context("QEMU ended, as it does when the core locks up")
    }

    fn memory(&mut self, address: u64, length: u64) -> Result<Vec<u8>> {
        let dump = self.image.path().with_extension("ram");
        self.send(&format!("memsave {address:#x} {length} \"{}\"", dump.display()))?;
        self.program_counter()?;
        Ok(fs::read(dump)?)
    }
}

impl Drop for Monitor<'_> {
    fn drop(&mut self) {
        // Either fails only if QEMU has ended already.
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}

/// What an image did on its way to its `hold`, the loop that ends a halt.
pub struct Halted {
    /// The whole lines of the RTT log.
    pub log: Vec<String>,
    /// QEMU's note of each access to a peripheral that it lacks.
    pub accesses: String,
}

impl Halted {
    pub fn after_running(image: &Image, machine: &str) -> Result<Self> {
        let symbols = image.symbols()?;
        let place = |part: &str| {
            let found = symbols.iter().find(|(name, _)| name.contains(part));
            found.map(|(_, place)| place).with_context(|| format!("the image has no {part}"))
        };
        let (hold, block) = (place("4halt4hold")?, place("_SEGGER_RTT")?.start);
        let mut monitor = Monitor::start(image, machine, "unimp")?;
        for _ in 0..6000 {
            if hold.contains(&monitor.program_counter()?) {
                monitor.send("stop")?;
                // The first channel's buffer, its size, and how much has been written.
                let channel = monitor.memory(block + 28, 12)?;
                let word = |i: usize| u32::from_le_bytes(channel.as_chunks().0[i]).into();
                let log = decode_log(image, &monitor.memory(word(0), word(2))?)?;
                return Ok(Self {
                    log: log.into_iter().map(|line| line.text).collect(),
                    accesses: fs::read_to_string(image.path().with_extension("trace"))?,
                });
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        bail!("{} did not halt", image.path().display())
    }
}
