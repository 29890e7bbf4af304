//! Settings as Python sends them.

use mbal::{Barrier, Settings};

/// From the fields in order, with NaN for a default.
pub fn decode(values: [f32; 5]) -> Settings {
    let [budget, tolerance, feasibility, stiffness, barrier] =
        values.map(|value| (!value.is_nan()).then_some(value));
    let mut settings = Settings::new();
    settings.budget = budget.map(|budget| budget as u32);
    (settings.tolerance, settings.feasibility) = (tolerance, feasibility);
    settings.stiffness = stiffness;
    settings.barrier(if barrier == Some(1.0) { Barrier::Modified } else { Barrier::Shifted })
}
