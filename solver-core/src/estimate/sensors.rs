//! What a user says about their sensors, and about what their model leaves out.

use crate::model::{Model, Rotations, Stage, Term};
use crate::unroll::rolled;
use crate::{Error, Real, Scalar};

/// A model with `NY` readings, whose estimate `z` has `NZ` entries: the `NX` states, and then any
/// unknown biases, forces and parameters. There may be up to 32 of each.
///
/// ```
/// use mbal::Scalar;
/// use mbal::estimate::{Estimator, Filter, Noise, Prior, Sensors};
/// use mbal::mpc::{Model, Rk4, Stage, Weights};
///
/// struct Cart;
///
/// impl Model<2, 1> for Cart {
///     type Integrator = Rk4;
///     fn time_step(&self) -> f32 { 0.1 }
///     fn weights(&self, _: Stage) -> Weights<2, 1> { Weights::new([1.0, 1.0], [0.1]) }
///     fn dynamics<S: Scalar>(&self, [_, speed]: [S; 2], [push]: [S; 1], _: Stage) -> [S; 2] {
///         [speed, push]
///     }
/// }
///
/// // No terms, one reading, and three things to estimate: place, speed and the floor's slope.
/// impl Sensors<2, 1, 0, 1, 3> for Cart {
///     fn readings<S: Scalar>(&self, [place, ..]: [S; 3], _: [S; 1]) -> [S; 1] { [place] }
///     fn noise(&self) -> Noise<1, 3> { Noise::new([0.01], [0.0, 0.001, 0.001]) }
///     fn prior(&self) -> Prior<3> { Prior::new([0.0; 3], [1.0; 3]) }
///     fn dynamics_with<S: Scalar>(&self, z: [S; 3], [push]: [S; 1], stage: Stage) -> [S; 2] {
///         let [x @ .., slope] = z;
///         self.dynamics(x, [push + slope], stage)
///     }
/// }
///
/// let mut filter = Filter::<_, f32, 2, 1, 0, 1, 3>::new(Cart);
/// for step in 0..30 {
///     let time = 0.1 * step as f32;
///     filter.correct([0.25 * time * time])?;
///     filter.predict([0.0], 0.1)?;
/// }
/// assert!((filter.state()[2] - 0.5).abs() < 1e-3);
/// # Ok::<(), mbal::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no sensors with {NY} readings and {NZ} estimated quantities",
    note = "the sizes must match those in `impl Sensors<NX, NU, NC, NY, NZ>`"
)]
pub trait Sensors<
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize = NX,
>: Model<NX, NU, NC>
{
    /// Whether set-up refuses an unknown that the sensors cannot tell from the rest. It looks only near
    /// the prior, so make this false for one that you know will show further away.
    const CHECK_UNKNOWNS: bool = true;

    /// What each sensor would read with no noise. `u` is the input of the last prediction.
    fn readings<S: Scalar>(&self, z: [S; NZ], u: [S; NU]) -> [S; NY];

    /// How far the sensors and the model are to be trusted.
    fn noise(&self) -> Noise<NY, NZ>;

    /// What is believed before the first reading.
    fn prior(&self) -> Prior<NZ>;

    /// [`Model::dynamics`], with the unknowns in it. By default they do not enter.
    #[inline(always)]
    fn dynamics_with<S: Scalar>(&self, z: [S; NZ], u: [S; NU], stage: Stage) -> [S; NX] {
        self.dynamics(resized(&z), u, stage)
    }

    /// [`Model::terms`], with the unknowns in them. By default they do not enter.
    #[inline(always)]
    fn terms_with<S: Scalar>(&self, z: [S; NZ], u: [S; NU], stage: Stage) -> [Term<S>; NC] {
        self.terms(resized(&z), u, stage)
    }

    /// The readings that are angles or quaternions, which are compared the short way.
    #[inline(always)]
    fn reading_rotations(&self) -> Rotations<NY> {
        Rotations::new()
    }

    /// The values that are possible, which a [`Window`](super::Window) keeps to, and a
    /// [`Filter`](super::Filter) for its unknowns. By default they are the model's hard bounds on the
    /// states, so write this if the robot can pass those.
    #[inline(always)]
    fn range(&self) -> Range<NZ> {
        let bounds = self.bounds(Stage::new(1, 2));
        let hard = |bound: &[f32; NX], free: f32| {
            array!(NZ, |i| match (bound.get(i), bounds.state_price.get(i)) {
                (Some(&bound), Some(&f32::INFINITY)) => bound,
                _ => free,
            })
        };
        Range::new(hard(&bounds.state_min, -f32::INFINITY), hard(&bounds.state_max, f32::INFINITY))
    }
}

