//! A small quadrotor on a figure of eight that asks for more speed and tilt than it may use.

use mbal::Settings;
use mbal::mpc::{Bounds, advance};

use super::{FREE, Scenario, small_quadrotor};

const LIMITS: [f32; 12] = [FREE, FREE, FREE, 0.25, 0.25, FREE, 1.0, 1.0, 1.0, FREE, FREE, FREE];
const BOUNDS: Bounds<12, 4> = small_quadrotor::MOTORS.state(super::negated(LIMITS), LIMITS);

/// Limits on the motors, the tilt and the speed.
#[derive(Clone, Copy, Debug)]
pub struct QuadTrack;

/// Predicts as the plant moves.
pub type Exact = QuadTrack;
/// The same: a linear plant's integrator costs nothing in the loop.
pub type Realtime = QuadTrack;

small_quadrotor::model!(QuadTrack, BOUNDS);

impl Scenario<12, 4, 15, 0> for QuadTrack {
    const MODEL: Self = Self;
    const REALTIME: Settings = Settings::new().budget(8);
    const STEPS: usize = 120;
    const START: [f64; 12] = [0.0, 0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    const PREVIEW: bool = true;

    fn target(step: usize, stage: usize) -> [f64; 12] {
        let (time, rate) = (0.05 * (step + stage) as f64, core::f64::consts::TAU / 5.0);
        // Single precision is plenty, and spares the chip 6 KB of double-precision trigonometry.
        let (sin, cos) = mbal::Real::sin_cos((rate * time) as f32);
        let (sin, cos) = (f64::from(sin), f64::from(cos));
        let (sin2, cos2) = (2.0 * sin * cos, cos * cos - sin * sin);
        [sin, 0.5 * sin2, 1.0, 0.0, 0.0, 0.0, rate * cos, rate * cos2, 0.0, 0.0, 0.0, 0.0]
    }

    fn plant(x: [f64; 12], u: [f64; 4]) -> [f64; 12] {
        advance(&Exact::MODEL, x, u)
    }
}
