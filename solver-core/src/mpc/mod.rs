//! Model predictive control.
//!
//! Describe a robot by implementing [`Model`], or fill in a [`LinearPlant`]. At each call a
//! [`Controller`] takes the state x₀ and targets r₁…r_N, and solves
//!
//! ```text
//! minimise    Σ ½‖x_k − r_k‖²_Q + ½‖u_k − u_rest‖²_R + ½‖u_k − u_{k−1}‖²_W + squared terms
//! subject to  x_{k+1} = dynamics(x_k, u_k), the bounds, and the constraint terms
//! ```

mod controller;
mod problem;
mod solvers;
mod stagewise;

pub use controller::{Controller, Solution};

pub use crate::model::{
    Admm, Approximate, Bounds, Delayed, Discrete, Euler, Implicit, Integrator, Linear, LinearPlant,
    Midpoint, Model, RealTime, Rk3, Rk4, Rotations, Stage, Substeps, Term, Terminal, Timing,
    Weights, advance, stage_time,
};
