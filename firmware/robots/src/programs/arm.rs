//! Inverse kinematics for an arm with joint limits and an obstacle.

use mbal::dense::{Bounds, Functions, Problem};
use mbal::{Real, Scalar};

use super::Program;

/// The lengths of the upper arm, the forearm and the hand, in metres.
const LINKS: [f32; 3] = [0.30, 0.25, 0.15];
/// The pose that the arm prefers, in radians.
const REST: [f32; 4] = [0.0, 0.9, -1.3, -0.4];

/// An arm that turns on its base, with a shoulder, an elbow and a wrist that pitch.
///
/// It puts its tool on the target, with the forearm and the hand clear of a ball, in the pose that
/// is nearest to its rest.
#[derive(Clone, Copy, Debug)]
pub struct Arm {
    /// Where the tool must be, from the shoulder, with z up.
    pub target: [f32; 3],
    /// The centre of the ball.
    pub obstacle: [f32; 3],
    /// The ball's radius, with room for the arm's own thickness.
    pub clearance: f32,
}

impl Arm {
    /// The lowest angles of the base, the shoulder, the elbow and the wrist.
    pub const MIN: [f32; 4] = [-2.6, 0.0, -2.4, -1.6];
    /// Their highest angles.
    pub const MAX: [f32; 4] = [2.6, 1.25, 0.0, 1.6];
}

impl Problem<4, 3, 3> for Arm {
    #[inline(always)]
    fn evaluate<S: Scalar>(&self, joints: &[S; 4]) -> Functions<S, 3, 3> {
        let [base, shoulder, elbow, wrist] = *joints;
        // Each link as (up, out) in the arm's own plane.
        let upper = link(shoulder, LINKS[0]);
        let fore = link(shoulder + elbow, LINKS[1]);
        let hand = link(shoulder + elbow + wrist, LINKS[2]);
        let mid_forearm = along(upper, fore, 0.5);
        let at_wrist = along(upper, fore, 1.0);
        let mid_hand = along(at_wrist, hand, 0.5);
        let (up, out) = along(at_wrist, hand, 1.0);

        let (sin, cos) = base.sin_cos();
        let [x, y, _] = self.obstacle;
        let ahead = cos * x + sin * y;
        Functions {
            objective: (base - REST[0]).squared()
                + (shoulder - REST[1]).squared()
                + (elbow - REST[2]).squared()
                + (wrist - REST[3]).squared(),
            inequalities: [
                self.room(mid_forearm, ahead),
                self.room(at_wrist, ahead),
                self.room(mid_hand, ahead),
            ],
            equalities: [
                out * cos - self.target[0],
                out * sin - self.target[1],
                up - self.target[2],
            ],
        }
    }

    fn bounds<T: Real>(&self) -> Bounds<T, 4> {
        Bounds::new(Self::MIN, Self::MAX)
    }
}

impl Arm {
    /// A point's distance from the ball, near its surface. `ahead` is how far out the ball's centre
    /// lies along the arm's plane.
    #[inline(always)]
    fn room<S: Scalar>(&self, (up, out): (S, S), ahead: S) -> S {
        let ([x, y, z], radius) = (self.obstacle, self.clearance);
        let squared = (up - z).squared() + out * (out - ahead * 2.0) + (x * x + y * y);
        (squared - radius * radius) * (0.5 / radius)
    }
}

#[inline(always)]
fn link<S: Scalar>(pitch: S, length: f32) -> (S, S) {
    let (sin, cos) = pitch.sin_cos();
    (sin * length, cos * length)
}

#[inline(always)]
fn along<S: Scalar>(from: (S, S), link: (S, S), share: f32) -> (S, S) {
    (from.0 + link.0 * share, from.1 + link.1 * share)
}

/// The tool sweeps from one side to the other, reaching over the ball, and draws in at the end.
impl Program<4, 3, 3> for Arm {
    const NAME: &'static str = "arm";
    const STEPS: usize = 100;
    const GUESS: [f32; 4] = REST;

    fn at(step: usize) -> Self {
        let progress = step as f32 / (Self::STEPS - 1) as f32;
        let target =
            [0.56 - 0.22 * progress * progress, 0.5 * progress - 0.25, 0.1 + 0.15 * progress];
        Self { target, obstacle: [0.40, -0.05, 0.12], clearance: 0.11 }
    }
}
