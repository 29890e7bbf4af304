//! Budgets, warm starts, the observer and bad input.

use std::ops::ControlFlow;
use std::sync::Mutex;

use crate::support::*;
use mbal::dense::{Bounds, Functions, Method, Problem, Solver};
use mbal::{Fault, Real, Scalar, Settings, Status};

/// The point of the unit disc that is nearest to a target.
struct Nearest {
    target: [f32; 2],
    max_x: f32,
}

impl Nearest {
    fn at_angle(angle: f32) -> Self {
        Self { target: [3.0 * angle.cos(), 3.0 * angle.sin()], max_x: 5.0 }
    }
}

impl Problem<N, M, P> for Nearest {
    fn evaluate<S: Scalar>(&self, &[x, y, ..]: &[S; N]) -> Functions<S, M, P> {
        Functions {
            objective: (x - self.target[0]).squared() + (y - self.target[1]).squared(),
            inequalities: pad(&[-x * x - y * y + 1.0], S::from(1.0)),
            equalities: [S::from(0.0); P],
        }
    }

    fn bounds<T: Real>(&self) -> Bounds<T, N> {
        Bounds::new([-5.0, -5.0, 0.0, 0.0], [self.max_x, 5.0, 0.0, 0.0])
    }
}

fn on_circle(angle: f32) -> [f64; 2] {
    [angle.cos().into(), angle.sin().into()]
}

#[test]
fn a_solver_lives_in_a_static_and_follows_a_moving_problem_in_few_iterations() {
    static SOLVER: Mutex<Solver<f32, N, M, P>> = Mutex::new(Solver::new());
    let mut solver = SOLVER.lock().unwrap();
    let cold = solver.solve(&Nearest::at_angle(0.0)).unwrap();
    assert_eq!(solver.solve(&Nearest::at_angle(0.0)).unwrap().iterations, 0);
    for angle in (1..200).map(|step| step as f32 * 0.05) {
        let warm = solver.solve(&Nearest::at_angle(angle)).unwrap();
        assert_solved(&warm, &on_circle(angle), 1e-3);
        assert!(warm.iterations <= 2 && warm.iterations < cold.iterations, "{warm:?}");
    }
}

#[test]
fn one_iteration_a_call_tracks_a_moving_problem_without_raising_the_parameter() {
    let mut solver = solver::<f64>(&[1.0]);
    solver.solve(&Nearest::at_angle(0.0)).unwrap();
    solver.settings = Settings::new().budget(1);
    for angle in (1..500).map(|step| step as f32 * 0.05) {
        let observer = |iteration: &mbal::dense::Iteration<f64, N, M, P>| {
            assert_eq!(iteration.parameter, 10.0);
            ControlFlow::Continue(())
        };
        let solution = solver.solve_with(&Nearest::at_angle(angle), &Method::shifted(), observer);
        assert_near(&solution.unwrap().point.x, &on_circle(angle), 5e-3);
    }
}

#[test]
fn a_solve_that_ran_out_of_budget_carries_on_where_it_stopped() {
    for (name, method) in every_method::<f64>() {
        let whole = solve_by(&method, &hs71(), &HS71_START);
        let mut solver = solver(&HS71_START);
        solver.settings = Settings::new().budget(1);
        for call in 1..=whole.iterations {
            let part = solver.solve_with(&hs71(), &method, |_| ControlFlow::Continue(())).unwrap();
            let status = if call < whole.iterations { Status::OutOfBudget } else { Status::Solved };
            assert_eq!((part.status, part.iterations), (status, 1), "{name}, call {call}");
            assert!(part.point.x.iter().all(|x| (1.0..=5.0).contains(x)));
        }
    }
}

#[test]
fn the_observer_sees_each_iteration_and_can_stop_the_solve() {
    let mut seen = Vec::new();
    let solution =
        solver::<f64>(&HS71_START).solve_with(&hs71(), &Method::shifted(), |iteration| {
            seen.push((iteration.index, iteration.point()));
            if iteration.index == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
    let solution = solution.unwrap();
    assert_eq!((solution.status, solution.iterations), (Status::Interrupted, 2));
    assert_eq!(seen.iter().map(|entry| entry.0).collect::<Vec<_>>(), [0, 1, 2]);
    assert_eq!(seen[2].1, solution.point);
}

#[test]
fn bad_data_does_not_poison_the_next_solve() {
    let mut solver = solver::<f32>(&[]);
    solver.solve(&Nearest::at_angle(1.0)).unwrap();
    let lost = solver.solve(&Nearest { target: [f32::NAN, 0.0], max_x: 5.0 }).unwrap();
    assert_eq!(lost.status, Status::NotFinite);
    assert_near(&lost.point.x, &on_circle(1.0), 1e-3);
    assert_solved(&solver.solve(&Nearest::at_angle(2.0)).unwrap(), &on_circle(2.0), 1e-3);

    let cut_off = Nearest { max_x: -2.0, ..Nearest::at_angle(2.0) };
    assert_eq!(solver.solve(&cut_off).unwrap().status, Status::Infeasible);
    assert_solved(&solver.solve(&Nearest::at_angle(3.0)).unwrap(), &on_circle(3.0), 1e-3);
}

#[test]
fn bad_input_is_named_and_the_warm_start_is_kept() {
    let (mut solver, good) = (solver::<f64>(&[]), Nearest::at_angle(1.0));
    solver.solve(&good).unwrap();
    let error = solver.solve(&Nearest { max_x: -6.0, ..good }).unwrap_err();
    assert_eq!(error.to_string(), "bounds[0] has its min above its max");
    let error = solver.solve(&Nearest { max_x: f32::NAN, ..good }).unwrap_err();
    assert_eq!((error.field, error.fault), ("bounds", Fault::NotFinite));
    solver.settings = Settings::new().tolerance(0.0);
    assert_eq!(solver.solve(&good).unwrap_err().field, "settings.tolerance");
    solver.settings = Settings::new();
    assert_eq!(solver.solve(&good).unwrap().iterations, 0);

    solver.start_from([0.0, f64::INFINITY, 0.0, 0.0]);
    assert_eq!(solver.solve(&good).unwrap_err().to_string(), "guess[1] is not a finite number");
}
