//! What the firmware crates, the simulator and the Python package share.

mod assessment;
mod pilot;

pub use assessment::{Assessment, applied_bounds, assess};
pub use pilot::{Decision, Observation, Pilot};

use crate::model::{Integrator, Kind};
pub use crate::model::{Method, is_real_time};

/// The solver that an integrator's wrappers choose.
pub const fn method<I: Integrator>() -> Method {
    <I::Kind as Kind>::METHOD
}

/// The order of the Runge-Kutta rule that it takes derivatives from, or zero for discrete dynamics.
pub const fn order<I: Integrator>() -> u8 {
    I::JACOBIAN_RULE.order
}
