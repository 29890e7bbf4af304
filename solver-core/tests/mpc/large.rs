//! A model that is built in loops and passes has the answers that it would have in straight-line code.

use mbal::mpc::{Bounds, Controller, Midpoint, Model, Stage, Term, Weights};
use mbal::{Scalar, Settings, Status};

use crate::support::assert_close;

/// Pendulums in a row, of which the first is driven. It claims to take `OPERATIONS`.
struct Pendulums<const OPERATIONS: usize>;

impl<const OPERATIONS: usize, const NX: usize> Model<NX, 1, 2> for Pendulums<OPERATIONS> {
    type Integrator = Midpoint;

    const DYNAMICS_OPERATIONS: usize = OPERATIONS;
    const TERM_OPERATIONS: usize = OPERATIONS;

    fn time_step(&self) -> f32 {
        0.1
    }

    // Any beyond the second swing by themselves.
    fn dynamics<S: Scalar>(&self, x: [S; NX], [torque]: [S; 1], _: Stage) -> [S; NX] {
        std::array::from_fn(|i| match i {
            1 => torque - x[0].sin() + (x[2] - x[0]),
            3 => -x[2].sin() + (x[0] - x[2]),
            _ if i % 2 == 0 => x[i + 1],
            _ => -x[i - 1].sin(),
        })
    }

    fn weights(&self, _: Stage) -> Weights<NX, 1> {
        Weights::new(std::array::from_fn(|i| f32::from(i < 4)), [0.1])
    }

    fn bounds(&self, _: Stage) -> Bounds<NX, 1> {
        Bounds::new().input([-2.0], [2.0])
    }

    fn terms<S: Scalar>(&self, x: [S; NX], [torque]: [S; 1], _: Stage) -> [Term<S>; 2] {
        [Term::cone([x[1], x[3]], S::from(0.6)), Term::squared(torque * x[0].cos(), 0.2)]
    }
}

fn plan<const OPERATIONS: usize, const NX: usize>() -> Vec<f32> {
    let mut controller =
        Controller::<_, f32, NX, 1, 12, 2>::new(Pendulums::<OPERATIONS>, Settings::new());
    let solution =
        controller.step(std::array::from_fn(|i| f32::from(i % 4 == 0)), &[[0.0; NX]]).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert!(solution.states.iter().any(|x| x[1].hypot(x[3]) > 0.599), "the cone is not in play");
    solution.inputs.as_flattened().to_vec()
}

#[test]
fn a_long_model_and_a_wide_one_have_the_plan_of_the_short_one() {
    let short = plan::<0, 4>();
    assert_close(&plan::<10_000, 4>(), &short, 1e-2);
    assert_close(&plan::<0, 18>(), &short, 1e-2);
}
