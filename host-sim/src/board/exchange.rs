//! One request and its reply, over a wire that may lose or damage either.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use mbal_link::wire::{self, FrameError, MAX_FRAME, Refusal, Reply, Request, VERSION};
use serial2::SerialPort;

const TRIES: u32 = 5;
/// How long a board may think, on top of the time that the bytes take.
const PATIENCE: Duration = Duration::from_secs(1);
/// After damage, how long to listen for a good reply before asking again.
const SETTLING: Duration = Duration::from_millis(50);
/// With its start and stop bits.
const BITS_A_BYTE: u32 = 10;

/// Why one try got no reply, from the least telling to the most.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Miss {
    Silence,
    Garbage,
    Echo,
    DamagedRequest,
}

#[derive(Debug)]
pub struct Exchange {
    serial: SerialPort,
    path: String,
    baud: u32,
    sequence: u32,
    /// Bytes read and not yet taken as a frame.
    unread: Vec<u8>,
    /// How many requests have been sent more than once.
    pub repeated: u32,
}

impl Exchange {
    pub fn new(serial: SerialPort, path: &str, baud: u32) -> Self {
        // Late replies to an earlier program on this port must not pass for ours.
        let sequence = fastrand::u32(1..1 << 13);
        Self { serial, path: path.to_owned(), baud, sequence, unread: Vec::new(), repeated: 0 }
    }

    /// Sends a request until it is answered, and gives the answer to `read`.
    pub fn ask<R>(
        &mut self,
        request: &Request,
        read: impl FnOnce(Reply) -> Result<R>,
    ) -> Result<R> {
        self.sequence += 1;
        let mut buffer = [0; MAX_FRAME];
        let frame = wire::encode(self.sequence, request, &mut buffer).map_err(|_| {
            anyhow!("the state and the targets do not fit a frame of {MAX_FRAME} bytes")
        })?;
        let mut worst = Miss::Silence;
        for attempt in 0..TRIES {
            self.repeated += u32::from(attempt == 1);
            match self.try_once(frame)? {
                Ok(mut reply) => {
                    return read(wire::decode(&mut reply).expect("it was read before").1);
                }
                Err(miss) if miss > worst => worst = miss,
                Err(_) => {}
            }
        }
        let Self { path, baud, .. } = self;
        let why = match worst {
            Miss::Silence => {
                "it is silent. Check its power, that TX and RX are crossed, and that it runs the `serial` image"
            }
            Miss::Garbage => {
                "it sends bytes that are not sound frames. Check the baud rate and the wires, and that it runs the `serial` image"
            }
            Miss::Echo => "the port echoes what it is sent. Check that TX is not joined to RX",
            Miss::DamagedRequest => {
                "requests reach it damaged. Check the wire to its RX pin, and the ground"
            }
        };
        bail!("no answer from the board on {path} at {baud} baud after {TRIES} tries: {why}")
    }

    /// The frame that answers this one, or why none came in time. An error is past retrying.
    fn try_once(&mut self, request: &[u8]) -> Result<Result<Vec<u8>, Miss>> {
        // Allow for a reply as long as the request, and some.
        let on_the_wire =
            Duration::from_secs(1) * (2 * request.len() as u32 + 200) * BITS_A_BYTE / self.baud;
        self.serial.set_write_timeout(PATIENCE + on_the_wire)?;
        match self.serial.write_all(request) {
            Err(error) if error.kind() == ErrorKind::TimedOut => return Ok(Err(Miss::Silence)),
            written => written.with_context(|| self.lost())?,
        }
        let mut deadline = Instant::now() + PATIENCE + on_the_wire;
        let mut miss = Miss::Silence;
        while let Some(frame) = self.next_frame(deadline)? {
            miss = match wire::decode(&mut frame.clone()) {
                Ok((_, Reply::Refused(Refusal::Corrupt))) => Miss::DamagedRequest,
                Ok((sequence, _)) if sequence == self.sequence => return Ok(Ok(frame)),
                // The second answer to a request that was sent twice.
                Ok(_) => continue,
                Err(FrameError::Version(version)) => bail!(
                    "the board's firmware speaks version {version} of the link and this program speaks \
                     version {VERSION}: build both from the same release of mbal"
                ),
                Err(FrameError::Echo) => Miss::Echo,
                Err(_) => Miss::Garbage,
            };
            deadline = deadline.min(Instant::now() + on_the_wire + SETTLING);
        }
        Ok(Err(if miss == Miss::Silence && !self.unread.is_empty() { Miss::Garbage } else { miss }))
    }

    fn next_frame(&mut self, deadline: Instant) -> Result<Option<Vec<u8>>> {
        loop {
            // Bytes that run on with no zero are cut off, to fail as a frame.
            let end = self.unread.iter().position(|&byte| byte == 0);
            if let Some(end) = end.or((self.unread.len() > MAX_FRAME).then_some(MAX_FRAME)) {
                let frame = self.unread.drain(..=end).take(end).collect();
                if end > 0 {
                    return Ok(Some(frame));
                }
                continue;
            }
            let Some(left) = deadline.checked_duration_since(Instant::now()) else {
                return Ok(None);
            };
            self.serial.set_read_timeout(left.max(Duration::from_millis(1)))?;
            let mut bytes = [0; 256];
            match self.serial.read(&mut bytes) {
                Ok(0) => bail!(self.lost()),
                Ok(count) => self.unread.extend(&bytes[..count]),
                Err(error)
                    if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
                Err(error) => return Err(error).context(self.lost()),
            }
        }
    }

    fn lost(&self) -> String {
        format!("{} was closed or unplugged", self.path)
    }
}
