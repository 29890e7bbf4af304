//! Tells a sample that is far from its prediction, as after a push or a sensor's glitch.

use crate::Real;

/// A sample is surprising if its error's energy is this many times the usual, and this share of the
/// cost. Less catches smaller glitches, and mistakes more noise for them.
const SURPRISE: [f32; 2] = [25.0, 0.3];

/// The share of the usual error that the next period keeps. More forgets a burst of noise later.
const MEMORY: f32 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mpc) enum Sample {
    Usual,
    /// It is surprising, and may be a single wrong one.
    Doubted,
    /// It is surprising, and so was the one before.
    Believed,
}

#[derive(Clone, Copy)]
pub(in crate::mpc) struct Samples<T> {
    /// A fading record of the errors of those that were not doubted.
    usual_error: T,
    last: Sample,
}

impl<T: Real> Samples<T> {
    pub const NONE: Self = Self { usual_error: T::ZERO, last: Sample::Usual };

    /// Takes in the energy of the measured state's distance from the predicted one.
    #[inline(always)]
    pub fn take(&mut self, error: T, cost: T, rounding: T) -> Sample {
        let most = (self.usual_error * SURPRISE[0].into()).at_least(cost * SURPRISE[1].into());
        self.last = match error > most + rounding {
            false => Sample::Usual,
            true if self.doubts() => Sample::Believed,
            true => Sample::Doubted,
        };
        if !self.doubts() {
            self.usual_error = error.at_least(self.usual_error * MEMORY.into());
        }
        self.last
    }

    /// Whether the last one was doubted.
    #[inline(always)]
    pub fn doubts(&self) -> bool {
        self.last == Sample::Doubted
    }

    #[inline(always)]
    pub fn usual_error(&self) -> T {
        self.usual_error
    }
}

#[cfg(test)]
mod tests {
    use super::Sample::*;
    use super::*;

    #[test]
    fn one_far_sample_is_doubted_and_steady_noise_becomes_usual() {
        let mut samples = Samples::<f32>::NONE;
        let verdicts =
            [1e-3, 9.0, 1e-3, 9.0, 9.0, 9.0, 20.0].map(|error| samples.take(error, 1.0, 0.0));
        assert_eq!(verdicts, [Usual, Doubted, Usual, Doubted, Believed, Usual, Usual]);
    }
}
