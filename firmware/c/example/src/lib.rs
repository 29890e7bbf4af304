//! The rover's controller as a static library for C.
#![no_std]

mod simulation;

use mbal::Settings;
use mbal::mpc::Controller;
use mbal_robots::scenarios::Scenario;
use mbal_robots::scenarios::rover::Exact as Rover;

mbal_c::export! {
    rover: Controller<Rover, f32, 3, 2, 20, 3> = Controller::new(Rover::MODEL, Settings::new());
}
mbal_c::panic_handler!();
