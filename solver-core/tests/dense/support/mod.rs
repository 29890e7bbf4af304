//! Small problems, all padded to one size so that the solver is compiled once for each precision.

pub mod random;
pub mod scattered;

use std::ops::ControlFlow;

use mbal::Real;
use mbal::dense::{Differentiable, Method, Psi, Solution, Solver};

pub const N: usize = 4;
pub const M: usize = 4;
pub const P: usize = 2;
pub const FREE: (f32, f32) = (f32::NEG_INFINITY, f32::INFINITY);
pub const POSITIVE: (f32, f32) = (0.0, f32::INFINITY);

pub fn pad<V: Copy, const SIZE: usize>(entries: &[V], spare: V) -> [V; SIZE] {
    assert!(entries.len() <= SIZE);
    std::array::from_fn(|i| entries.get(i).copied().unwrap_or(spare))
}

/// `problem!(x: FREE, y: (0.0, 1.0); objective; [inequalities]; [equalities])`.
macro_rules! problem {
    ($($x:ident: $range:expr),+; $f:expr; [$($c:expr),*]; [$($g:expr),*]) => {{
        struct Anonymous;
        impl mbal::dense::Problem<N, M, P> for Anonymous {
            fn evaluate<S: mbal::Scalar>(&self, x: &[S; N]) -> mbal::dense::Functions<S, M, P> {
                let [$($x,)+ ..] = *x;
                mbal::dense::Functions {
                    objective: $f,
                    inequalities: pad(&[$($c),*], S::from(1e15)),
                    equalities: pad(&[$($g),*], S::from(0.0)),
                }
            }

            fn bounds<T: mbal::Real>(&self) -> mbal::dense::Bounds<T, N> {
                let ranges: [(f32, f32); N] = pad(&[$($range),+], (0.0, 0.0));
                mbal::dense::Bounds::new(ranges.map(|r| r.0), ranges.map(|r| r.1))
            }
        }
        Anonymous
    }};
}

/// Problem 71 of Hock and Schittkowski, from the start [`HS71_START`].
pub fn hs71<T: Real>() -> impl Differentiable<T, N, M, P> {
    problem!(a: (1.0, 5.0), b: (1.0, 5.0), c: (1.0, 5.0), d: (1.0, 5.0);
        a * d * (a + b + c) + c;
        [a * b * c * d - 25.0];
        [a * a + b * b + c * c + d * d - 40.0])
}
pub const HS71_START: [f32; N] = [1.0, 5.0, 5.0, 1.0];
/// The published solution and optimum.
pub const HS71_SOLUTION: [f64; N] = [1.0, 4.742_999_4, 3.821_150_3, 1.379_408_2];
pub const HS71_OPTIMUM: f64 = 17.014_017_3;

pub fn solver<T: Real>(start: &[f32]) -> Solver<T, N, M, P> {
    let mut solver = Solver::new();
    solver.start_from(pad(start, 0.0).map(T::from));
    solver
}

pub fn solve<T: Real>(
    problem: &impl Differentiable<T, N, M, P>,
    start: &[f32],
) -> Solution<T, N, M, P> {
    solver(start).solve(problem).unwrap()
}

pub fn solve_by<T: Real>(
    method: &Method<T, N, M, P>,
    problem: &impl Differentiable<T, N, M, P>,
    start: &[f32],
) -> Solution<T, N, M, P> {
    solver(start).solve_with(problem, method, |_| ControlFlow::Continue(())).unwrap()
}

pub fn every_method<T: Real>() -> [(&'static str, Method<T, N, M, P>); 14] {
    every_method_of_size()
}

pub fn every_method_of_size<T: Real, const N: usize, const M: usize, const P: usize>()
-> [(&'static str, Method<T, N, M, P>); 14] {
    [
        ("shifted", Method::shifted()),
        ("mbal", Method::mbal()),
        ("mbal, increasing", Method::mbal().increasing(3.0)),
        ("mbal, second order", Method::mbal().second_order()),
        ("lagrangian barrier, 1/2", Method::lagrangian_barrier(0.5)),
        ("lagrangian barrier, 1", Method::lagrangian_barrier(1.0)),
        ("logarithmic", Method::rescaling(Psi::Logarithmic)),
        ("exponential", Method::rescaling(Psi::Exponential)),
        ("hyperbolic", Method::rescaling(Psi::Hyperbolic)),
        ("hyperbolic, second order", Method::rescaling(Psi::Hyperbolic).second_order()),
        ("penalty", Method::penalty()),
        ("log barrier", Method::log_barrier()),
        ("inverse barrier", Method::inverse_barrier()),
        ("augmented lagrangian", Method::augmented_lagrangian()),
    ]
}

#[track_caller]
pub fn assert_near<T: Real>(actual: &[T], expected: &[f64], tolerance: f64) {
    let near = actual.iter().zip(expected).all(|(&a, e)| (a.into() - e).abs() <= tolerance);
    assert!(near, "{actual:?} is not within {tolerance} of {expected:?}");
}

/// Asserts that the status is solved and that the first variables are as expected.
#[track_caller]
pub fn assert_solved<T: Real>(solution: &Solution<T, N, M, P>, expected: &[f64], tolerance: f64) {
    assert_eq!(solution.status, mbal::Status::Solved, "{solution:?}");
    assert_near(&solution.point.x, expected, tolerance);
}
