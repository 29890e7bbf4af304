//! The controller against its plant.

use project_name::model::{INPUTS, STATES, controller};
use project_name::simulation::simulation;

#[test]
fn reaches_the_target_within_its_limits() {
    let run = simulation().run(&mut controller()).unwrap();
    let summary = run.summary();
    assert!(summary.inputs_in_bounds, "bad input in {summary}");
    assert!(summary.violation < 0.01, "broken limit in {summary}");
    assert!(summary.final_error < 0.01, "missed target in {summary}");
}

#[test]
fn copes_with_noise_a_weak_motor_and_a_push() {
    let mut disturbed = simulation()
        .noise([0.002; STATES], 1)
        .actuator_gains([0.9; INPUTS])
        .push(75, [-0.3; STATES]);
    let summary = disturbed.run(&mut controller()).unwrap().summary();
    assert!(summary.inputs_in_bounds, "bad input in {summary}");
    // There is no integral action, so a weak motor leaves an offset.
    assert!(summary.final_error < 0.1, "missed target in {summary}");
}
