//! The project's own examples, on top of the library: the six scenarios, the benchmark, the papers'
//! plots and the published problems. Nothing in the library imports them.

pub mod bench;
mod checkout;
pub mod collection;
mod images;
pub mod papers;
mod parallel;
pub mod scenarios;
pub mod wind;

pub use checkout::checkout;
