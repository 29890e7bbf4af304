//! What crosses the wire. The desktop sends one [`Request`] at a time and the board one [`Reply`].

mod frame;
mod messages;

pub(crate) use frame::CHECKSUM;
pub use frame::{FrameError, MAX_FRAME, Message, VERSION, decode, encode};
pub use messages::{Floats, Identity, Refusal, Reply, Request};
