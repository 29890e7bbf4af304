//! Motor allocation for a hexacopter with a failed rotor.

use mbal::dense::{Bounds, Functions, Problem};
use mbal::{Real, Scalar};

use super::Program;

/// Each rotor's roll and pitch torque for a newton of thrust. They sit every 60° on 0.25 m arms.
const ROLL: [f32; 6] = [0.0, 0.216_506_35, 0.216_506_35, 0.0, -0.216_506_35, -0.216_506_35];
const PITCH: [f32; 6] = [-0.25, -0.125, 0.125, 0.25, 0.125, -0.125];
/// Its drag torque, which alternates with its spin.
const YAW: [f32; 6] = [0.02, -0.02, 0.02, -0.02, 0.02, -0.02];
/// A rotor's power in watts is this times its thrust to the power 1.5.
const WATTS: f32 = 5.0;

/// Shares a demand for thrust and torque among six rotors, in newtons.
///
/// Roll and pitch keep the craft upright, so they are met exactly. Thrust and then yaw are met as
/// nearly as the rotors and the battery allow.
#[derive(Clone, Copy, Debug)]
pub struct Hexacopter {
    /// The total thrust that is wanted.
    pub thrust: f32,
    /// The roll, pitch and yaw torques that are wanted, in newton-metres.
    pub torque: [f32; 3],
    /// Each rotor's greatest thrust. A failed rotor's is zero.
    pub max_thrust: [f32; 6],
    /// The most that the battery can give, in watts.
    pub max_power: f32,
}

impl Problem<6, 1, 2> for Hexacopter {
    #[inline(always)]
    fn evaluate<S: Scalar>(&self, thrusts: &[S; 6]) -> Functions<S, 1, 2> {
        let [a, b, c, d, e, f] = *thrusts;
        let lift = mix(thrusts, [1.0; 6]) - self.thrust;
        let yaw = mix(thrusts, YAW) - self.torque[2];
        let effort = a * a + b * b + c * c + d * d + e * e + f * f;
        let power =
            a * a.sqrt() + b * b.sqrt() + c * c.sqrt() + d * d.sqrt() + e * e.sqrt() + f * f.sqrt();
        Functions {
            objective: lift.squared() + yaw.squared() * 100.0 + effort * 0.01,
            inequalities: [power * (-WATTS / self.max_power) + 1.0],
            equalities: [mix(thrusts, ROLL) - self.torque[0], mix(thrusts, PITCH) - self.torque[1]],
        }
    }

    fn bounds<T: Real>(&self) -> Bounds<T, 6> {
        Bounds::new([0.0; 6], self.max_thrust)
    }
}

#[inline(always)]
fn mix<S: Scalar>(&[a, b, c, d, e, f]: &[S; 6], gains: [f32; 6]) -> S {
    a * gains[0] + b * gains[1] + c * gains[2] + d * gains[3] + e * gains[4] + f * gains[5]
}

/// A 2 kg craft weaves and climbs. Its first rotor fails at step 40.
impl Program<6, 1, 2> for Hexacopter {
    const NAME: &'static str = "hexacopter";
    const STEPS: usize = 100;
    const GUESS: [f32; 6] = [3.0; 6];

    fn at(step: usize) -> Self {
        let (sin, cos) = Real::sin_cos(0.1 * step as f32);
        let mut max_thrust = [7.0; 6];
        if step >= 40 {
            max_thrust[0] = 0.0;
        }
        let torque = [0.6 * sin, 0.4 * cos, 0.1 * sin * cos];
        Self { thrust: 19.6 + 3.0 * sin, torque, max_thrust, max_power: 230.0 }
    }
}
