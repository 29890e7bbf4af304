//! The soft landing of a point mass, within a thrust cone and a glide slope.

use core::marker::PhantomData;

use mbal::mpc::{Admm, Bounds, Integrator, Linear, Midpoint, Model, Stage, Term, Weights, advance};
use mbal::{Scalar, Settings};

use super::{FREE, GRAVITY, Scenario};

/// The state is position and velocity, and the input is thrust over mass.
#[derive(Clone, Copy, Debug)]
pub struct Rocket<I>(PhantomData<I>);

/// Predicts as the plant moves.
pub type Exact = Rocket<Linear<Midpoint>>;
/// The same, solved by alternating directions.
pub type Realtime = Rocket<Admm<Midpoint>>;

impl<I: Integrator> Model<6, 3, 2> for Rocket<I> {
    type Integrator = I;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        0.1
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; 6], u: [S; 3], _: Stage) -> [S; 6] {
        [x[3], x[4], x[5], u[0], u[1], u[2] - GRAVITY]
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<6, 3> {
        Weights::new([2.0; 6], [0.5; 3]).rest([0.0, 0.0, GRAVITY])
    }

    #[inline(always)]
    fn bounds(&self, _: Stage) -> Bounds<6, 3> {
        Bounds::new().input([-FREE, -FREE, 4.0], [FREE, FREE, 16.0])
    }

    #[inline(always)]
    fn terms<S: Scalar>(&self, x: [S; 6], u: [S; 3], _: Stage) -> [Term<S>; 2] {
        [Term::cone([x[0], x[1]], (x[2] + 0.5) * 0.8), Term::cone([u[0], u[1]], u[2] * 0.3)]
    }
}

impl<I: Integrator> Scenario<6, 3, 20, 2> for Rocket<I> {
    const MODEL: Self = Self(PhantomData);
    const REALTIME: Settings = Settings::new().budget(1);
    const STEPS: usize = 80;
    const START: [f64; 6] = [6.0, 3.0, 20.0, 1.5, 2.0, -5.0];

    fn target(_: usize, _: usize) -> [f64; 6] {
        [0.0; 6]
    }

    fn plant(x: [f64; 6], u: [f64; 3]) -> [f64; 6] {
        advance(&Exact::MODEL, x, u)
    }
}
