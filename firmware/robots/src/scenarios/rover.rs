//! A two-wheeled robot on a line that crosses three posts, each with a wrong side to pass on.

use core::marker::PhantomData;

use mbal::mpc::{
    Bounds, Integrator, Midpoint, Model, Rk4, Stage, Term, Terminal, Weights, advance,
};
use mbal::{Scalar, Settings};

use super::Scenario;

/// Each post's centre and radius.
pub const POSTS: [[f32; 3]; 3] = [[1.5, 0.15, 0.4], [3.5, -0.2, 0.5], [5.5, 0.1, 0.3]];

#[inline(always)]
fn clear_of<S: Scalar>([x, y, radius]: [f32; 3], state: [S; 3]) -> Term<S> {
    Term::at_least(((state[0] - x).squared() + (state[1] - y).squared()).sqrt(), radius)
}

/// The state is position and heading, and the input is speed and turn rate.
#[derive(Clone, Copy, Debug)]
pub struct Rover<I>(PhantomData<I>);

/// Predicts as the plant moves.
pub type Exact = Rover<Rk4>;
/// Predicts with a cheaper integrator.
pub type Realtime = Rover<Midpoint>;

impl<I: Integrator> Model<3, 2, 3> for Rover<I> {
    type Integrator = I;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        0.1
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; 3], u: [S; 2], _: Stage) -> [S; 3] {
        let (sin, cos) = x[2].sin_cos();
        [u[0] * cos, u[0] * sin, u[1]]
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<3, 2> {
        Weights::new([5.0, 5.0, 0.2], [1.0, 0.2]).rest([0.8, 0.0])
    }

    #[inline(always)]
    fn terminal(&self) -> Terminal<'_, 3> {
        Terminal::Scaled(5.0)
    }

    #[inline(always)]
    fn bounds(&self, _: Stage) -> Bounds<3, 2> {
        Bounds::new().input([0.0, -1.0], [1.0, 1.0])
    }

    #[inline(always)]
    fn terms<S: Scalar>(&self, x: [S; 3], _: [S; 2], _: Stage) -> [Term<S>; 3] {
        [clear_of(POSTS[0], x), clear_of(POSTS[1], x), clear_of(POSTS[2], x)]
    }
}

impl<I: Integrator> Scenario<3, 2, 20, 3> for Rover<I> {
    const MODEL: Self = Self(PhantomData);
    const REALTIME: Settings = Settings::new().budget(1).stiffness(100.0);
    const STEPS: usize = 90;
    const START: [f64; 3] = [0.0, -0.3, 0.5];
    const PREVIEW: bool = true;

    fn target(step: usize, stage: usize) -> [f64; 3] {
        [0.08 * (step + stage) as f64, 0.0, 0.0]
    }

    fn plant(x: [f64; 3], u: [f64; 2]) -> [f64; 3] {
        advance(&Exact::MODEL, x, u)
    }
}
