//! A pole swung up on a cart whose track is too short to do it freely.

use core::marker::PhantomData;

use mbal::mpc::{Bounds, Integrator, Model, RealTime, Rk4, Stage, Terminal, Weights, advance};
use mbal::{Scalar, Settings};

use super::{FREE, GRAVITY, Scenario};

/// The masses, in kilograms.
const CART: f32 = 1.0;
const POLE: f32 = 0.1;
/// From the pivot to the pole's mass, in metres.
const LENGTH: f32 = 0.5;

/// The state is position, angle from upright and their rates, and the input is force.
#[derive(Clone, Copy, Debug)]
pub struct Cartpole<I>(PhantomData<I>);

/// Predicts as the plant moves.
pub type Exact = Cartpole<Rk4>;
/// Solves by the real-time iteration, so it must be primed.
pub type Realtime = Cartpole<RealTime<Rk4>>;

impl<I: Integrator> Model<4, 1> for Cartpole<I> {
    type Integrator = I;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        0.05
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; 4], u: [S; 1], _: Stage) -> [S; 4] {
        let [_, angle, speed, spin] = x;
        let (sin, cos) = angle.sin_cos();
        let push = (u[0] + sin * POLE * (spin * spin * LENGTH - cos * GRAVITY))
            / (sin * sin * POLE + CART);
        [speed, spin, push, (sin * GRAVITY - push * cos) / LENGTH]
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<4, 1> {
        Weights::new([2.0, 10.0, 0.1, 0.1], [0.05])
    }

    #[inline(always)]
    fn terminal(&self) -> Terminal<'_, 4> {
        Terminal::Scaled(10.0)
    }

    #[inline(always)]
    fn bounds(&self, _: Stage) -> Bounds<4, 1> {
        Bounds::new()
            .input([-30.0], [30.0])
            .state([-0.6, -FREE, -FREE, -FREE], [0.6, FREE, FREE, FREE])
    }
}

impl<I: Integrator> Scenario<4, 1, 20, 0> for Cartpole<I> {
    const MODEL: Self = Self(PhantomData);
    const REALTIME: Settings = Settings::new().budget(2);
    const STEPS: usize = 80;
    const START: [f64; 4] = [0.0, 2.9, 0.0, 0.0];

    fn target(_: usize, _: usize) -> [f64; 4] {
        [0.0; 4]
    }

    fn plant(x: [f64; 4], u: [f64; 1]) -> [f64; 4] {
        advance(&Exact::MODEL, x, u)
    }
}
