//! The estimators and the offset-free loop, through the public API.

mod errors;
mod filter;
mod hard_cases;
mod offsets;
mod recovery;
mod rotations;
mod steady;
mod support;
mod window;
