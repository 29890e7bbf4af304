//! Nonlinear equalities on the last state.

use mbal::mpc::{Stage, Term, Weights, advance};
use mbal::{Scalar, Status};

use crate::plants::*;
use crate::support::*;

/// A unicycle that must end on a circle about the origin, heading along it.
#[derive(Clone, Copy)]
struct Orbit(f32);

impl Equations<3, 2, 2> for Orbit {
    fn rate<S: Scalar>(&self, x: [S; 3], u: [S; 2], stage: Stage) -> [S; 3] {
        Unicycle.rate(x, u, stage)
    }

    fn terms<S: Scalar>(&self, [x, y, heading]: [S; 3], _: [S; 2], stage: Stage) -> [Term<S>; 2] {
        let outward = x * heading.cos() + y * heading.sin();
        [Term::equal((x * x + y * y).sqrt(), self.0), Term::equal(outward, 0.0)]
            .map(|term| term.when(stage.is_last))
    }
}

#[test]
fn they_take_tens_of_iterations_cold_and_a_few_warm() {
    let mut misses = Misses::default();
    for start in [[2.0, 0.0, 1.8], [0.3, 0.2, 0.0], [-1.5, 1.5, -0.3], [0.0, -2.2, 1.0]] {
        let weights = Weights::new([0.0; 3], [1.0; 2]).rest([0.5, 0.0]);
        let model = plant(Orbit(1.0), 0.1, weights).inputs([-1.5; 2], [1.5; 2]);
        let (mut controller, mut x, mut counts) = (model.controller::<20>(), start, Vec::new());
        for step in 0..31 {
            let solution = controller.step(x, &[[0.0; 3]]).unwrap();
            let end = simulate(&model, x, &solution)[19];
            let miss =
                (end[0].hypot(end[1]) - 1.0).hypot(end[0] * end[2].cos() + end[1] * end[2].sin());
            misses.unless(
                solution.status == Status::Solved && miss <= 1e-3,
                format!("from {start:?}, step {step}: {}, off by {miss}", solution.status),
            );
            counts.push(solution.iterations);
            x = advance(&model, x, solution.input);
        }
        let is_quick = counts[0] <= 60 && counts[1..].iter().sum::<u32>() <= 6 * 30;
        misses.unless(is_quick, format!("from {start:?}: {counts:?}"));
    }
    misses.assert_none();
}
