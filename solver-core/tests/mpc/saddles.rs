//! Plans where every slope is zero, and that are no minimum.

use std::f32::consts::PI;

use mbal::mpc::{Stage, Term, Weights};
use mbal::{Scalar, Status};

use crate::plants::*;
use crate::support::*;

#[test]
fn a_unicycle_at_rest_sets_off_for_a_goal_beside_it() {
    let (mut controller, goal) = (unicycle().controller::<20>(), [0.0, 1.0, 0.0]);
    // IPOPT's first input, which has a mirror image.
    let first = controller.clone().step([0.0; 3], &[goal]).unwrap().input;
    assert_close(&first.map(f32::abs), &[1.5; 2], 1e-2);
    let end = fly(&mut controller, [0.0; 3], goal, 100, |_, _| {});
    assert!(end[0].hypot(end[1] - 1.0) <= 0.2, "{end:?}");
}

#[test]
fn a_target_that_jumps_sideways_in_a_warm_loop_is_followed_in_any_frame() {
    let mut misses = Misses::default();
    for heading in [0.0, 0.3, PI / 4.0, PI / 2.0, 2.0, PI, -1.1] {
        let (mut controller, home) = (unicycle().controller::<20>(), [2.0, -1.0, heading]);
        let rest = fly(&mut controller, home, home, 10, |_, _| {});
        let goal = [2.0 - heading.sin(), -1.0 + heading.cos(), heading];
        let mut first = None;
        let end = fly(&mut controller, rest, goal, 60, |_, solution| {
            first.get_or_insert((solution.status, solution.input));
        });
        let (status, input) = first.unwrap();
        let arrives = (end[0] - goal[0]).hypot(end[1] - goal[1]) <= 0.2;
        misses.unless(
            status == Status::Solved && input[0].abs() > 1.0 && arrives,
            format!("heading {heading}: {status}, {input:?}, ending at {end:?}"),
        );
    }
    misses.assert_none();
}

/// The angle is from hanging, and the cost is the tip's distance from the top, so neither way is better.
struct Hanging;

impl Equations<2, 1, 2> for Hanging {
    fn rate<S: Scalar>(&self, x: [S; 2], [u]: [S; 1], _: Stage) -> [S; 2] {
        [x[1], u - x[0].sin() * 4.0]
    }

    fn terms<S: Scalar>(&self, x: [S; 2], _: [S; 1], _: Stage) -> [Term<S>; 2] {
        [x[0].sin(), x[0].cos() + 1.0].map(|distance| Term::squared(distance, 10.0))
    }
}

#[test]
fn a_pendulum_that_hangs_exactly_is_swung_up() {
    let pendulum = plant(Hanging, 0.1, Weights::new([0.0, 0.1], [0.05])).inputs([-3.0], [3.0]);
    let mut controller = pendulum.controller::<30>();
    let first = controller.step([0.0; 2], &ORIGIN).unwrap();
    assert!(first.status == Status::Solved && first.input[0].abs() > 1.0, "{first:?}");
    let end = fly(&mut controller, [0.0; 2], [0.0; 2], 100, |_, _| {});
    assert_close(&[end[0].cos(), end[1]], &[-1.0, 0.0], 1e-2);
}
