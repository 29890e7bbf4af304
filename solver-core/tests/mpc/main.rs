//! The model predictive controller, through its public interface.

mod admm;
mod budgets;
mod changes;
mod delays;
mod errors;
mod faults;
mod infeasible;
mod integrators;
mod linear;
mod lqr;
mod random;
mod reference;
mod rotations;
mod scaling;
mod stages;
mod support;
mod terms;
mod timing;
mod updates;
