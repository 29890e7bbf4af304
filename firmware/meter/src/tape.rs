//! The two files that the desktop and the chip share, each a row of little-endian words.
//!
//! | File | Starts with | For each step | Ends with |
//! |---|---|---|---|
//! | [`STEPS`] | The [`header`], the settings | The number of targets with any flags, the state, the targets | Zero |
//! | [`ANSWERS`] | The [`header`] | The input, the iterations | The controller's bytes, the stack's |

use core::ffi::CStr;

use mbal::{Barrier, Settings};

/// What the desktop writes.
pub const STEPS: &CStr = c"steps";
/// What the chip writes.
pub const ANSWERS: &CStr = c"answers";

/// A flag on a step: the model counts as changed just before it.
pub const CHANGED: u32 = 1 << 16;
/// Another: the step is anticipated, off the meter.
pub const ANTICIPATED: u32 = 1 << 17;

const VERSION: u32 = 1;
/// A setting that is left at its default. As a float, it is a NaN.
const DEFAULT: u32 = u32::MAX;

/// The format's version, and a controller's states, inputs, horizon and terms.
pub const fn header([nx, nu, n, nc]: [usize; 4]) -> [u32; 5] {
    [VERSION, nx as u32, nu as u32, n as u32, nc as u32]
}

/// Settings as words.
pub fn encode(settings: &Settings) -> [u32; 5] {
    let bits = |value: Option<f32>| value.map_or(DEFAULT, f32::to_bits);
    [
        settings.budget.map_or(DEFAULT, |budget| budget.min(DEFAULT - 1)),
        bits(settings.tolerance),
        bits(settings.feasibility),
        bits(settings.stiffness),
        (settings.barrier == Barrier::Modified).into(),
    ]
}

/// The settings that [`encode`] was given.
pub fn decode(words: [u32; 5]) -> Settings {
    let [budget, floats @ .., barrier] = words.map(|word| (word != DEFAULT).then_some(word));
    let mut settings = Settings::new();
    settings.budget = budget;
    [settings.tolerance, settings.feasibility, settings.stiffness] =
        floats.map(|bits| bits.map(f32::from_bits));
    if barrier == Some(1) { settings.barrier(Barrier::Modified) } else { settings }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_read_back() {
        let all = Settings::new().budget(0).tolerance(0.1).feasibility(0.2).stiffness(30.0);
        for settings in [Settings::new(), all, all.barrier(Barrier::Modified)] {
            assert_eq!(decode(encode(&settings)), settings);
        }
    }
}
