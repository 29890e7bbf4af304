//! The six scenarios on the host, against IPOPT's recorded costs.

use mbal_sim::scenarios::Scenario::{Cartpole, QuadAvoid, QuadTrack, Rocket, Rover};
use mbal_sim::scenarios::{Flight, Precision, Preset, Reference, Scenario, StartKind, Sweep};

fn assert_passes(preset: Preset, kinds: &[StartKind]) {
    let mut failures = Vec::new();
    for scenario in Scenario::all() {
        let mut references = scenario.references();
        references.retain(|reference| kinds.contains(&reference.kind));
        assert!(references.len() >= 4, "{scenario} has too few starts");
        for reference in references {
            let run = reference.flight(preset).on_host().unwrap().summary();
            if !reference.passes(&run) {
                failures.push(format!("{reference:?}\n{run}"));
            }
        }
    }
    assert!(failures.is_empty(), "these fail the gate:\n{}", failures.join("\n"));
}

#[test]
fn the_default_settings_pass_the_gate_from_the_published_and_nearby_starts() {
    assert_passes(Preset::Default, &[StartKind::Published, StartKind::Nearby]);
}

#[test]
fn the_default_settings_pass_the_gate_from_wide_starts() {
    assert_passes(Preset::Default, &[StartKind::Wide]);
}

#[test]
fn the_realtime_presets_pass_the_gate_from_the_published_and_nearby_starts() {
    assert_passes(Preset::Realtime, &[StartKind::Published, StartKind::Nearby]);
}

/// The gate only bounds the cost from above, so a wrong plant, target or weight could slip through it.
#[test]
fn in_f64_the_cost_is_ipopts_to_a_thousandth_either_way() {
    for scenario in Scenario::all() {
        let reference = &scenario.references()[0];
        assert_eq!(reference.start, scenario.task().start);
        let flight = Flight { precision: Precision::F64, ..reference.flight(Preset::Default) };
        let run = flight.on_host().unwrap().summary();
        assert!((run.cost / reference.cost - 1.0).abs() < 1e-3, "{reference:?}\n{run}");
        assert!(reference.passes(&run), "{run}");
    }
}

#[test]
fn the_gate_fails_a_run_for_each_of_its_reasons() {
    let reference = &Rover.references()[0];
    let good = reference.flight(Preset::Default).on_host().unwrap().summary();
    let [mut dear, mut outside, mut saturated] = [(); 3].map(|()| good.clone());
    dear.cost = 1.011 * reference.cost;
    outside.violation = 1.1e-3;
    saturated.inputs_in_bounds = false;
    assert_eq!(
        [good, dear, outside, saturated].map(|run| reference.passes(&run)),
        [true, false, false, false]
    );
}

/// Why each start is outside the limits, and how it differs from the published one.
type Outside = (Scenario, &'static str, &'static [(usize, f64)]);

const OUTSIDE: &[Outside] = &[
    (QuadTrack, "too fast", &[(6, 2.5), (8, -2.0)]),
    (QuadTrack, "too tilted", &[(3, 0.7), (4, -0.6)]),
    (QuadTrack, "too fast and too tilted", &[(4, 0.6), (6, 2.0), (10, 3.0)]),
    (Rocket, "under the glide slope", &[(0, 14.0), (2, 12.0), (3, 0.0), (4, 0.0), (5, -1.0)]),
    (Cartpole, "off the track", &[(0, 0.9)]),
    (Cartpole, "off the track and leaving", &[(0, -0.8), (2, -2.0)]),
    (Rover, "inside a post", &[(0, 1.4), (1, 0.0), (2, 0.0)]),
    (Rover, "at a post's centre", &[(0, 1.5), (1, 0.15), (2, 0.0)]),
    (QuadAvoid, "too fast", &[(7, -4.0), (8, 3.5)]),
    (QuadAvoid, "inside the sphere", &[(0, 1.3), (1, 0.0)]),
    (QuadAvoid, "at the sphere's centre", &[(0, 1.5), (1, -0.15), (2, 0.95)]),
];

#[test]
fn started_outside_their_limits_the_robots_recover_and_reach_their_targets() {
    let mut failures = Vec::new();
    for &(scenario, why, changes) in OUTSIDE {
        let mut start = scenario.task().start;
        changes.iter().for_each(|&(i, value)| start[i] = value);
        let published = Flight::new(scenario, Preset::Default);
        let run = Flight { start: Some(start), ..published.clone() }.on_host().unwrap();
        assert!(run.steps[0].violation > 0.1, "{scenario} does not start {why}");

        // The limits keep quad-track from ever reaching its moving target, so "reached" means as
        // near as from the published start.
        let near_enough = published.on_host().unwrap().summary().final_error + 0.1;
        let (summary, second_half) = (run.summary(), &run.steps[run.steps.len() / 2..]);
        let mut final_error = summary.final_error;
        if scenario == Cartpole {
            // Getting back on the track puts the swing-up off, so it gets a second run's time.
            let start = run.steps.last().map(|step| step.state.clone());
            final_error = Flight { start, ..published }.on_host().unwrap().summary().final_error;
        }
        let recovered = second_half.iter().all(|step| step.violation <= Reference::VIOLATION);
        if !(recovered && summary.inputs_in_bounds && final_error <= near_enough) {
            failures.push(format!("{why}, back within limits: {recovered}\n{summary}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn disturbed_runs_have_no_panic_no_value_that_is_not_finite_and_no_input_out_of_bounds() {
    for flight in Flight::all() {
        let sweep = Sweep::fly(flight, 20, 7, || ());
        let faults: Vec<_> = sweep.faults().collect();
        assert!(faults.is_empty(), "{:?}: {faults:#?}", sweep.flight);
        let mut costs = sweep.sorted(|run| run.cost);
        costs.dedup();
        assert_eq!(costs.len(), 20, "each run has disturbances of its own");
    }
}
