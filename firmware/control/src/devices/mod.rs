//! A sensor and an actuator for one motor-driven joint, to use or to copy.

mod as5600;
mod h_bridge;

pub use as5600::As5600;
pub use h_bridge::HBridge;