/// The first `B` entries, with zeros for any that are missing.
#[inline(always)]
pub(super) fn resized<V: Copy + Default, const A: usize, const B: usize>(from: &[V; A]) -> [V; B] {
    array!(all B, |i| from.get(i).copied().unwrap_or_default())
}

/// Standard deviations, each in its own quantity's units. Zero is allowed, and so is infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Noise<const NY: usize, const NZ: usize> {
    /// Of each reading. From 1e12 upward, the sensor is unused.
    pub sensors: [f32; NY],
    /// Of what one time step adds to each state and unknown, beyond the model.
    pub process: [f32; NZ],
    /// A reading is rejected if it is more than this many deviations from what was expected.
    pub gate: f32,
    /// After this many rejections in a row, a sensor is believed until it agrees again.
    pub patience: u16,
}

impl<const NY: usize, const NZ: usize> Noise<NY, NZ> {
    /// The noise of the sensors and of the model, with no gate.
    #[inline(always)]
    pub const fn new(sensors: [f32; NY], process: [f32; NZ]) -> Self {
        Self { sensors, process, gate: f32::INFINITY, patience: 5 }
    }

    /// Rejects outliers beyond this many deviations.
    #[inline(always)]
    pub const fn gate(self, deviations: f32) -> Self {
        Self { gate: deviations, ..self }
    }

    /// Sets the most rejections in a row, which is five by default.
    #[inline(always)]
    pub const fn patience(self, rejections: u16) -> Self {
        Self { patience: rejections, ..self }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        check_deviations("noise.sensors", &self.sensors)?;
        check_deviations("noise.process", &self.process)?;
        Error::unless_positive("noise.gate", self.gate.at_most(f32::MAX))
    }
}

pub(super) fn check_deviations<T: Real>(field: &'static str, values: &[T]) -> Result<(), Error> {
    values.iter().enumerate().try_for_each(|(i, value)| {
        Error::if_negative(field, value.to_f32().at_most(f32::MAX)).map_err(|error| error.at(i))
    })
}

/// The estimate before any reading.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Prior<const NZ: usize> {
    /// The states, and then the unknowns' nominal values.
    pub state: [f32; NZ],
    /// How far each may be from the truth, as a standard deviation. It may be zero or infinite.
    pub deviations: [f32; NZ],
}

impl<const NZ: usize> Prior<NZ> {
    /// A first guess, and how far off it may be.
    #[inline(always)]
    pub const fn new(state: [f32; NZ], deviations: [f32; NZ]) -> Self {
        Self { state, deviations }
    }
}

/// The values that the states and the unknowns can take. An infinite bound is absent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Range<const NZ: usize> {
    /// The least.
    pub min: [f32; NZ],
    /// The greatest.
    pub max: [f32; NZ],
}

impl<const NZ: usize> Range<NZ> {
    /// From `min` to `max`.
    #[inline(always)]
    pub const fn new(min: [f32; NZ], max: [f32; NZ]) -> Self {
        Self { min, max }
    }

    /// Checks the entries from `first` on.
    #[inline(never)]
    pub(super) fn check(&self, first: usize) -> Result<(), Error> {
        rolled::<NZ>().skip(first).try_for_each(|i| {
            Error::unless_ordered("range", self.min[i], self.max[i]).map_err(|error| error.at(i))
        })
    }

    #[inline(always)]
    pub(super) fn bounds(&self, i: usize) -> bool {
        self.min[i] > f32::NEG_INFINITY || self.max[i] < f32::INFINITY
    }

    #[inline(always)]
    pub(super) fn clamp<T: Real>(&self, i: usize, value: T) -> T {
        value.at_least(self.min[i].into()).at_most(self.max[i].into())
    }
}
