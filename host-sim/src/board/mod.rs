//! Processor in the loop: a controller on a board, at the far end of a serial port.

mod emulated;
mod exchange;
mod pilot;

use std::io;
use std::path::Path;

use anyhow::{Context, Result};
pub use emulated::EmulatedBoard;
use exchange::Exchange;
pub(crate) use pilot::{Expected, Pilot};
use serial2::SerialPort;

use crate::with_causes;

/// A board whose firmware serves a controller with `mbal-link`.
///
/// [`Simulation::run_on`](crate::Simulation::run_on) flies it.
#[derive(Debug)]
pub struct Board {
    exchange: Exchange,
    /// Runs until the board is dropped.
    _emulator: Option<EmulatedBoard>,
}

impl Board {
    /// Opens a port such as `/dev/ttyUSB0` or `COM3` at 115,200 baud, or at the rate after an `@`.
    pub fn open(port: &str) -> io::Result<Self> {
        Ok(Self { exchange: open(port).map_err(with_causes)?, _emulator: None })
    }

    /// Starts an STM32F405 image in QEMU, and opens its USART3. This needs Linux or macOS.
    pub fn emulate(image: impl AsRef<Path>) -> io::Result<Self> {
        let emulator = EmulatedBoard::start(image.as_ref()).map_err(with_causes)?;
        Ok(Self { exchange: Self::open(emulator.port())?.exchange, _emulator: Some(emulator) })
    }
}

fn open(port: &str) -> Result<Exchange> {
    let (path, baud) = match port.rsplit_once('@') {
        Some((path, rate)) => {
            let baud = rate.parse().ok().filter(|&baud| baud > 0);
            (
                path,
                baud.with_context(|| format!("`{rate}` is not a baud rate, as in {path}@115200"))?,
            )
        }
        None => (port, mbal_link::BAUD_RATE),
    };
    let serial = SerialPort::open(path, baud).map_err(|error| {
        let advice = match error.kind() {
            io::ErrorKind::PermissionDenied => "on Linux, join the group that owns it".to_owned(),
            _ => known_ports(),
        };
        anyhow::anyhow!("cannot open {path} as a serial port: {error}; {advice}")
    })?;
    // Some USB ports send nothing until this is raised, and others have no such line.
    let _ = serial.set_dtr(true);
    serial.discard_input_buffer().with_context(|| format!("cannot use {path}"))?;
    Ok(Exchange::new(serial, path, baud))
}

fn known_ports() -> String {
    let ports = SerialPort::available_ports().unwrap_or_default();
    let names: Vec<_> = ports.iter().map(|port| port.display().to_string()).collect();
    if names.is_empty() {
        "this computer has none".to_owned()
    } else {
        format!("this computer has {}", names.join(", "))
    }
}
