//! `infeasible` is said with evidence, and only then.

use std::ops::ControlFlow;

use crate::support::random::Random;
use crate::support::scattered::{self, Kind, Scattered};
use crate::support::*;
use mbal::dense::{Solution, Solver};
use mbal::{Real, Settings, Status};

type Outcome<T> = Solution<T, { scattered::N }, { scattered::M }, { scattered::P }>;

/// Solves seeded problems by the default method, and some by the others too.
fn each_outcome<T: Real>(
    cases: usize,
    make: impl Fn(&mut Random, usize) -> Scattered,
    mut check: impl FnMut(&Scattered, Outcome<T>, &str),
) {
    let (mut random, methods) = (Random(11), every_method_of_size());
    for case in 0..cases {
        let problem = make(&mut random, case);
        for (name, method) in &methods[..if case % 25 == 0 { methods.len() } else { 1 }] {
            let mut solver = Solver::new();
            solver.start_from(problem.start.map(T::from_f64));
            let outcome = solver.solve_with(&problem, method, |_| ControlFlow::Continue(()));
            check(&problem, outcome.unwrap(), &format!("case {case}, {name}"));
        }
    }
}

fn feasible(kind: Kind) -> impl Fn(&mut Random, usize) -> Scattered {
    move |random, case| Scattered::feasible(random, kind, (1 + case % 3) as f64)
}

#[test]
fn a_feasible_convex_problem_is_never_infeasible() {
    fn check<T: Real>(_: &Scattered, outcome: Outcome<T>, label: &str) {
        assert_ne!(outcome.status, Status::Infeasible, "{label}: {outcome:?}");
    }
    for kind in [Kind::Degenerate, Kind::Convex] {
        each_outcome::<f32>(300, feasible(kind), check);
        each_outcome::<f64>(100, feasible(kind), check);
    }
}

#[test]
fn a_feasible_nonconvex_problem_is_infeasible_only_at_a_local_minimum_of_the_violation() {
    fn check<T: Real>(problem: &Scattered, outcome: Outcome<T>, label: &str) {
        if outcome.status == Status::Infeasible {
            assert!(!problem.refutes(&outcome.point.x.map(T::into)), "{label}: {outcome:?}");
        }
    }
    each_outcome::<f32>(300, feasible(Kind::Nonconvex), check);
    each_outcome::<f64>(100, feasible(Kind::Nonconvex), check);
}

#[test]
fn the_independent_check_refutes_a_point_that_is_no_minimum() {
    let problem = Scattered::feasible(&mut Random(3), Kind::Nonconvex, 1.0);
    assert!(problem.refutes(&problem.near_planted(0.1)));
}

fn contradictions_are_found<T: Real>() {
    for kind in [Kind::Degenerate, Kind::Convex, Kind::Nonconvex] {
        let make = |random: &mut Random, case: usize| {
            let gap = [1.0, 0.1, 0.01][case / 7 % 3];
            Scattered::feasible(random, kind, 1.0).contradicted(gap, 1 + case % scattered::N)
        };
        let (mut runs, mut found) = (0, 0);
        each_outcome::<T>(100, make, |_, outcome, label| {
            assert_ne!(outcome.status, Status::Solved, "{label}");
            // A barrier with a wall may spend its whole budget on the way into its domain.
            runs += u32::from(outcome.status != Status::OutOfBudget || !label.contains("barrier"));
            found += u32::from(outcome.status == Status::Infeasible);
        });
        assert!(100 * found >= 99 * runs, "{kind:?}: {found} of {runs}");
    }
}

#[test]
fn contradictions_are_found_in_both_precisions() {
    contradictions_are_found::<f32>();
    contradictions_are_found::<f64>();
}

#[test]
fn a_contradiction_within_rounding_is_stalled() {
    let problem = problem!(x: FREE; x; [(x - 1000.0) * 1e3 - 0.01, (-x + 1000.0) * 1e3]; []);
    assert_eq!(solve::<f32>(&problem, &[]).status, Status::Stalled);
    assert_eq!(solve::<f64>(&problem, &[]).status, Status::Infeasible);
}

#[test]
fn a_faint_slope_or_a_broad_summit_is_no_minimum() {
    let slope = problem!(x: FREE, y: FREE; x * x; [y + x * 1e-6 - 1.0, -y]; []);
    let summit = problem!(x: FREE; x * x; [x * x - 1e9]; []);
    for (name, method) in every_method::<f32>() {
        assert_ne!(solve_by(&method, &slope, &[]).status, Status::Infeasible, "{name}");
        assert_ne!(solve_by(&method, &summit, &[]).status, Status::Infeasible, "{name}");
    }
}

#[test]
fn a_whole_curve_of_least_broken_points_is_evidence() {
    let rings = problem!(x: FREE, y: FREE; x; []; [x * x + y * y - 1.0, x * x + y * y - 4.0]);
    assert_eq!(solve::<f32>(&rings, &[1.0, 2.0]).status, Status::Infeasible);
    assert_eq!(solve::<f64>(&rings, &[1.0, 2.0]).status, Status::Infeasible);
}

#[test]
fn the_multipliers_of_a_linear_contradiction_are_a_farkas_certificate() {
    let problem =
        problem!(x: FREE, y: FREE; x * x + y; [x + y - 2.0, (-x - y + 1.0) * 5.0, x + 9.0]; []);
    let solution = solve::<f64>(&problem, &[]);
    let [first, second, idle, _] = solution.point.inequality_multipliers;
    assert_eq!(solution.status, Status::Infeasible);
    assert_near(&[first / second, idle], &[5.0, 0.0], 1e-6);
}

#[test]
fn the_search_for_evidence_carries_on_across_budgets() {
    let discs = problem!(x: FREE, y: FREE; x;
        [-x * x - y * y + 1.0, -(x - 3.0).squared() - y * y + 1.0]; []);
    let mut solver = solver::<f32>(&[1.0, 2.0]);
    solver.settings = Settings::new().budget(1);
    let mut statuses = (0..50).map(|_| solver.solve(&discs).unwrap().status);
    assert_eq!(statuses.find(|&status| status != Status::OutOfBudget), Some(Status::Infeasible));
}
