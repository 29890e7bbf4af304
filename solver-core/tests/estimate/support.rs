//! Small robots, and a textbook Kalman filter to hold the estimators against.

use std::array::from_fn;
use std::marker::PhantomData;

use fastrand::Rng;
use mbal::estimate::{Estimator, Filter, Noise, Prior, Range, Sensors, Window};
use mbal::mpc::{Bounds, Euler, Integrator, Linear, Model, Rk4, Stage, Timing, Weights};
use mbal::{Real, Scalar};

pub const DT: f32 = 0.125;
pub const NONE: f32 = f32::NAN;
pub const FREE: f32 = f32::INFINITY;

/// Place and speed, with an unknown force. It reads the place, and the speed plus a share of the force.
#[derive(Clone, Copy)]
pub struct Cart<I = Linear<Rk4>> {
    pub noise: Noise<2, 3>,
    pub prior: Prior<3>,
    pub range: Range<3>,
    /// The share of the force that reaches the cart, and that reaches the second sensor.
    pub coupling: [f32; 2],
    pub delay: f32,
    pub integrator: PhantomData<I>,
}

pub type CartFilter<T = f32> = Filter<Cart, T, 2, 1, 0, 2, 3>;
pub type CartWindow = Window<Cart, f32, 2, 1, 6, 0, 2, 3, 6>;

impl<I> Cart<I> {
    pub fn new(sensors: [f32; 2], process: [f32; 3]) -> Self {
        Self {
            noise: Noise::new(sensors, process),
            prior: Prior::new([0.0; 3], [1.0, 0.5, 0.25]),
            range: Range::new([-FREE; 3], [FREE; 3]),
            coupling: [1.0, 0.5],
            delay: 0.0,
            integrator: PhantomData,
        }
    }
}

pub fn cart() -> Cart {
    Cart::new([0.05, 0.2], [0.002, 0.01, 0.02])
}

impl<I: Integrator> Model<2, 1> for Cart<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, [_, speed]: [S; 2], [push]: [S; 1], _: Stage) -> [S; 2] {
        [speed, push]
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        Weights::new([4.0, 1.0], [1.0])
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        Bounds::new().input([-1.0], [1.0])
    }

    fn timing(&self) -> Timing {
        Timing::new().delay(self.delay)
    }
}

impl<I: Integrator> Sensors<2, 1, 0, 2, 3> for Cart<I> {
    fn readings<S: Scalar>(&self, [place, speed, force]: [S; 3], _: [S; 1]) -> [S; 2] {
        [place, speed + force * self.coupling[1]]
    }

    fn noise(&self) -> Noise<2, 3> {
        self.noise
    }

    fn prior(&self) -> Prior<3> {
        self.prior
    }

    fn dynamics_with<S: Scalar>(&self, z: [S; 3], [push]: [S; 1], stage: Stage) -> [S; 2] {
        let [x @ .., force] = z;
        self.dynamics(x, [push + force * self.coupling[0]], stage)
    }

    fn range(&self) -> Range<3> {
        self.range
    }
}

type Vector = [f64; 3];
type Matrix = [Vector; 3];

// In a build for tests, nalgebra would take most of a minute over a million steps.
fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// A·P·Aᵀ, for a symmetric P.
fn congruence(a: Matrix, p: Matrix) -> Matrix {
    let times = |m: Matrix, v: Vector| [dot(m[0], v), dot(m[1], v), dot(m[2], v)];
    [times(a, times(p, a[0])), times(a, times(p, a[1])), times(a, times(p, a[2]))]
}

/// The cart's exact motion over a time, in closed form.
pub fn moved([place, speed, force]: Vector, push: f64, t: f64) -> Vector {
    [place + t * speed + 0.5 * t * t * (force + push), speed + t * (force + push), force]
}

const ROWS: [Vector; 2] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.5]];

/// The cart's Kalman filter in `f64`, with the whole covariance and Joseph's form.
pub struct Textbook {
    pub mean: Vector,
    pub covariance: Matrix,
    noise: Noise<2, 3>,
}

impl Textbook {
    pub fn new<I>(cart: &Cart<I>) -> Self {
        let variances = cart.prior.deviations.map(|deviation| f64::from(deviation).powi(2));
        let covariance = from_fn(|i| from_fn(|j| f64::from(i == j) * variances[i]));
        Self { mean: cart.prior.state.map(f64::from), covariance, noise: cart.noise }
    }

