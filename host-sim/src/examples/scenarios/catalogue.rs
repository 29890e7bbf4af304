//! What the simulator adds to each robot: the size of its disturbances, and the layout of its plot.

use mbal_robots::scenarios::{
    Scenario as _, cartpole, quad_avoid, quad_hover, quad_track, rocket, rover,
};

use super::{Scenario, Task};
use crate::run::{Layout, View};

macro_rules! task {
    ($module:ident, $spread:expr, $push:expr, $layout:expr) => {
        Task::of::<$module::Exact, $module::Realtime, _, _, _, _>(
            &$module::Exact::MODEL,
            $spread,
            $push,
            $layout,
        )
    };
}

const QUADROTOR_SPREAD: [f64; 12] = [0.4, 0.4, 0.4, 0.06, 0.06, 0.06, 0.2, 0.2, 0.2, 0.0, 0.0, 0.0];
const QUADROTOR_PUSH: [f64; 12] = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.3, 0.3, 0.3, 1.0, 1.0, 1.0];

impl Scenario {
    /// The scenario's definition.
    pub fn task(self) -> Task {
        match self {
            Self::QuadHover => {
                task!(quad_hover, QUADROTOR_SPREAD, QUADROTOR_PUSH, small_quadrotor())
            }
            Self::QuadTrack => {
                task!(quad_track, QUADROTOR_SPREAD, QUADROTOR_PUSH, small_quadrotor())
            }
            Self::Rocket => task!(
                rocket,
                [2.0, 2.0, 2.0, 0.6, 0.6, 0.6],
                [0.0, 0.0, 0.0, 0.6, 0.6, 0.6],
                landing()
            ),
            Self::Cartpole => task!(cartpole, [0.1; 4], [0.0, 0.0, 0.2, 0.5], swing_up()),
            Self::Rover => task!(rover, [0.1; 3], [0.05, 0.05, 0.2], slalom()),
            Self::QuadAvoid => task!(
                quad_avoid,
                [0.1, 0.1, 0.1, 0.0, 0.0, 0.0, 0.0, 0.1, 0.1, 0.1],
                [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 0.5, 0.5],
                avoidance()
            ),
        }
    }
}

const FROM_ABOVE: &str = "From above: y against x, m";
const FROM_THE_SIDE: &str = "From the side: z against x, m";

fn xyz(first: usize) -> [(usize, &'static str); 3] {
    [(first, "x"), (first + 1, "y"), (first + 2, "z")]
}

fn turns(first: usize) -> [(usize, &'static str); 3] {
    [(first, "roll"), (first + 1, "pitch"), (first + 2, "yaw")]
}

fn small_quadrotor() -> Layout {
    Layout::default()
        .view(View::of_states(FROM_ABOVE, [0, 1]))
        .view(View::of_states(FROM_THE_SIDE, [0, 2]))
        .states("Position, m", &xyz(0))
        .states("Attitude, rad", &turns(3))
        .states("Velocity, m/s", &xyz(6))
        .states("Body rates, rad/s", &turns(9))
        .inputs(
            "Motors, share of full thrust about hover",
            &[(0, "1"), (1, "2"), (2, "3"), (3, "4")],
        )
}

fn landing() -> Layout {
    // What lies below the glide slope, out to the width that the flight covers.
    let ground = vec![(0.0, -0.5), (14.0, 17.0), (14.0, -1.5), (-14.0, -1.5), (-14.0, 17.0)];
    let view =
        |title, states| View { obstacles: vec![ground.clone()], ..View::of_states(title, states) };
    Layout::default()
        .view(view(FROM_THE_SIDE, [0, 2]))
        .view(view("From the front: z against y, m", [1, 2]))
        .states("Position, m", &xyz(0))
        .states("Velocity, m/s", &xyz(3))
        .inputs("Thrust over mass, m/s²", &xyz(0))
}

fn swing_up() -> Layout {
    let tip = |x: &[f64]| (x[0] + 0.5 * x[1].sin(), 0.5 * x[1].cos());
    Layout::default()
        .view(View { place: Some(tip), ..View::of_states("The pole's tip, m", [0, 1]) })
        .states("Cart's position, m", &[(0, "")])
        .states("Angle from upright, rad", &[(1, "")])
        .states("Cart's speed, m/s", &[(2, "")])
        .states("Pole's rate, rad/s", &[(3, "")])
        .inputs("Force, N", &[(0, "")])
}

fn slalom() -> Layout {
    Layout::default()
        .view(
            View::of_states(FROM_ABOVE, [0, 1])
                .discs(&rover::POSTS.map(|post| post.map(f64::from))),
        )
        .states("Position, m", &xyz(0)[..2])
        .states("Heading, rad", &[(2, "")])
        .inputs("Speed, m/s", &[(0, "")])
        .inputs("Turn rate, rad/s", &[(1, "")])
}

fn avoidance() -> Layout {
    // From above or from the side, a path that skims the sphere would seem to cross it.
    let about_axis = |state: &[f64]| {
        let [_, y, z, _] = quad_avoid::SPHERE.map(f64::from);
        (state[0], (state[1] - y).hypot(state[2] - z))
    };
    let [x, _, _, radius] = quad_avoid::SPHERE.map(f64::from);
    let view =
        View::of_states("Past the sphere and back: distance from its x axis against x, m", [0, 1]);
    Layout::default()
        .view(View { place: Some(about_axis), ..view }.discs(&[[x, 0.0, radius]]))
        .states("Position, m", &xyz(0))
        .states("Quaternion", &[(4, "x"), (5, "y"), (6, "z"), (3, "w")])
        .states("Velocity, m/s", &xyz(7))
        .inputs("Thrust over mass, m/s²", &[(0, "")])
        .inputs("Body rates, rad/s", &turns(1)[..2])
        .inputs("Yaw rate, rad/s", &[(3, "")])
}
