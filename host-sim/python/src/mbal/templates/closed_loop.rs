//! The controller against its plant. Add what counts as good enough for your robot.

use @name@::model::@maker@;
use @name@::simulation::simulation;

#[test]
fn keeps_its_limits() {
    let summary = simulation().@run@(&mut @maker@()).unwrap().summary();
    assert!(summary.inputs_in_bounds, "bad input in {summary}");
    assert!(summary.violation < 0.01, "broken limit in {summary}");
}
