//! Solves the dense solver's examples, each as a series of warm-started problems.
#![no_std]
#![no_main]

use core::hint::black_box;

use mbal::dense::Solver;
use mbal_emulated::or_exit;
use mbal_emulated::probe::Probe;
use mbal_robots::programs::{Arm, Hexacopter, Program};

#[inline(never)]
fn solve_all<Q: Program<N, M, P>, const N: usize, const M: usize, const P: usize>(
    probe: &mut Probe,
) {
    let mut solver = Solver::<f32, N, M, P>::new();
    let solver = black_box(&mut solver);
    solver.start_from(Q::GUESS);
    for step in 0..Q::STEPS {
        let problem = Q::at(step);
        let problem = black_box(&problem);
        let (solution, ticks) = probe.measure(|| or_exit(solver.solve(problem)));
        defmt::println!(
            "solve of={=str} x={=[?]} status={=str} iterations={=u32} ticks={=u32}",
            Q::NAME,
            solution.point.x.map(f64::from)[..],
            solution.status.name(),
            solution.iterations,
            ticks,
        );
    }
    probe.report(Q::NAME, size_of_val(solver));
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let probe = &mut Probe::start();
    solve_all::<Arm, _, _, _>(probe);
    solve_all::<Hexacopter, _, _, _>(probe);
    mbal_emulated::exit(0)
}
