//! The quality gate: a run must fly almost as well as IPOPT does from the same start.

use super::flight::numbers;
use super::{Flight, Preset, Scenario};
use crate::Summary;

/// How far a start is from the published one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StartKind {
    /// The scenario's own.
    Published,
    /// A small step from it.
    Nearby,
    /// Up to three times as far.
    Wide,
}

/// IPOPT's closed-loop cost from one start.
#[derive(Clone, Debug)]
pub struct Reference {
    /// The scenario.
    pub scenario: Scenario,
    /// How far the start is from the published one.
    pub kind: StartKind,
    /// The first state.
    pub start: Vec<f64>,
    /// The cost.
    pub cost: f64,
}

impl Scenario {
    /// Every recorded run of IPOPT, from the published start first.
    pub fn references(self) -> Vec<Reference> {
        let reference = |line: &str| {
            let [kind, cost, start] = line.split(' ').collect::<Vec<_>>().try_into().ok()?;
            let kind = match kind {
                "published" => StartKind::Published,
                "nearby" => StartKind::Nearby,
                "wide" => StartKind::Wide,
                _ => return None,
            };
            Some(Reference {
                scenario: self,
                kind,
                start: numbers(start).ok()?,
                cost: cost.parse().ok()?,
            })
        };
        let name = format!("{self} ");
        let lines = include_str!("ipopt.txt").lines().filter_map(|line| line.strip_prefix(&name));
        lines.map(|line| reference(line).expect("ipopt.txt is well formed")).collect()
    }
}

impl Reference {
    /// The most that a run may cost, over IPOPT's cost.
    pub const COST_RATIO: f64 = 1.01;
    /// The most by which a run may break a limit.
    pub const VIOLATION: f64 = 1e-3;

    /// A flight from this start.
    pub fn flight(&self, preset: Preset) -> Flight {
        let start = (self.kind != StartKind::Published).then(|| self.start.clone());
        Flight { start, ..Flight::new(self.scenario, preset) }
    }

    /// Whether a run from this start passes the gate.
    pub fn passes(&self, run: &Summary) -> bool {
        run.inputs_in_bounds
            && run.cost <= Self::COST_RATIO * self.cost
            && run.violation <= Self::VIOLATION
    }
}
