//! A sensor and an actuator for one motor-driven joint, to use or to copy.

mod as5600;
mod h_bridge;
mod i2c_bus;

pub use as5600::{As5600, As5600Angle};
pub use h_bridge::HBridge;
pub use i2c_bus::free_i2c_bus;
