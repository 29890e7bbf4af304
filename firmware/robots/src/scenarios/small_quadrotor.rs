//! A 32 g quadrotor, linearised about hover.
//!
//! The state is position, roll, pitch and yaw, velocity, and body rates. The input is each motor's
//! share of full thrust, less the half that hovering takes.

use mbal::Scalar;
use mbal::mpc::{Bounds, Weights};

use super::GRAVITY;

const MASS: f32 = 0.032;
const ARM: f32 = 0.0325;
/// A rotor's torque over its thrust.
const DRAG: f32 = 0.006;
const INERTIA: [f32; 3] = [1.66e-5, 1.66e-5, 2.93e-5];
const FULL_THRUST: f32 = MASS * GRAVITY / 2.0;

pub const TIME_STEP: f32 = 0.05;
pub const MOTORS: Bounds<12, 4> = Bounds::new().input([-0.5; 4], [0.5; 4]);
pub const WEIGHTS: Weights<12, 4> =
    Weights::new([100.0, 100.0, 100.0, 1.0, 1.0, 100.0, 4.0, 4.0, 4.0, 0.1, 0.1, 1.0], [4.0; 4]);

/// No chain from a motor to a position has more than four integrators, so RK4 is exact for this.
#[inline(always)]
pub fn rates<S: Scalar>(x: [S; 12], [a, b, c, d]: [S; 4]) -> [S; 12] {
    let [_, _, _, roll, pitch, _, vx, vy, vz, p, q, r] = x;
    let (ax, ay, az) = (pitch * GRAVITY, roll * -GRAVITY, (a + b + c + d) * (FULL_THRUST / MASS));
    let dp = (c + d - a - b) * (FULL_THRUST * ARM / INERTIA[0]);
    let dq = (b + c - a - d) * (FULL_THRUST * ARM / INERTIA[1]);
    let dr = (a + c - b - d) * (FULL_THRUST * DRAG / INERTIA[2]);
    [vx, vy, vz, p, q, r, ax, ay, az, dp, dq, dr]
}

/// Makes a type this quadrotor, within these bounds. The orphan rule forbids a blanket `impl`.
macro_rules! model {
    ($name:ty, $bounds:expr) => {
        const _: () = {
            use mbal::Scalar;
            use mbal::mpc::{Bounds, Linear, Model, Rk4, Stage, Weights};

            use super::small_quadrotor::{TIME_STEP, WEIGHTS, rates};

            impl Model<12, 4> for $name {
                type Integrator = Linear<Rk4>;

                #[inline(always)]
                fn time_step(&self) -> f32 {
                    TIME_STEP
                }

                #[inline(always)]
                fn dynamics<S: Scalar>(&self, x: [S; 12], u: [S; 4], _: Stage) -> [S; 12] {
                    rates(x, u)
                }

                #[inline(always)]
                fn weights(&self, _: Stage) -> Weights<12, 4> {
                    WEIGHTS
                }

                #[inline(always)]
                fn bounds(&self, _: Stage) -> Bounds<12, 4> {
                    $bounds
                }
            }
        };
    };
}
pub(super) use model;
