//! The calls that both estimators take.

use crate::numbers::sealed::Sealed;
use crate::{Error, Status};

/// A [`Filter`](super::Filter) or a [`Window`](super::Window).
///
/// Call [`predict`](Self::predict) as time passes and [`correct`](Self::correct) as readings come,
/// in any order. Only a mistake in the description is an error, and it changes nothing. The
/// estimate is finite whatever the status.
pub trait Estimator<T, const NU: usize, const NY: usize, const NZ: usize>: Sealed {
    /// Checks the noise and the prior, and that the sensors can tell the unknowns apart.
    ///
    /// The other calls do this when they must. Call it at start-up to keep that out of the loop.
    fn prepare(&mut self) -> Result<(), Error>;

    /// Moves the estimate on by `elapsed` seconds, under an input that was held for that long.
    ///
    /// The work is that of one step for each of the model's time steps, of which there may be a
    /// million. At a NaN it gives [`Status::NotFinite`], and keeps the last good estimate.
    fn predict(&mut self, input: [T; NU], elapsed: f32) -> Result<Status, Error>;

    /// Takes in readings, of which NaN means none.
    ///
    /// A sensor whose model gives NaN is left out, with the status [`Status::NotFinite`].
    fn correct(&mut self, readings: [T; NY]) -> Result<Status, Error>;

    /// The states, and then the unknowns. Angles are within ±π, and quaternions of unit length.
    fn state(&self) -> [T; NZ];

    /// The standard deviation of each entry's error.
    fn deviations(&self) -> [T; NZ];

    /// The covariance of the errors.
    fn covariance(&self) -> [[T; NZ]; NZ];

    /// How far each of the last readings was from what was expected, in deviations, or NaN if there
    /// was none. Where the noise is right, they have a mean of zero and a deviation of one.
    fn innovations(&self) -> [T; NY];

    /// How many of each sensor's readings were infinite, or rejected by the gate.
    fn rejected(&self) -> [u32; NY];

    /// Forgets all past calls, and starts from this estimate in place of the prior.
    fn start_from(&mut self, state: [T; NZ], deviations: [T; NZ]) -> Result<(), Error>;

    /// Forgets all past calls. Results are then those of a new estimator, bit for bit.
    fn reset(&mut self);
}
