//! The arm and the hexacopter, on the host and on the emulated chip.

use anyhow::Result;
use mbal::Status;
use mbal::dense::{Solution, Solver};
use mbal_robots::programs::{Arm, Hexacopter, Program};
use mbal_sim::chip::{Emulation, Image};

fn on_host<Q: Program<N, M, P>, const N: usize, const M: usize, const P: usize>()
-> Vec<Solution<f32, N, M, P>> {
    let mut solver = Solver::new();
    solver.start_from(Q::GUESS);
    let solutions: Vec<_> = (0..Q::STEPS).map(|step| solver.solve(&Q::at(step)).unwrap()).collect();
    assert!(solutions.iter().all(|solution| solution.status == Status::Solved));
    assert!(solutions[1..].iter().all(|solution| solution.iterations <= 5));
    solutions
}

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

fn compare<Q: Program<N, M, P>, const N: usize, const M: usize, const P: usize>(
    emulation: &Emulation,
) -> Result<()> {
    let lines: Vec<_> = emulation.lines("solve").filter(|line| line.is_of(Q::NAME)).collect();
    assert_eq!(lines.len(), Q::STEPS);
    for (line, host) in lines.into_iter().zip(on_host::<Q, N, M, P>()) {
        assert_eq!(line.numbers("x")?, host.point.x.map(f64::from), "{}", line.text);
        assert_eq!((line.status()?, line.value("iterations")?), (host.status, host.iterations));
    }
    Ok(())
}

#[test]
#[ignore = "needs the emulated chip"]
fn the_chip_agrees_with_the_host_bit_for_bit() -> Result<()> {
    let emulation = Emulation::without_meter(&Image::build("dense", &[])?)?;
    emulation.ended_well()?;
    compare::<Arm, 4, 3, 3>(&emulation)?;
    compare::<Hexacopter, 6, 1, 2>(&emulation)
}

#[test]
#[ignore = "needs the emulated chip"]
fn a_method_that_is_not_used_is_not_linked() -> Result<()> {
    let symbols = Image::build("dense", &[])?.symbols()?;
    let linked = |part: &str| symbols.iter().any(|(name, _)| name.contains(part));
    assert!(linked("shifted_log") && linked("second_order"));
    for unused in [
        "rescaling",
        "classical",
        "lagrangian_barrier",
        "modified_barrier",
        "restart",
        "powf",
        "expf",
    ] {
        assert!(!linked(unused), "{unused}");
    }
    Ok(())
}
