//! The dense solver.

mod derivatives;
mod infeasible;
mod methods;
mod planted;
mod statuses;
mod support;
mod warm_start;
