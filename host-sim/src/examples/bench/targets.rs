//! What each scenario's realtime preset should fit in. A miss is reported, and fails no check.

use super::measure::Flown;
use crate::examples::scenarios::Scenario;

/// In bytes. The stack is part of the RAM.
const RAM: u64 = 16 * 1024;
const FLASH: u64 = 64 * 1024;
const STACK: u64 = 1536;

/// The most flash cycles for the worst step from the published start.
pub(super) fn worst_step(scenario: Scenario) -> f64 {
    match scenario {
        Scenario::QuadHover => 27.6e3,
        Scenario::QuadTrack => 435e3,
        Scenario::Rocket => 23.6e3,
        Scenario::Cartpole => 547e3,
        Scenario::Rover => 83e3,
        Scenario::QuadAvoid => 283e3,
    }
}

/// Which targets a flight misses, in words.
pub(super) fn verdict(flown: &Flown) -> Option<String> {
    let worst = flown.summary.flash_cycles?.worst;
    Some(judge(worst / worst_step(flown.scenario), flown.memory, flown.flash))
}

fn judge(share_of_target: f64, [solver, stack]: [u64; 2], flash: u64) -> String {
    let misses = [
        ("worst step", share_of_target > 1.0),
        ("RAM", solver + stack > RAM),
        ("stack", stack > STACK),
        ("flash", flash > FLASH),
    ];
    let missed: Vec<_> = misses.iter().filter(|miss| miss.1).map(|miss| miss.0).collect();
    if missed.is_empty() { "all met".into() } else { format!("missed: {}", missed.join(", ")) }
}

#[cfg(test)]
mod tests {
    use super::judge;

    #[test]
    fn a_target_is_met_at_its_figure_and_missed_above_it() {
        assert_eq!(judge(1.0, [14848, 1536], 65536), "all met");
        assert_eq!(judge(1.001, [14848, 1536], 65537), "missed: worst step, flash");
        assert_eq!(judge(1.0, [14848, 1537], 65536), "missed: RAM, stack");
    }
}
