//! The arm and the hexacopter.

use mbal::Status;
use mbal::dense::Solver;
use mbal_robots::programs::{Arm, Hexacopter, Program};
use mbal_tests::on_host;

/// The expected points are SciPy's SLSQP, in `f64`, on models written apart from these.
#[track_caller]
fn assert_near<const N: usize>(x: [f32; N], expected: [f32; N]) {
    assert!((0..N).all(|j| (x[j] - expected[j]).abs() < 2e-3), "{x:?} is not {expected:?}");
}

#[test]
fn the_arm_meets_its_obstacle_and_then_its_shoulder_s_limit() {
    let solutions = on_host::<Arm, 4, 3, 3>();
    let (grazing, at_limit) = (solutions[30].point, solutions[90].point);
    assert_near(grazing.x, [-0.18046, 0.94924, -1.00809, -0.53342]);
    assert!(grazing.inequality_multipliers[2] > 0.1);
    assert_near(at_limit.x, [0.4958, 1.25, -0.97477, -1.16218]);
    assert_eq!(at_limit.x[1], Arm::MAX[1]);
}

#[test]
fn a_target_out_of_reach_leaves_the_arm_stretched_towards_it() {
    let mut solver = Solver::<f32, 4, 3, 3>::new();
    solver.start_from(Arm::GUESS);
    let solution = solver.solve(&Arm { target: [0.0, 0.8, 0.6], ..Arm::at(0) }).unwrap();
    assert_eq!(solution.status, Status::Infeasible);
    let [base, _, elbow, wrist] = solution.point.x;
    assert!(
        (base - 1.571).abs() < 0.01 && elbow.abs() < 0.01 && wrist.abs() < 0.01,
        "{solution:?}"
    );
}

#[test]
fn the_hexacopter_shares_out_a_failed_rotor_s_work() {
    let solutions = on_host::<Hexacopter, 6, 1, 2>();
    assert_near(solutions[0].point.x, [2.7279, 2.99456, 3.5279, 3.79456, 3.5279, 2.99456]);
    // The rotor opposite the failed one stops too, and later the battery is the limit.
    assert_near(solutions[45].point.x, [0.0, 3.64785, 3.31057, 0.0, 4.66508, 5.00235]);
    assert_near(solutions[81].point.x, [0.0, 6.51666, 4.65967, 1.35414, 3.42893, 5.05956]);
    assert!(solutions[40..].iter().all(|solution| solution.point.x[0] == 0.0));
}
