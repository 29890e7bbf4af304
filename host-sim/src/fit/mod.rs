//! Will my robot fit? A user's own controller, metered and tuned on the emulated chip.

mod advice;
mod bound;
mod chip;
mod cost;
mod recording;
mod rules;
mod search;
mod tune;

pub use bound::Bound;
pub use chip::Chip;
pub use cost::Cost;
pub use tune::{Tuning, Winner};
