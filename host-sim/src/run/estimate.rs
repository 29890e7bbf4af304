//! What an estimator made of one step's readings.

use mbal::Real;
use mbal::estimate::Estimator;

use crate::plot::Panel;

/// The half-width of an estimate's band in a plot, in deviations.
const BAND: f64 = 2.0;

/// What an estimator made of one step's readings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// What it was given, with NaN for no reading.
    pub readings: Vec<f64>,
    /// How far each was from what it expected, in deviations.
    pub innovations: Vec<f64>,
    /// The states, and then the unknowns.
    pub state: Vec<f64>,
    /// The standard deviation of each.
    pub deviations: Vec<f64>,
}

impl Estimate {
    /// That of an estimator which has just taken in these readings.
    pub(crate) fn of<T: Real, const NU: usize, const NY: usize, const NZ: usize>(
        estimator: &impl Estimator<T, NU, NY, NZ>,
        readings: [T; NY],
    ) -> Self {
        Self {
            readings: readings.map(Into::into).to_vec(),
            innovations: estimator.innovations().map(Into::into).to_vec(),
            state: estimator.state().map(Into::into).to_vec(),
            deviations: estimator.deviations().map(Into::into).to_vec(),
        }
    }

    /// Each part, with the letter that begins its columns in a CSV file.
    pub(super) fn parts(&self) -> [(char, &[f64]); 4] {
        [
            ('y', &self.readings),
            ('e', &self.innovations),
            ('z', &self.state),
            ('s', &self.deviations),
        ]
    }
}

/// A reading that is missing from both counts as the same.
impl PartialEq for Estimate {
    fn eq(&self, other: &Self) -> bool {
        let same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
        let mut parts = self.parts().into_iter().zip(other.parts());
        parts.all(|((_, a), (_, b))| a.len() == b.len() && a.iter().zip(b).all(same))
    }
}

/// Adds entry `i` of some estimates to a panel, with its band. Each estimate has its time.
pub(crate) fn with_band<'a>(
    panel: Panel,
    i: usize,
    estimates: impl Iterator<Item = (f64, &'a Estimate)>,
) -> Panel {
    panel.band(estimates.map(|(time, found)| (time, found.state[i], BAND * found.deviations[i])))
}
