//! The task that `cargo run` plots and `cargo test` checks.

use mbal::mpc::advance;
use mbal_sim::Simulation;

use crate::model::{INPUTS, Robot, STATES, TARGET};

/// Three seconds of lifting the arm. The plant is the model itself: put a truer one here.
pub fn simulation() -> Simulation<'static, STATES, INPUTS> {
    let plant = |state, input| advance(&Robot, state, input);
    Simulation::new(crate::NAME, [0.0; STATES], 150, plant)
        .targets(|_step, _stage| TARGET.map(f64::from))
        .plot_states("Angle, rad", &[(0, "angle")])
        .plot_states("Rate, rad/s", &[(1, "rate")])
        .plot_inputs("Duty cycle", &[(0, "duty")])
}
