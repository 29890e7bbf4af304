//! A frame is `0, COBS(version, sender, sequence, message, CRC-32), 0`.
//!
//! Every version keeps the first byte and the checksum where they are, so that either end can tell
//! another version from noise.

use crc::{CRC_32_ISO_HDLC, Crc};
use postcard::ser_flavors::{Cobs, Slice, crc::CrcModifier};
use serde::{Deserialize, Serialize};

/// The version of the format.
pub const VERSION: u8 = 1;
/// The most bytes in a frame, with its zeros.
pub const MAX_FRAME: usize = 4096;

pub(crate) static CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// What one end sends.
pub trait Message<'a>: Serialize + Deserialize<'a> {
    /// Which end that is.
    const SENDER: u8;
}

/// Why bytes did not make a message, or a message bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameError {
    /// The frame is damaged, or is no frame at all.
    Corrupt,
    /// The frame is sound, and of this other version.
    Version(u8),
    /// The frame is sound, and came from this end.
    Echo,
    /// The message does not fit the buffer.
    TooLong,
}

/// Writes a frame. Its first zero ends whatever noise came before.
pub fn encode<'m, 'b, M: Message<'m>>(
    sequence: u32,
    message: &M,
    buffer: &'b mut [u8],
) -> Result<&'b [u8], FrameError> {
    let (first, rest) = buffer.split_first_mut().ok_or(FrameError::TooLong)?;
    *first = 0;
    let written = Cobs::try_new(Slice::new(rest)).and_then(|cobs| {
        let flavor = CrcModifier::new(cobs, CHECKSUM.digest());
        postcard::serialize_with_flavor(&(VERSION, M::SENDER, sequence, message), flavor)
    });
    let length = written.map_err(|_| FrameError::TooLong)?.len();
    Ok(&buffer[..=length])
}

/// Reads the bytes between two zeros, in place, and gives the sequence number and the message.
pub fn decode<'a, M: Message<'a>>(bytes: &'a mut [u8]) -> Result<(u32, M), FrameError> {
    let length = cobs::decode_in_place(bytes).map_err(|_| FrameError::Corrupt)?;
    let (body, checksum) = bytes[..length].split_last_chunk().ok_or(FrameError::Corrupt)?;
    if CHECKSUM.checksum(body) != u32::from_le_bytes(*checksum) {
        return Err(FrameError::Corrupt);
    }
    match body {
        [version, ..] if *version != VERSION => Err(FrameError::Version(*version)),
        [_, sender, ..] if *sender != M::SENDER => Err(FrameError::Echo),
        [_, _, rest @ ..] => postcard::from_bytes(rest).map_err(|_| FrameError::Corrupt),
        _ => Err(FrameError::Corrupt),
    }
}