    /// Over a share of a time step.
    pub fn predict(&mut self, push: f32, share: f64) {
        let t = share * f64::from(DT);
        self.mean = moved(self.mean, push.into(), t);
        let a = [[1.0, t, 0.5 * t * t], [0.0, 1.0, t], [0.0, 0.0, 1.0]];
        self.covariance = congruence(a, self.covariance);
        for i in 0..3 {
            self.covariance[i][i] += f64::from(self.noise.process[i]).powi(2) * share;
        }
    }

    pub fn correct(&mut self, readings: [f32; 2]) {
        for k in (0..2).filter(|&k| !readings[k].is_nan()) {
            let (row, noise) = (ROWS[k], f64::from(self.noise.sensors[k]).powi(2));
            let spread = self.covariance.map(|column| dot(column, row));
            let gain = spread.map(|entry| entry / (dot(row, spread) + noise));
            let error = f64::from(readings[k]) - dot(row, self.mean);
            let rest = from_fn(|i| from_fn(|j| f64::from(i == j) - gain[i] * row[j]));
            let kept = congruence(rest, self.covariance);
            self.mean = from_fn(|i| self.mean[i] + gain[i] * error);
            self.covariance = from_fn(|i| from_fn(|j| kept[i][j] + gain[i] * noise * gain[j]));
        }
    }

    /// The most by which an estimator's mean or covariance differs, in deviations.
    pub fn gap<T: Real>(&self, estimator: &impl Estimator<T, 1, 2, 3>) -> f64 {
        let (state, covariance) = (estimator.state(), estimator.covariance());
        let deviation = |i: usize| self.covariance[i][i].sqrt();
        let means = (0..3).map(|i| (state[i].into() - self.mean[i]) / deviation(i));
        let entries = (0..9).map(|k| (k / 3, k % 3)).map(|(i, j)| {
            (covariance[i][j].into() - self.covariance[i][j]) / (deviation(i) * deviation(j))
        });
        means.chain(entries).map(f64::abs).max_by(f64::total_cmp).unwrap()
    }
}

pub fn gaussian(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

/// A real cart, which is just as its model says.
pub struct Truth {
    pub z: Vector,
    noise: Noise<2, 3>,
    random: Rng,
}

impl Truth {
    pub fn new<I>(cart: &Cart<I>, seed: u64) -> Self {
        let (mut random, Prior { state, deviations, .. }) = (Rng::with_seed(seed), cart.prior);
        let z = from_fn(|i| f64::from(state[i]) + f64::from(deviations[i]) * gaussian(&mut random));
        Self { z, noise: cart.noise, random }
    }

    pub fn advance(&mut self, push: f32) {
        let (z, noise) = (moved(self.z, push.into(), DT.into()), self.noise.process);
        self.z = from_fn(|i| z[i] + f64::from(noise[i]) * gaussian(&mut self.random));
    }

    /// Each reading is missing with this chance.
    pub fn read(&mut self, missing: f64) -> [f32; 2] {
        from_fn(|i| {
            let noise = f64::from(self.noise.sensors[i]) * gaussian(&mut self.random);
            if self.random.f64() < missing { NONE } else { (dot(ROWS[i], self.z) + noise) as f32 }
        })
    }

    /// A push that keeps it near zero.
    pub fn homing(&self) -> f32 {
        -dot([1.0, 1.5, 1.0], self.z) as f32
    }
}

/// A tank that drains as the root of its level. It reads the level, and the level's arcsine.
pub struct Tank(pub f32);

impl Model<1, 1> for Tank {
    type Integrator = Euler;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, [level]: [S; 1], [flow]: [S; 1], _: Stage) -> [S; 1] {
        [flow - level.powf(0.5)]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }
}

impl Sensors<1, 1, 0, 2> for Tank {
    fn readings<S: Scalar>(&self, [level]: [S; 1], _: [S; 1]) -> [S; 2] {
        [level, level.asin()]
    }

    fn noise(&self) -> Noise<2, 1> {
        Noise::new([0.1; 2], [0.01])
    }

    fn prior(&self) -> Prior<1> {
        Prior::new([self.0], [0.1])
    }
}
