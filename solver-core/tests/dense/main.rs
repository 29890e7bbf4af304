//! The dense solver.

#[macro_use]
mod support;

mod derivatives;
mod infeasible;
mod methods;
mod planted;
mod statuses;
mod warm_start;
