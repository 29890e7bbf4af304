//! Awkward problems get the right answer or the right status.

use std::f64::consts::{LN_2, PI};

use crate::support::*;
use mbal::Status;

/// Asserts the status in both precisions, and that the point is finite all the same.
macro_rules! ends {
    ($status:ident, $start:expr, $($problem:tt)+) => {{
        let problem = problem!($($problem)+);
        let (single, double) = (solve::<f32>(&problem, &$start), solve::<f64>(&problem, &$start));
        assert_eq!([single.status, double.status], [Status::$status; 2], "{single:?} {double:?}");
        assert!(single.point.x.iter().all(|x| x.is_finite()));
        assert!(double.point.x.iter().all(|x| x.is_finite()));
        double.point
    }};
}

/// Asserts the solution in both precisions.
macro_rules! solves {
    ($start:expr => $solution:expr, $($problem:tt)+) => {{
        let problem = problem!($($problem)+);
        assert_solved(&solve::<f64>(&problem, &$start), &$solution, 1e-6);
        assert_solved(&solve::<f32>(&problem, &$start), &$solution, 2e-3);
    }};
}

#[test]
fn infeasible_problems_end_where_they_are_least_broken() {
    let point =
        ends!(Infeasible, [], x: FREE, y: FREE; x * x + y * y; [x + y - 2.0, -x - y + 1.0]; []);
    assert_near(&[point.violation], &[0.5], 1e-3);
    let point = ends!(Infeasible, [], x: (0.0, 1.0); x; [x - 2.0]; []);
    assert_eq!(point.x[0], 1.0);
    let point = ends!(Infeasible, [3.0], x: FREE; x * x; []; [x * x + 1.0]);
    assert_near(&point.x, &[0.0], 1e-3);
    ends!(Infeasible, [], x: FREE, y: FREE; x + y; []; [x + y - 2.0, x + y - 1.0]);
    ends!(Infeasible, [], x: FREE; x * x; [x - 1.001, -x + 1.0]; []);
    ends!(Infeasible, [], x: FREE; x * x; [x * 0.0 - 1.0]; []);
}

#[test]
fn an_infeasible_problem_is_not_unbounded_because_its_objective_is() {
    ends!(Infeasible, [], x: FREE, y: FREE; -y; [x - 2.0, -x + 1.0]; []);
}

#[test]
fn unbounded_problems() {
    ends!(Unbounded, [], x: FREE; x * 1e-9; []; []);
    ends!(Unbounded, [], x: FREE, y: FREE; -x - y; [x]; [x - y]);
    ends!(Unbounded, [], x: FREE, y: FREE; (x - y).squared() - x; []; []);
    ends!(Unbounded, [], x: FREE; -x.exp(); []; []);
    // The first two start at a stationary point, and the gradient of the third fades away.
    ends!(Unbounded, [], x: FREE, y: FREE; x * x - y * y; []; []);
    ends!(Unbounded, [], x: FREE; x.powi(3); []; []);
    ends!(Unbounded, [1.0], x: POSITIVE; -x.ln(); []; []);
    ends!(Unbounded, [1.0], x: POSITIVE; x.ln(); []; []);
}

#[test]
fn an_objective_that_outgrows_the_barrier_is_still_held_by_its_constraint() {
    solves!([1.0] => [2.0], x: FREE; -x.powi(3); [-x + 2.0]; []);
    solves!([20.0] => [5.0], x: FREE; -x.exp(); [-x + 5.0]; []);
}

#[test]
fn a_model_that_is_nowhere_finite_leaves_the_start_alone() {
    let point = ends!(NotFinite, [0.5], x: FREE; (-x * x - 1.0).sqrt(); []; []);
    assert_eq!((point.x[0], point.violation), (0.5, f64::INFINITY));
    ends!(NotFinite, [], x: FREE; x * x; [x * f32::NAN]; []);
}

#[test]
fn functions_that_are_undefined_in_part_of_the_space() {
    solves!([10.0] => [1.0], x: FREE; x - x.ln(); []; []);
    solves!([-1.0] => [1.0], x: FREE; x - x.ln(); []; []);
    solves!([4.0] => [0.25], x: POSITIVE; x - x.sqrt(); []; []);
    solves!([4.0] => [0.0], x: POSITIVE; x + x.sqrt(); []; []);
    solves!([0.0, 5.0] => [0.5, 0.5], x: POSITIVE, y: POSITIVE; x * x.ln() + y * y.ln(); []; [x + y - 1.0]);
    solves!([] => [0.5f64.sqrt(), 0.0], x: FREE, y: FREE; -(-x * x - y * y + 1.0).sqrt() - x; []; []);
}

