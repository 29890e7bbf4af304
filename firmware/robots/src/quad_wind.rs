//! The quadrotor of `quad-avoid`, flown from its sensors. It is heavier than its model, and in a wind.

use core::f32::consts::TAU;
use core::marker::PhantomData;

use mbal::estimate::{self, Noise, OffsetFree, Prior, Sensors};
use mbal::mpc::{
    Bounds, Integrator, Midpoint, Model, Rk4, Rotations, Stage, Term, Terminal, Timing, Weights,
    advance,
};
use mbal::{Real, Scalar, Settings};

use crate::scenarios::quad_avoid::{Exact, SPHERE};
use crate::scenarios::{GRAVITY, Scenario};

/// The seconds between steps.
pub const PERIOD: f32 = 0.02;
/// The steps in a flight.
pub const STEPS: usize = 400;
/// The steps from one reading of the position to the next.
pub const STEPS_A_FIX: usize = 5;
/// Where it starts.
pub const START: [f64; 10] = Exact::START;
/// Where it is to hover, on the far side of the sphere.
pub const TARGET: [f32; 10] = [3.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
/// The unknowns as they really are: a wind of a tenth of the weight, and 15% more mass.
pub const TRUE_UNKNOWNS: [f32; 3] = [-0.06 * GRAVITY, 0.08 * GRAVITY, 1.0 / 1.15];

/// Of the position in metres, and of each entry of the quaternion.
const SENSOR_NOISE: [f32; 7] = [0.02, 0.02, 0.02, 0.002, 0.002, 0.002, 0.002];
/// How far the plan stays from the sphere, for the estimate's error and the path between stages.
const MARGIN: f32 = 0.1;

/// Its unknowns are the wind's force over the mass along x and y, and the share of the thrust
/// that it gets. It reads its position and its attitude.
#[derive(Clone, Copy, Debug)]
pub struct QuadWind<I = Midpoint>(PhantomData<I>);

/// Its filter.
pub type Filter<I = Midpoint> = estimate::Filter<QuadWind<I>, f32, 10, 4, 1, 7, 13>;
/// Its controller, with the filter.
pub type Loop = estimate::Loop<OffsetFree<QuadWind, f32, 10, 4, 10, 1, 7, 13>, Filter>;

/// A loop that has not yet flown.
pub const fn new_loop() -> Loop {
    let settings = Settings::new().budget(2).stiffness(100.0).tolerance(1e-2);
    Loop::new(OffsetFree::new(QuadWind::MODEL, settings), Filter::new(QuadWind::MODEL))
}

impl<I> QuadWind<I> {
    /// The model.
    pub const MODEL: Self = Self(PhantomData);
}

#[inline(always)]
fn rates<S: Scalar>(x: [S; 10], [thrust, p, q, r]: [S; 4], unknowns: [S; 3]) -> [S; 10] {
    let [wind_x, wind_y, share] = unknowns;
    let mut rates = Exact::MODEL.dynamics(x, [thrust * share, p, q, r], Stage::new(0, 1));
    rates[7] += wind_x;
    rates[8] += wind_y;
    rates
}

impl<I: Integrator> Model<10, 4, 1> for QuadWind<I> {
    type Integrator = I;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        Exact::MODEL.time_step()
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; 10], u: [S; 4], stage: Stage) -> [S; 10] {
        Exact::MODEL.dynamics(x, u, stage)
    }

    #[inline(always)]
    fn weights(&self, stage: Stage) -> Weights<10, 4> {
        Exact::MODEL.weights(stage)
    }

    #[inline(always)]
    fn terminal(&self) -> Terminal<'_, 10> {
        Exact::MODEL.terminal()
    }

    #[inline(always)]
    fn bounds(&self, stage: Stage) -> Bounds<10, 4> {
        Exact::MODEL.bounds(stage)
    }

    #[inline(always)]
    fn terms<S: Scalar>(&self, x: [S; 10], _: [S; 4], _: Stage) -> [Term<S>; 1] {
        [Term::at_least(clearance([x[0], x[1], x[2]]), MARGIN)]
    }

    #[inline(always)]
    fn timing(&self) -> Timing {
        Timing::new().period(PERIOD)
    }

    #[inline(always)]
    fn rotations(&self) -> Rotations<10> {
        Rotations::new().quaternion(3)
    }
}

impl<I: Integrator> Sensors<10, 4, 1, 7, 13> for QuadWind<I> {
    #[inline(always)]
    fn readings<S: Scalar>(&self, z: [S; 13], _: [S; 4]) -> [S; 7] {
        let [position_and_attitude @ .., _, _, _, _, _, _] = z;
        position_and_attitude
    }

    #[inline(always)]
    fn noise(&self) -> Noise<7, 13> {
        let (attitude, speed, wind, share) = (2e-4, 2e-3, 2e-3, 2e-4);
        let process = [
            0.0, 0.0, 0.0, attitude, attitude, attitude, attitude, speed, speed, speed, wind, wind,
            share,
        ];
        Noise::new(SENSOR_NOISE, process).gate(5.0)
    }

    fn prior(&self) -> Prior<13> {
        let state = [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
        Prior::new(state, [0.5, 0.5, 0.5, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 1.0, 1.0, 0.2])
    }

    #[inline(always)]
    fn dynamics_with<S: Scalar>(&self, z: [S; 13], u: [S; 4], _: Stage) -> [S; 10] {
        let [x @ .., wind_x, wind_y, share] = z;
        rates(x, u, [wind_x, wind_y, share])
    }

    #[inline(always)]
    fn reading_rotations(&self) -> Rotations<7> {
        Rotations::new().quaternion(3)
    }
}

/// How far a position is from the sphere's surface.
#[inline(always)]
pub fn clearance<S: Scalar>([x, y, z]: [S; 3]) -> S {
    let [cx, cy, cz, radius] = SPHERE;
    ((x - cx).squared() + (y - cy).squared() + (z - cz).squared()).sqrt() - radius
}

struct RealQuadrotor;

impl Model<10, 4> for RealQuadrotor {
    type Integrator = Rk4;

    fn time_step(&self) -> f32 {
        PERIOD
    }

    fn dynamics<S: Scalar>(&self, x: [S; 10], u: [S; 4], _: Stage) -> [S; 10] {
        rates(x, u, TRUE_UNKNOWNS.map(S::from))
    }

    fn weights(&self, stage: Stage) -> Weights<10, 4> {
        Exact::MODEL.weights(stage)
    }
}

/// The real robot's state one period later.
pub fn plant(x: [f64; 10], u: [f64; 4]) -> [f64; 10] {
    advance(&RealQuadrotor, x, u)
}

/// The real robot's sensors. A seed gives the same noise on every target.
#[derive(Clone, Debug)]
pub struct Instruments(fastrand::Rng);

impl Instruments {
    /// Sensors whose noise has this seed.
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// The readings at a step, with NaN for the position between its fixes.
    pub fn read(&mut self, step: usize, state: &[f64; 10]) -> [f32; 7] {
        core::array::from_fn(|i| {
            let radius = Real::sqrt(-2.0 * Real::ln(1.0 - self.0.f32()));
            let noise = SENSOR_NOISE[i] * radius * Real::sin_cos(TAU * self.0.f32()).0;
            if i < 3 && !step.is_multiple_of(STEPS_A_FIX) {
                f32::NAN
            } else {
                state[i] as f32 + noise
            }
        })
    }
}
