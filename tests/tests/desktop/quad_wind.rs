//! The quadrotor that flies from its sensors.

use mbal_robots::quad_wind::{Filter, TRUE_UNKNOWNS};
use mbal_sim::wind::{self, Score};

#[test]
fn it_passes_the_sphere_and_ends_on_its_target_only_with_the_estimator() {
    let run = wind::on_host(1).unwrap();
    let (with, without) = (Score::of(&run), Score::of(&wind::without_estimator(1).unwrap()));
    assert!(
        with.miss <= 0.02 && with.clearance > 0.0 && without.miss > 0.1,
        "{with:?} {without:?}"
    );
    let last = run.steps.last().and_then(|step| step.estimate.as_ref()).unwrap();
    for (i, truth) in (10..).zip(TRUE_UNKNOWNS) {
        let error = (last.state[i] - f64::from(truth)).abs();
        assert!(error < 3.0 * last.deviations[i] && error < 0.03, "{last:?}");
    }
}

#[test]
fn its_filter_fits_in_2_kb() {
    assert!(size_of::<Filter>() <= 2048, "{}", size_of::<Filter>());
}
