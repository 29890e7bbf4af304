//! A fail-safe control loop for an [`mbal`] controller, on any board.
//!
//! Each period, a [`ControlLoop`] reads a [`Sensor`], solves against a deadline and drives an
//! [`Actuator`]. If any of that goes wrong, the actuator gets the safe input of [`Safety`] and the
//! [`Fault`] is counted. A board supplies a [`Timer`]. [`devices`] has a worked sensor and actuator
//! on the `embedded-hal` traits. With an estimator, call `start_loop` and `step_loop`.
//!
//! ```
//! use mbal::mpc::{Controller, Model};
//! use mbal_control::devices::{As5600, HBridge};
//! use mbal_control::{ControlLoop, Safety, StartError, Timer};
//! use embedded_hal::{i2c::I2c, pwm::SetDutyCycle};
//!
//! fn run(
//!     controller: &mut Controller<impl Model<2, 1>, f32, 2, 1, 20>,
//!     i2c: impl I2c,
//!     motor: (impl SetDutyCycle, impl SetDutyCycle),
//!     timer: impl Timer,
//! ) -> Result<(), StartError> {
//!     let (encoder, motor) = (As5600::new(i2c, 0), HBridge::slow_decay(motor.0, motor.1));
//!     let mut control = ControlLoop::start(controller, encoder, motor, timer, Safety::new([0.0]))?;
//!     while control.faults().in_a_row() < 10 {
//!         control.step(controller, &[[1.0, 0.0]]);
//!     }
//!     Ok(())
//! }
//! ```
#![no_std]

mod control_loop;
mod deadline;
pub mod devices;
mod faults;
mod halt;
mod hardware;
mod safety;

pub use control_loop::{ControlLoop, StartError, Step};
pub use faults::{Fault, FaultCounts, FaultLog};
pub use halt::log_once;
pub use hardware::{Actuator, Sensor, Timer};
pub use safety::Safety;
