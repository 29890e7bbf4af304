//! State estimation, from the model that the controller already has.
//!
//! Say what the sensors read by implementing [`Sensors`]. Then:
//!
//! - a [`Filter`] is an extended Kalman filter;
//! - a [`Window`] is a moving-horizon estimator, which keeps the estimate within bounds;
//! - an [`OffsetFree`] controller takes either's estimate, with its unknown biases, forces and parameters;
//! - a [`Loop`] joins that controller to an estimator, and turns readings into inputs.
//!
//! Each takes the controller's sizes, and then `NY` readings and `NZ` estimated quantities.

mod belief;
mod elimination;
mod estimator;
mod factor;
mod filter;
mod gate;
mod observability;
mod offset_free;
mod sensor_loop;
mod sensors;
mod system;
mod window;

pub use estimator::Estimator;
pub use filter::Filter;
pub use offset_free::OffsetFree;
pub use sensor_loop::Loop;
pub use sensors::{Noise, Prior, Range, Sensors};
pub use window::Window;
