//! The robot: an arm on a geared motor, which lifts its own weight. Replace it with yours.

use mbal::mpc::{self, Bounds, Model, Rk4, Stage, Terminal, Weights};
use mbal::{Scalar, Settings};

/// The angle from hanging straight down, in radians, and its rate.
pub const STATES: usize = 2;
/// The motor's duty cycle, from -1 to 1.
pub const INPUTS: usize = 1;
/// How many steps the controller looks ahead.
pub const HORIZON: usize = 20;
/// Constraints beyond simple bounds, such as obstacles. To add some, implement `Model::terms`.
pub const TERMS: usize = 0;

/// The state to reach: level, and still.
pub const TARGET: [f32; STATES] = [core::f32::consts::FRAC_PI_2, 0.0];
/// What the motor gets at start-up and after a fault. Zero brakes it.
pub const SAFE_INPUT: [f32; INPUTS] = [0.0];

pub struct Robot;

impl Model<STATES, INPUTS, TERMS> for Robot {
    type Integrator = Rk4;

    fn time_step(&self) -> f32 {
        0.02
    }

    /// The state's rate of change. Its derivatives are worked out for you.
    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; STATES], u: [S; INPUTS], _: Stage) -> [S; STATES] {
        let ([angle, rate], [duty]) = (x, u);
        let (motor, gravity, drag) = (duty * 60.0, angle.sin() * 30.0, rate * 5.0);
        [rate, motor - gravity - drag]
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<STATES, INPUTS> {
        // Half duty holds the arm level, so that is the input that costs nothing.
        Weights::new([50.0, 0.5], [1.0]).rest([0.5])
    }

    fn terminal(&self) -> Terminal<'_, STATES> {
        Terminal::Scaled(5.0)
    }

    #[inline(always)]
    fn bounds(&self, _: Stage) -> Bounds<STATES, INPUTS> {
        Bounds::new()
            .input([-1.0], [1.0])
            .state([-2.0, -3.0], [2.0, 3.0])
    }
}

pub type Controller = mpc::Controller<Robot, f32, STATES, INPUTS, HORIZON, TERMS>;

pub const fn controller() -> Controller {
    Controller::new(Robot, Settings::new())
}
