//! Compiles and runs the manual's examples. The other tests are in `tests/`, and share what is here.

use mbal::Status;
use mbal::dense::{Solution, Solver};
use mbal_robots::programs::Program;

/// Each of a dense example's solutions, on this computer.
pub fn on_host<Q: Program<N, M, P>, const N: usize, const M: usize, const P: usize>()
-> Vec<Solution<f32, N, M, P>> {
    let mut solver = Solver::new();
    solver.start_from(Q::GUESS);
    let solutions: Vec<_> = (0..Q::STEPS).map(|step| solver.solve(&Q::at(step)).unwrap()).collect();
    assert!(solutions.iter().all(|solution| solution.status == Status::Solved));
    assert!(solutions[1..].iter().all(|solution| solution.iterations <= 5));
    solutions
}

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/model.md")]
mod model {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/real-time.md")]
mod real_time {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/estimation.md")]
mod estimation {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/dense.md")]
mod dense {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/boards.md")]
mod boards {}
