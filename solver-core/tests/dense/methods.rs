//! Every method, and each of its options, on problems with known answers.

use std::cell::Cell;
use std::ops::ControlFlow;

use crate::support::*;
use mbal::dense::{Bounds, Derivatives, Differentiable, Functions, Method};
use mbal::{Barrier, Fault, Real, Settings, Status};

fn solves_hs71<T: Real>(tolerance: f64) {
    for (name, method) in every_method::<T>() {
        println!("{name}");
        let solution = solve_by(&method, &hs71(), &HS71_START);
        assert_solved(&solution, &HS71_SOLUTION, tolerance);
        assert_near(&[solution.point.objective], &[HS71_OPTIMUM], tolerance);
    }
}

#[test]
fn every_method_finds_a_published_solution_in_f64() {
    solves_hs71::<f64>(1e-6);
}

#[test]
fn every_method_finds_a_published_solution_in_f32() {
    solves_hs71::<f32>(5e-3);
}

#[test]
fn every_method_gives_multipliers_of_the_documented_signs_from_an_infeasible_start() {
    // At (1, 2, 3, −1), ∇f = (2, 4, −1, 1) = λ·(1, 0, 0, 0) + ν·(0, −1, 0, 0) + z.
    let problem = problem!(a: FREE, b: FREE, c: (0.0, 3.0), d: (-1.0, 1.0);
        a * a + b * b - c + d; [a - 1.0, -a + 50.0]; [-b + 2.0]);
    for (name, method) in every_method::<f64>() {
        println!("{name}");
        let solution = solve_by(&method, &problem, &[-30.0, 7.0]);
        assert_solved(&solution, &[1.0, 2.0, 3.0, -1.0], 1e-7);
        assert_near(&solution.point.inequality_multipliers, &[2.0, 0.0], 1e-6);
        assert_near(&solution.point.equality_multipliers, &[-4.0], 1e-6);
        assert_near(&solution.point.bound_multipliers, &[0.0, 0.0, -1.0, 1.0], 1e-6);
    }
}

#[test]
fn every_method_reports_an_infeasible_problem() {
    let discs = problem!(x: FREE, y: FREE; x;
        [-x * x - y * y + 1.0, -(x - 3.0).squared() - y * y + 1.0]; []);
    for (name, method) in every_method::<f64>() {
        assert_eq!(solve_by(&method, &discs, &[1.0, 2.0]).status, Status::Infeasible, "{name}");
    }
}

/// Counts its evaluations, and refuses any outside its bounds.
struct Watched<Inner>(Inner, Cell<u32>);

impl<Inner: Differentiable<f64, N, M, P>> Watched<Inner> {
    fn admit(&self, x: &[f64; N]) {
        let Bounds { min, max } = self.0.variable_bounds();
        assert!((0..N).all(|j| min[j] <= x[j] && x[j] <= max[j]), "evaluated at {x:?}");
        self.1.set(self.1.get() + 1);
    }
}

impl<Inner: Differentiable<f64, N, M, P>> Differentiable<f64, N, M, P> for Watched<Inner> {
    fn values(&self, x: &[f64; N]) -> Functions<f64, M, P> {
        self.admit(x);
        self.0.values(x)
    }

    fn derivatives(&self, x: &[f64; N], w: &Functions<f64, M, P>, out: Derivatives<f64, N, M, P>) {
        self.admit(x);
        self.0.derivatives(x, w, out);
    }

    fn variable_bounds(&self) -> Bounds<f64, N> {
        self.0.variable_bounds()
    }
}

#[test]
fn no_method_evaluates_the_model_outside_its_bounds() {
    for (name, method) in every_method() {
        let watched = Watched(hs71(), Cell::new(0));
        let solution = solve_by(&method, &watched, &[-9.0, 80.0, 5.0, 0.0]);
        assert!(watched.1.get() > solution.iterations, "{name}");
    }
}

/// The parameter after each number of updates.
fn parameters(method: &Method<f64, N, M, P>) -> Vec<(u32, f64)> {
    let mut seen = Vec::new();
    let solution = solver(&HS71_START).solve_with(&hs71(), method, |iteration| {
        seen.push((iteration.updates, iteration.parameter));
        ControlFlow::Continue(())
    });
    assert_solved(&solution.unwrap(), &HS71_SOLUTION, 1e-6);
    seen
}

#[test]
fn the_parameter_stays_fixed_unless_it_is_asked_to_increase() {
    assert!(parameters(&Method::shifted()).iter().all(|&(_, k)| k == 10.0));
    assert!(parameters(&Method::mbal().fixed()).iter().all(|&(_, k)| k == 100.0));
    let increasing = parameters(&Method::mbal().increasing(2.0));
    assert!(increasing.iter().all(|&(updates, k)| k == 100.0 * 2f64.powi(updates as i32)));
    assert!(increasing.last().unwrap().0 >= 2);
}

#[test]
fn a_parameter_for_each_constraint_sets_each_penalty() {
    // The minimiser of x + k·min(x, 0)²/2 is −1/k.
    let problem = problem!(x: FREE, y: FREE, z: FREE; x + y + z; [x, y]; [z]);
    let method =
        Method::penalty().unscaled().fixed().per_constraint([1.0, 4.0, 1.0, 1.0], [0.5, 1.0]);
    assert_near(&solve_by::<f64>(&method, &problem, &[]).point.x, &[-0.1, -0.025, -0.2], 1e-12);
}

#[test]
fn the_inexact_rule_saves_iterations() {
    let iterations = |gamma| parameters(&Method::mbal().inexactness(gamma)).len();
    assert!(iterations(1.0) < iterations(0.0));
}

#[test]
fn the_second_order_update_falls_back_where_the_dual_has_no_curvature() {
    // Four constraints meet at (1, 1), where two would do, and the objective is linear.
    let problem = problem!(x: FREE, y: FREE; -x - y;
        [-x + 1.0, -y + 1.0, -x - y + 2.0, -x * 2.0 - y + 3.0]; []);
    assert_solved(
        &solve_by::<f64>(&Method::mbal().second_order(), &problem, &[]),
        &[1.0, 1.0],
        1e-7,
    );
}

#[test]
fn the_settings_choose_the_default_method_s_barrier() {
    let solve = |barrier| {
        let mut solver = solver::<f64>(&HS71_START);
        solver.settings = Settings::new().barrier(barrier);
        solver.solve(&hs71()).unwrap()
    };
    assert_solved(&solve(Barrier::Modified), &HS71_SOLUTION, 1e-6);
    assert_ne!(solve(Barrier::Modified), solve(Barrier::Shifted));
}

#[test]
fn a_bad_option_is_named() {
    let mbal = Method::<f64, N, M, P>::mbal();
    for (method, field, fault) in [
        (Method::lagrangian_barrier(0.0), "method.alpha", Fault::OutOfRange("in (0, 1]")),
        (Method::lagrangian_barrier(1.5), "method.alpha", Fault::OutOfRange("in (0, 1]")),
        (mbal.increasing(1.0), "method.increasing", Fault::OutOfRange("above 1")),
        (mbal.inexactness(-1.0), "method.inexactness", Fault::Negative),
        (mbal.per_constraint([1.0; M], [0.0; P]), "method.per_constraint", Fault::NotPositive),
    ] {
        let error =
            solver(&[]).solve_with(&hs71(), &method, |_| ControlFlow::Continue(())).unwrap_err();
        assert_eq!((error.field, error.fault), (field, fault));
    }
}
