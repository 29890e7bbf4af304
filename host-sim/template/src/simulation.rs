//! The task that `cargo run` plots and `cargo test` checks.

use mbal::mpc::advance;
use mbal_sim::Simulation;

use crate::model::{INPUTS, READINGS, Robot, STATES, TARGET};

/// Three seconds of lifting the arm. The plant is the model itself: put a truer one here.
pub fn simulation() -> Simulation<'static, STATES, INPUTS> {
    let plant = |state, input| advance(&Robot, state, input);
    Simulation::new(crate::NAME, [0.0; STATES], 150, plant)
        .targets(|_step, _stage| TARGET.map(f64::from))
        .sensor_noise([0.0005; READINGS], 1)
        .plot_states("Angle, rad", &[(0, "angle")])
        .plot_states("Rate, rad/s", &[(1, "rate")])
        .plot_inputs("Duty cycle", &[(0, "duty")])
}

/// How many runs `cargo run -- tune` searches on at first. It checks the winner on as many more.
pub const RUNS: u64 = 8;

/// One of those runs. Between them they should hold the worst that the robot will meet.
/// Add `noise`, `delay` or `actuator_gains` as yours has them.
pub fn varied(run: u64) -> Simulation<'static, STATES, INPUTS> {
    // From -1 to 1, and different for each run and each use.
    let spread = |which: usize| ((1 + run) as f64 * (2.4 + which as f64)).sin();
    simulation()
        .starting_from(std::array::from_fn(|i| 0.5 * spread(i)))
        .push(75, std::array::from_fn(|i| 0.3 * spread(STATES + i)))
}
