//! A solver for small nonlinear programs with no horizon, such as inverse kinematics and control
//! allocation:
//!
//! minimise f(x) subject to c(x) ≥ 0, g(x) = 0 and min ≤ x ≤ max.
//!
//! ```
//! use mbal::dense::{Functions, Problem, Solver};
//! use mbal::{Scalar, Status};
//!
//! /// The point of the unit disc that is nearest to a target.
//! struct Nearest([f32; 2]);
//!
//! impl Problem<2, 1, 0> for Nearest {
//!     #[inline(always)]
//!     fn evaluate<S: Scalar>(&self, &[x, y]: &[S; 2]) -> Functions<S, 1, 0> {
//!         Functions {
//!             objective: (x - self.0[0]).squared() + (y - self.0[1]).squared(),
//!             inequalities: [-x * x - y * y + 1.0],
//!             equalities: [],
//!         }
//!     }
//! }
//!
//! let mut solver = Solver::<f32, 2, 1, 0>::new();
//! let solution = solver.solve(&Nearest([3.0, 4.0]))?;
//! assert_eq!(solution.status, Status::Solved);
//! assert!((solution.point.x[0] - 0.6).abs() < 1e-3);
//! # Ok::<(), mbal::Error>(())
//! ```
//!
//! The multipliers belong to the Lagrangian L = f − λ·c − ν·g − z·x.

mod cholesky;
mod iterate;
mod methods;
mod newton;
mod optimality;
mod outer;
mod problem;
mod report;
mod restoration;
mod scaling;
mod schedule;
mod solver;
mod vector;
mod workspace;

pub use methods::{Method, Psi};
pub use problem::{Bounds, Derivatives, Differentiable, Functions, Problem};
pub use report::{Iteration, Point, Solution};
pub use solver::Solver;
