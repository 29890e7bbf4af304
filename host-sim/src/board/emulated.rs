//! A board image that keeps running in QEMU, with its UART on a pseudo-terminal.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

/// QEMU's STM32F405, until this is dropped.
#[derive(Debug)]
pub struct EmulatedBoard {
    qemu: Child,
    port: String,
}

impl EmulatedBoard {
    /// Starts an image. Its clock moves 8 ns for each instruction, whatever else the computer does.
    pub fn start(image: &Path) -> Result<Self> {
        let elf = std::fs::read(image).with_context(|| {
            format!("cannot read the image {}: build it first", image.display())
        })?;
        ensure!(elf.starts_with(b"\x7fELF"), "{} is not an ELF file", image.display());
        let qemu = Command::new("qemu-system-arm")
            .args([
                "-M",
                "netduinoplus2",
                "-display",
                "none",
                "-monitor",
                "none",
                "-icount",
                "shift=3",
            ])
            // The third serial port is USART3.
            .args(["-serial", "null", "-serial", "null", "-serial", "pty", "-kernel"])
            .arg(image)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .context("cannot start qemu-system-arm: install QEMU")?;
        let mut board = Self { qemu, port: String::new() };

        let mut announcement = String::new();
        BufReader::new(board.qemu.stdout.as_mut().expect("it is piped"))
            .read_line(&mut announcement)?;
        let Some(port) = announcement.split(' ').find(|word| word.starts_with("/dev/")) else {
            let mut complaint = String::new();
            board.qemu.kill()?;
            board.qemu.stderr.as_mut().expect("it is piped").read_to_string(&mut complaint)?;
            bail!("QEMU opened no pseudo-terminal: {}", complaint.trim());
        };
        board.port = port.to_owned();
        Ok(board)
    }

    /// The pseudo-terminal's path.
    pub fn port(&self) -> &str {
        &self.port
    }
}

impl Drop for EmulatedBoard {
    fn drop(&mut self) {
        // Either fails only if QEMU has ended already.
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}
