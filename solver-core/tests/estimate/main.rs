//! The estimators and the offset-free loop, through the public API.

mod errors;
mod filter;
mod hard_cases;
mod offsets;
mod rotations;
mod support;
mod window;