#[test]
fn repeated_constraints() {
    solves!([] => [0.5, 0.5], x: FREE, y: FREE; x * x + y * y;
        [x + y - 1.0, x + y - 1.0, -x - y + 1.0]; [x + y - 1.0, (x + y) * 3.0 - 3.0]);
    solves!([1.0, 2.0] => [-1.0, -1.0], x: FREE, y: FREE; x + y;
        []; [x * x + y * y - 2.0, x * x + y * y - 2.0]);
}

#[test]
fn fixed_variables() {
    solves!([9.0] => [1.0, 2.0], x: (1.0, 1.0), y: FREE; (y - x).squared(); [y - x - 1.0]; []);
    solves!([] => [1.0, 2.0], x: (1.0, 1.0), y: (2.0, 2.0); x * y; []; [x + y - 3.0]);
    solves!([] => [0.0, 1.0], x: (0.0, 0.0), y: FREE; x.powf(0.5) + (y - 1.0).squared(); []; []);
}

#[test]
fn weights_ten_orders_apart() {
    solves!([] => [1.0, 1.0], x: FREE, y: FREE;
        (x - 1.0).squared() * 1e10 + (y - 2.0).squared(); [-x - y + 2.0]; []);
    solves!([] => [1.0, 1.0], x: FREE, y: FREE; x * x + y * y; [(x - 1.0) * 1e5, (y - 1.0) * 1e-5]; []);
    solves!([] => [1.0, 2.0], x: FREE, y: FREE;
        (x - 1.0).squared() * 1e5 + (y - 2.0).squared() * 1e-5; []; []);

    // The light variables must travel along a curved constraint, which f32 cannot resolve.
    let curved = problem!(x: FREE, y: FREE, z: FREE;
        (x - 1.0).squared() * 1e10 + y + z; []; [y * y + z * z - 2.0]);
    assert_solved(&solve::<f64>(&curved, &[0.0, 1.0]), &[1.0, -1.0, -1.0], 1e-6);
    let single = solve::<f32>(&curved, &[0.0, 1.0]);
    assert!(single.status != Status::Solved || single.point.objective < -1.999, "{single:?}");
}

#[test]
fn a_start_at_a_saddle_or_a_maximum_is_left() {
    solves!([1.0, 1.0] => [-1.0, -1.0], x: FREE, y: FREE; x + y; []; [x * x + y * y - 2.0]);
    solves!([] => [1.0, 1.0, 1.0], x: POSITIVE, y: POSITIVE, z: POSITIVE;
        -x * y * z; [-x - y - z + 3.0]; []);
    let point = ends!(Solved, [], x: FREE; x.cos(); []; []);
    assert_near(&[point.x[0].abs()], &[PI], 1e-6);
}

#[test]
fn a_start_where_the_broken_constraint_has_no_gradient_is_left() {
    let point = ends!(Solved, [], x: FREE, y: FREE; x * x + y * y * 2.0; [x * x + y * y - 1.0]; []);
    assert_near(&[point.objective], &[1.0], 1e-6);
    let point =
        ends!(Solved, [], x: FREE, y: FREE, z: FREE; x * x + y * y + z * z; []; [x * y * z - 1.0]);
    assert_near(&[point.objective], &[3.0], 1e-6);
}

#[test]
fn a_solution_with_no_multipliers_is_approached_but_not_called_solved() {
    let point = ends!(Stalled, [], x: FREE, y: POSITIVE;
        (x - 2.0).squared() + y * y; [(-x + 1.0).powi(3) - y]; []);
    assert_near(&point.x, &[1.0, 0.0], 1e-2);
}

#[test]
fn a_tolerance_beyond_the_precision_stalls_at_a_good_point() {
    let mut solver = solver::<f32>(&[]);
    solver.settings = mbal::Settings::new().feasibility(1e-12);
    // No `f32` squares to exactly 2.
    let problem = problem!(x: (1.0, 2.0), y: FREE; y.exp() - y * 2.0; []; [x * x - 2.0]);
    let solution = solver.solve(&problem).unwrap();
    assert_eq!(solution.status, Status::Stalled);
    assert_near(&solution.point.x, &[2f64.sqrt(), LN_2], 1e-6);
}
