//! A nonlinear quadrotor that flies past a sphere and, unannounced, back.

use core::marker::PhantomData;

use mbal::mpc::{
    Approximate, Bounds, Integrator, Midpoint, Model, RealTime, Rk3, Rk4, Stage, Term, Terminal,
    Weights, advance,
};
use mbal::{Scalar, Settings};

use super::{FREE, GRAVITY, Scenario};

/// The obstacle's centre and radius.
pub const SPHERE: [f32; 4] = [1.5, -0.15, 0.95, 0.6];

/// The state is position, attitude quaternion (w, x, y, z) and velocity. The input is thrust over
/// mass, and body rates.
#[derive(Clone, Copy, Debug)]
pub struct QuadAvoid<I>(PhantomData<I>);

/// Predicts as the plant moves.
pub type Exact = QuadAvoid<Rk4>;
/// Solves by the real-time iteration, so it must be primed, and predicts with a cheaper integrator.
pub type Realtime = QuadAvoid<RealTime<Approximate<Rk3, Midpoint>>>;

impl<I: Integrator> Model<10, 4, 1> for QuadAvoid<I> {
    type Integrator = I;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        0.1
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; 10], u: [S; 4], _: Stage) -> [S; 10] {
        let ([_, _, _, w, i, j, k, vx, vy, vz], [thrust, p, q, r]) = (x, u);
        let (p, q, r, twice) = (p * 0.5, q * 0.5, r * 0.5, thrust * 2.0);
        [
            vx,
            vy,
            vz,
            -(p * i + q * j + r * k),
            p * w + r * j - q * k,
            q * w - r * i + p * k,
            r * w + q * i - p * j,
            (w * j + i * k) * twice,
            (j * k - w * i) * twice,
            thrust - (i.squared() + j.squared()) * twice - GRAVITY,
        ]
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<10, 4> {
        let state = [10.0, 10.0, 20.0, 10.0, 10.0, 10.0, 10.0, 2.0, 2.0, 2.0];
        Weights::new(state, [0.2, 1.0, 1.0, 1.0]).rest([GRAVITY, 0.0, 0.0, 0.0])
    }

    #[inline(always)]
    fn terminal(&self) -> Terminal<'_, 10> {
        Terminal::Scaled(5.0)
    }

    #[inline(always)]
    fn bounds(&self, _: Stage) -> Bounds<10, 4> {
        const LIMITS: [f32; 10] = [FREE, FREE, FREE, FREE, FREE, FREE, FREE, 2.5, 2.5, 2.5];
        Bounds::new()
            .input([2.0, -3.0, -3.0, -2.0], [18.0, 3.0, 3.0, 2.0])
            .state(const { super::negated(LIMITS) }, LIMITS)
    }

    #[inline(always)]
    fn terms<S: Scalar>(&self, x: [S; 10], _: [S; 4], _: Stage) -> [Term<S>; 1] {
        let [cx, cy, cz, radius] = SPHERE;
        let square = (x[0] - cx).squared() + (x[1] - cy).squared() + (x[2] - cz).squared();
        [Term::at_least(square.sqrt(), radius)]
    }
}

impl<I: Integrator> Scenario<10, 4, 10, 1> for QuadAvoid<I> {
    const MODEL: Self = Self(PhantomData);
    const REALTIME: Settings = Settings::new().budget(1);
    const STEPS: usize = 80;
    const START: [f64; 10] = [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];

    fn target(step: usize, _: usize) -> [f64; 10] {
        let [x, y, z] = if step < 40 { [3.0, 0.0, 1.0] } else { [0.0, 0.2, 1.2] };
        [x, y, z, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    }

    fn plant(x: [f64; 10], u: [f64; 4]) -> [f64; 10] {
        advance(&Exact::MODEL, x, u)
    }
}
