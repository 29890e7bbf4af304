//! Six closed-loop benchmarks.
//!
//! Each module has two models: `Exact`, which predicts as the plant moves and is flown with the
//! default settings, and `Realtime`, which may use a cheaper integrator or solver and is flown with
//! [`Scenario::REALTIME`].

pub mod cartpole;
pub mod quad_avoid;
pub mod quad_hover;
pub mod quad_track;
pub mod rocket;
pub mod rover;
mod small_quadrotor;

use mbal::mpc::Model;
use mbal::{Real, Settings};

pub(crate) const GRAVITY: f32 = 9.81;
/// No bound.
const FREE: f32 = f32::INFINITY;

const fn negated<const D: usize>(mut values: [f32; D]) -> [f32; D] {
    let mut i = 0;
    while i < D {
        values[i] = -values[i];
        i += 1;
    }
    values
}

/// A model, with a horizon of `N` steps and a task to fly.
pub trait Scenario<const NX: usize, const NU: usize, const N: usize, const NC: usize>:
    Model<NX, NU, NC> + Sized
{
    /// The model itself.
    const MODEL: Self;
    /// Settings that make the worst step cheap, and still fly the task well.
    const REALTIME: Settings;
    /// The number of control steps.
    const STEPS: usize;
    /// The first state.
    const START: [f64; NX];
    /// Whether the target moves along the horizon.
    const PREVIEW: bool = false;

    /// The state wanted at a stage of a control step's horizon.
    fn target(step: usize, stage: usize) -> [f64; NX];

    /// The real robot: its state one time step later.
    fn plant(x: [f64; NX], u: [f64; NU]) -> [f64; NX];

    /// The targets to give the controller at a control step.
    fn targets<T: Real>(step: usize, buffer: &mut [[T; NX]; N]) -> &[[T; NX]] {
        let targets = &mut buffer[..if Self::PREVIEW { N } else { 1 }];
        for (k, target) in targets.iter_mut().enumerate() {
            *target = Self::target(step, k + 1).map(T::from_f64);
        }
        targets
    }
}
