//! The controller and its estimator against the plant.

use project_name::model::{INPUTS, READINGS, STATES, pilot};
use project_name::simulation::simulation;

#[test]
fn reaches_the_target_within_its_limits() {
    // With noise, the limit on the rate holds only as well as the rate is known.
    let mut exact = simulation().sensor_noise([0.0; READINGS], 1);
    let summary = exact.run_loop(&mut pilot()).unwrap().summary();
    assert!(summary.inputs_in_bounds, "bad input in {summary}");
    assert!(summary.violation < 0.01, "broken limit in {summary}");
    assert!(summary.final_error < 0.01, "missed target in {summary}");
}

#[test]
fn noise_a_weak_motor_and_a_push_leave_no_offset() {
    let mut disturbed = simulation()
        .actuator_gains([0.9; INPUTS])
        .push(50, [-0.3; STATES]);
    let summary = disturbed.run_loop(&mut pilot()).unwrap().summary();
    assert!(summary.inputs_in_bounds, "bad input in {summary}");
    assert!(summary.final_error < 0.01, "missed target in {summary}");
}
