//! The model predictive controller, through its public interface.

mod admm;
mod budgets;
mod changes;
mod errors;
mod faults;
mod infeasible;
mod integrators;
mod linear;
mod random;
mod reference;
mod scaling;
mod support;
mod terms;
mod timing;
mod updates;
