//! Tests across crates that need no set-up.

mod closed_loop;
mod dense_examples;
mod layers;
mod manifests;
mod papers;
mod published_problems;
mod quad_wind;
mod toolchain;
