//! Tests that each build images of their own. `./run test` leaves out every module of this name, and
//! `./run test images` runs them.

mod cores;
mod cost_and_tune;
mod dense_examples;
mod halt;
mod new_project;
mod quad_wind;
mod rp2350;
