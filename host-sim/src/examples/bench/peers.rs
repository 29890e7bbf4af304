//! Other solvers' figures on the same scenarios and chip.
//!
//! These are stated baselines: the benchmark does not measure them. docs/performance.md says how
//! they were found.

use crate::examples::scenarios::Scenario::{
    self, Cartpole, QuadAvoid, QuadHover, QuadTrack, Rocket, Rover,
};

/// A peer's steps on one scenario, in thousands of modelled cycles.
#[derive(Clone, Copy)]
pub(super) struct Baseline {
    pub scenario: Scenario,
    pub peer: &'static str,
    pub mean: f64,
    pub worst: f64,
    /// RAM and flash in KB, which are known for each scenario's fastest peer.
    pub memory: Option<[f64; 2]>,
}

const fn stated(scenario: Scenario, peer: &'static str, mean: f64, worst: f64) -> Baseline {
    Baseline { scenario, peer, mean, worst, memory: None }
}

impl Baseline {
    const fn taking(self, ram: f64, flash: f64) -> Self {
        Self { memory: Some([ram, flash]), ..self }
    }
}

pub(super) const BASELINES: &[Baseline] = &[
    stated(QuadHover, "DAQP 0.9.1", 12.0, 28.5).taking(5.4, 23.0),
    stated(QuadHover, "DAQP, run to convergence", 14.0, 149.0),
    stated(QuadHover, "TinyMPC", 53.0, 53.0),
    stated(QuadHover, "tinympc-rs 0.2.0", 42.0, 42.0),
    stated(QuadHover, "OSQP 1.1.3", 168.0, 168.0),
    stated(QuadTrack, "DAQP 0.9.1", 317.0, 773.0).taking(11.4, 105.0),
    stated(QuadTrack, "DAQP, run to convergence", 330.0, 1867.0),
    stated(QuadTrack, "TinyMPC", 868.0, 868.0),
    stated(QuadTrack, "tinympc-rs 0.2.0", 860.0, 860.0),
    stated(QuadTrack, "OSQP 1.1.3", 2261.0, 2261.0),
    stated(Rocket, "TinyMPC", 241.0, 247.0),
    stated(Rocket, "tinympc-rs 0.2.0", 39.0, 40.0).taking(6.4, 65.0),
    stated(Rocket, "GRAMPC 2.3", 524.0, 528.0),
    stated(Rocket, "SQP on HPIPM", 578.0, 731.0),
    stated(Cartpole, "GRAMPC 2.3", 2168.0, 4471.0),
    stated(Cartpole, "SQP on HPIPM", 186.0, 1201.0).taking(45.0, 75.0),
    stated(Rover, "GRAMPC 2.3", 158.0, 167.0).taking(5.3, 20.0),
    stated(Rover, "SQP on HPIPM", 188.0, 343.0),
    stated(QuadAvoid, "GRAMPC 2.3", 254.0, 466.0).taking(5.7, 57.0),
    stated(QuadAvoid, "SQP on HPIPM", 410.0, 1192.0),
];

/// The baselines of a scenario, cheapest worst step first.
pub(super) fn ranked(scenario: Scenario) -> Vec<&'static Baseline> {
    let mut peers: Vec<_> = BASELINES.iter().filter(|peer| peer.scenario == scenario).collect();
    peers.sort_by(|a, b| a.worst.total_cmp(&b.worst));
    peers
}
