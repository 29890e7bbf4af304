//! Every method of the dense solver, and every function that a model can use.

use core::hint::black_box;
use core::ops::ControlFlow;

use mbal::dense::{Bounds, Functions, Method, Problem, Psi, Solver};
use mbal::{Real, Scalar};

use crate::{any, anys};

struct Everything;

impl Problem<2, 2, 1> for Everything {
    fn evaluate<S: Scalar>(&self, &[x, y]: &[S; 2]) -> Functions<S, 2, 1> {
        let circular = x.sin().cos().tan().asin().acos().atan().atan2(y);
        let exponential = y.exp().ln().sinh().cosh().tanh().powf(any());
        let algebraic = x.squared().recip().sqrt().powi(any()).abs().max(y).min(x);
        Functions {
            objective: circular + exponential + algebraic,
            inequalities: [x * y, x / y],
            equalities: [x + y * any::<f32>()],
        }
    }

    fn bounds<T: Real>(&self) -> Bounds<T, 2> {
        Bounds::new(anys(), anys())
    }
}

#[inline(never)]
pub fn exercise<T: Real>() {
    let mut solver = Solver::<T, 2, 2, 1>::new();
    black_box(&mut solver).start_from(anys());
    let _ = black_box(black_box(&mut solver).solve(&Everything));
    for method in [
        Method::shifted(),
        Method::mbal().per_constraint(anys(), anys()).inexactness(any()).increasing(any()),
        Method::lagrangian_barrier(any()).unscaled(),
        Method::rescaling(Psi::Logarithmic).second_order().fixed(),
        Method::rescaling(Psi::Exponential),
        Method::rescaling(Psi::Hyperbolic),
        Method::penalty(),
        Method::log_barrier(),
        Method::inverse_barrier(),
        Method::augmented_lagrangian(),
    ] {
        let solution =
            black_box(&mut solver).solve_with(&Everything, black_box(&method), |iteration| {
                black_box(iteration);
                black_box(ControlFlow::Continue(()))
            });
        let _ = black_box(solution);
    }
}
