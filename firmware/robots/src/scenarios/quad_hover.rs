//! A small quadrotor whose set point jumps, unannounced, and saturates its motors.

use mbal::Settings;
use mbal::mpc::advance;

use super::{Scenario, small_quadrotor};

/// Input limits only.
#[derive(Clone, Copy, Debug)]
pub struct QuadHover;

/// Predicts as the plant moves.
pub type Exact = QuadHover;
/// The same: a linear plant's integrator costs nothing in the loop.
pub type Realtime = QuadHover;

small_quadrotor::model!(QuadHover, small_quadrotor::MOTORS);

impl Scenario<12, 4, 10, 0> for QuadHover {
    const MODEL: Self = Self;
    const REALTIME: Settings = Settings::new().budget(1);
    const STEPS: usize = 120;
    const START: [f64; 12] = [0.0, 0.5, 0.0, 0.2, 0.0, 0.0, 0.1, 0.0, 0.0, 0.0, 0.0, 0.0];

    fn target(step: usize, _: usize) -> [f64; 12] {
        let [x, y, z] = match step {
            ..40 => [0.0, 0.0, 1.0],
            40..80 => [0.6, -0.4, 1.5],
            _ => [0.0, 0.2, 0.5],
        };
        [x, y, z, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    }

    fn plant(x: [f64; 12], u: [f64; 4]) -> [f64; 12] {
        advance(&Exact::MODEL, x, u)
    }
}
