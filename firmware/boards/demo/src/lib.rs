//! What every board runs. A board brings only its clocks, its pins and its timer.
#![no_std]

pub mod mishap;
pub mod serial;
pub mod turntable;
