//! The robot: an arm on a geared motor, which lifts its own weight. Replace it with yours.

use mbal::estimate::{Filter, Loop, Noise, OffsetFree, Prior, Sensors};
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
/// The encoder's angle.
pub const READINGS: usize = 1;
/// The states, and then what is unknown: a load, as the duty that it takes away.
pub const ESTIMATED: usize = STATES + 1;

/// The state to reach: level, and still.
pub const TARGET: [f32; STATES] = [core::f32::consts::FRAC_PI_2, 0.0];
/// What the motor gets at start-up and after a fault. Zero brakes it.
pub const SAFE_INPUT: [f32; INPUTS] = [0.0];

pub struct Robot;

impl Model<STATES, INPUTS, TERMS> for Robot {
    // `RealTime<Rk4>` would make every step take the same time.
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

impl Sensors<STATES, INPUTS, TERMS, READINGS, ESTIMATED> for Robot {
    #[inline(always)]
    fn readings<S: Scalar>(&self, [angle, ..]: [S; ESTIMATED], _: [S; INPUTS]) -> [S; READINGS] {
        [angle]
    }

    /// The deviations of the readings, and of what a time step adds beyond the model.
    #[inline(always)]
    fn noise(&self) -> Noise<READINGS, ESTIMATED> {
        Noise::new([0.0005], [0.0, 0.01, 0.001])
    }

    fn prior(&self) -> Prior<ESTIMATED> {
        Prior::new([0.0; ESTIMATED], [3.0, 1.0, 0.1])
    }

    #[inline(always)]
    fn dynamics_with<S: Scalar>(&self, z: [S; ESTIMATED], u: [S; INPUTS], k: Stage) -> [S; STATES] {
        let ([x @ .., load], [duty]) = (z, u);
        self.dynamics(x, [duty - load], k)
    }
}

const SETTINGS: Settings = Settings::new();

/// The controller with its estimator, which is what the robot runs.
pub type Pilot = Loop<
    OffsetFree<Robot, f32, STATES, INPUTS, HORIZON, TERMS, READINGS, ESTIMATED>,
    Filter<Robot, f32, STATES, INPUTS, TERMS, READINGS, ESTIMATED>,
>;

pub const fn pilot() -> Pilot {
    Loop::new(OffsetFree::new(Robot, SETTINGS), Filter::new(Robot))
}

/// The controller alone, given the whole state, which is what `cost` and `tune` measure.
pub type Controller = mpc::Controller<Robot, f32, STATES, INPUTS, HORIZON, TERMS>;

pub const fn controller() -> Controller {
    Controller::new(Robot, SETTINGS)
}
