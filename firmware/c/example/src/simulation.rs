//! Stands in for the robot and its task, since an emulator has neither. Real firmware needs none of it.

use super::{Rover, Scenario};

/// Writes the first state, and gives the number of steps to fly.
#[unsafe(no_mangle)]
extern "C" fn simulation_start(state: &mut [f64; 3]) -> usize {
    *state = Rover::START;
    Rover::STEPS
}

/// Writes a step's targets, and gives their number.
#[unsafe(no_mangle)]
extern "C" fn simulation_targets(step: usize, targets: &mut [[f32; 3]; 20]) -> usize {
    Rover::targets(step, targets).len()
}

/// Moves the robot on by one period.
#[unsafe(no_mangle)]
extern "C" fn simulation_advance(state: &mut [f64; 3], input: &[f32; 2]) {
    *state = Rover::plant(*state, input.map(f64::from));
}
