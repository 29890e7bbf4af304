//! What Newton's method and the real-time iteration are both made of: the linearisation, the stages
//! of the Riccati recursion and of its sweeps, and the projection of the first input.

mod calibration;
mod changes;
mod curvature;
mod dynamics;
mod first_input;
mod jacobians;
mod per_limit;
mod quadratic;
mod recursion;
mod samples;
mod sweeps;
mod weight_sums;

pub(super) use calibration::spread;
pub(super) use dynamics::Dynamics;
pub(super) use first_input::project_on_terms;
pub(super) use jacobians::Jacobians;
pub(super) use per_limit::PerLimit;
pub(super) use quadratic::{Multiplier, Quadratic};
pub(super) use recursion::CostToGo;
pub(super) use samples::{Sample, Samples};
pub(super) use sweeps::Sweeping;
pub(super) use weight_sums::WeightSums;
