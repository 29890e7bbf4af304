//! The task that `cargo run` plots and `cargo test` checks.

use mbal::mpc::advance;
use mbal_sim::Simulation;

use crate::model::{INPUTS, STATES};

const START: [f64; STATES] = @start@;
const TARGET: [f64; STATES] = @target@;
const STEPS: usize = @steps@;

/// The plant is the model itself: put a truer one here.
pub fn simulation() -> Simulation<'static, STATES, INPUTS> {
    let plant = |state, input| advance(&crate::@plant@::ROBOT, state, input);
    Simulation::new(crate::NAME, START, STEPS, plant).targets(|_step, _stage| TARGET).delay(@delay@)
}

/// How many runs `cargo run -- tune` searches on at first. It checks the winner on as many more.
pub const RUNS: u64 = 8;

/// One of those runs. Between them they should hold the worst that the robot will meet.
pub fn varied(run: u64) -> Simulation<'static, STATES, INPUTS> {
    // Up to a fifth nearer to the target, or further from it.
    let share = |i: usize| 0.2 * ((1 + run) as f64 * (2.4 + i as f64)).sin();
    simulation().starting_from(std::array::from_fn(|i| START[i] + share(i) * (TARGET[i] - START[i])))
}
