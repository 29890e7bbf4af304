//! The messages, in postcard's encoding. Any change to them needs a new version.

use serde::{Deserialize, Serialize};

use super::Message;

/// From the desktop.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request<'a> {
    /// Forget past steps, and say who you are.
    Start,
    /// Take a control step. Its sequence number is one more than the last request's, or the same to
    /// hear the last answer again.
    Step {
        /// The state, or the readings for a controller that has an estimator.
        #[serde(borrow)]
        state: Floats<'a>,
        /// The targets, one after another.
        #[serde(borrow)]
        targets: Floats<'a>,
    },
}

/// From the board, with its request's sequence number, or 0 if that was unreadable.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply<'a> {
    /// The answer to [`Request::Start`].
    Started {
        /// The controller.
        #[serde(borrow)]
        controller: Identity<'a>,
        /// The board's name.
        board: &'a str,
        /// The rate of its cycle counter.
        hertz: u32,
    },
    /// The answer to [`Request::Step`].
    Step {
        /// The input to apply.
        #[serde(borrow)]
        input: Floats<'a>,
        /// The name of the status.
        status: &'a str,
        /// The Newton iterations used.
        iterations: u32,
        /// The most by which the plan breaks a constraint.
        violation: f32,
        /// The cycles that the solve took.
        cycles: u32,
    },
    /// The controller's complaint about its model, settings or targets.
    Error(&'a str),
    /// The request was not carried out.
    Refused(Refusal),
}

/// Tells one controller from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its states, inputs, horizon and terms.
    pub sizes: [u32; 4],
    /// A checksum of its model and settings.
    pub fingerprint: u32,
}

/// Why a request was not carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Refusal {
    /// It arrived damaged.
    Corrupt,
    /// It is of another version.
    Version,
    /// It does not follow the last one, as after a reset of the board.
    OutOfSequence,
    /// Its state or targets are not of the controller's size.
    WrongSize,
}

impl<'a> Message<'a> for Request<'a> {
    const SENDER: u8 = b'D';
}

impl<'a> Message<'a> for Reply<'a> {
    const SENDER: u8 = b'B';
}

/// Little-endian `f32`s, borrowed from a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Floats<'a>(pub &'a [u8]);

impl Floats<'_> {
    /// The numbers as rows of `D`, if they make whole rows.
    pub fn rows<const D: usize>(self) -> Option<impl ExactSizeIterator<Item = [f32; D]>> {
        let (words, stray_bytes) = self.0.as_chunks::<4>();
        let (rows, stray_words) = words.as_chunks::<D>();
        (stray_bytes.is_empty() && stray_words.is_empty())
            .then(|| rows.iter().map(|row| row.map(f32::from_le_bytes)))
    }

    /// The numbers, if there are exactly `D`.
    pub fn array<const D: usize>(self) -> Option<[f32; D]> {
        self.rows().filter(|rows| rows.len() == 1)?.next()
    }
}
