//! A model made from its equations alone, and the equations that several topics share.

use std::marker::PhantomData;

use mbal::mpc::{Bounds, Controller, Integrator, Model, Rk4, Stage, Term, Terminal, Weights};
use mbal::{Scalar, Settings};

pub trait Equations<const NX: usize, const NU: usize, const NC: usize = 0> {
    fn rate<S: Scalar>(&self, x: [S; NX], u: [S; NU], stage: Stage) -> [S; NX];

    fn terms<S: Scalar>(&self, _: [S; NX], _: [S; NU], _: Stage) -> [Term<S>; NC] {
        std::array::from_fn(|_| unreachable!("equations with terms must give them"))
    }
}

#[derive(Clone, Copy)]
pub struct Plant<E, I, const NX: usize, const NU: usize, const NC: usize> {
    pub equations: E,
    pub time_step: f32,
    pub weights: Weights<NX, NU>,
    pub bounds: Bounds<NX, NU>,
    pub terminal: Terminal<'static, NX>,
    integrator: PhantomData<I>,
}

/// A plant with no bounds, under `Rk4`.
pub fn plant<E: Equations<NX, NU, NC>, const NX: usize, const NU: usize, const NC: usize>(
    equations: E,
    time_step: f32,
    weights: Weights<NX, NU>,
) -> Plant<E, Rk4, NX, NU, NC> {
    let (bounds, terminal) = (Bounds::new(), Terminal::Stage);
    Plant { equations, time_step, weights, bounds, terminal, integrator: PhantomData }
}

impl<E: Equations<NX, NU, NC>, I: Integrator, const NX: usize, const NU: usize, const NC: usize>
    Plant<E, I, NX, NU, NC>
{
    pub fn under<J>(self) -> Plant<E, J, NX, NU, NC> {
        let Self { equations, time_step, weights, bounds, terminal, .. } = self;
        Plant { equations, time_step, weights, bounds, terminal, integrator: PhantomData }
    }

    pub fn inputs(self, min: [f32; NU], max: [f32; NU]) -> Self {
        Self { bounds: self.bounds.input(min, max), ..self }
    }

    pub fn states(self, min: [f32; NX], max: [f32; NX]) -> Self {
        Self { bounds: self.bounds.state(min, max), ..self }
    }

    pub fn ending(self, terminal: Terminal<'static, NX>) -> Self {
        Self { terminal, ..self }
    }

    pub fn controller<const N: usize>(self) -> Controller<Self, f32, NX, NU, N, NC> {
        Controller::new(self, Settings::new())
    }

    /// The cost of one state and one input under Q and R.
    pub fn tracking(&self, x: [f64; NX], target: [f32; NX], u: [f64; NU]) -> f64 {
        let half = |weight: f32, value: f64, wanted: f32| {
            0.5 * f64::from(weight) * (value - f64::from(wanted)).powi(2)
        };
        (0..NX).map(|i| half(self.weights.state[i], x[i], target[i])).sum::<f64>()
            + (0..NU).map(|i| half(self.weights.input[i], u[i], self.weights.rest[i])).sum::<f64>()
    }
}

impl<E: Equations<NX, NU, NC>, I: Integrator, const NX: usize, const NU: usize, const NC: usize>
    Model<NX, NU, NC> for Plant<E, I, NX, NU, NC>
{
    type Integrator = I;

    fn time_step(&self) -> f32 {
        self.time_step
    }

    fn dynamics<S: Scalar>(&self, x: [S; NX], u: [S; NU], stage: Stage) -> [S; NX] {
        self.equations.rate(x, u, stage)
    }

    fn weights(&self, _: Stage) -> Weights<NX, NU> {
        self.weights
    }

    fn terminal(&self) -> Terminal<'_, NX> {
        self.terminal
    }

    fn bounds(&self, _: Stage) -> Bounds<NX, NU> {
        self.bounds
    }

    fn terms<S: Scalar>(&self, x: [S; NX], u: [S; NU], stage: Stage) -> [Term<S>; NC] {
        self.equations.terms(x, u, stage)
    }
}

/// Position and heading, driven by speed and turn rate.
#[derive(Clone, Copy)]
pub struct Unicycle;

impl Equations<3, 2> for Unicycle {
    fn rate<S: Scalar>(&self, x: [S; 3], u: [S; 2], _: Stage) -> [S; 3] {
        [u[0] * x[2].cos(), u[0] * x[2].sin(), u[1]]
    }
}

pub fn unicycle() -> Plant<Unicycle, Rk4, 3, 2, 0> {
    plant(Unicycle, 0.1, Weights::new([5.0, 5.0, 1.0], [0.2; 2]))
        .inputs([-1.5; 2], [1.5; 2])
        .ending(Terminal::Scaled(5.0))
}

/// The cart's position, the pole's angle from upright, and their rates.
#[derive(Clone, Copy)]
pub struct CartPole;

impl Equations<4, 1> for CartPole {
    fn rate<S: Scalar>(&self, x: [S; 4], [u]: [S; 1], _: Stage) -> [S; 4] {
        let (s, c) = x[1].sin_cos();
        let a = (u + s * (x[3] * x[3] * 0.5 - c * 9.81) * 0.2) / (s * s * 0.2 + 1.0);
        [x[2], x[3], a, (s * 9.81 - c * a) * 2.0]
    }
}

pub fn cart_pole() -> Plant<CartPole, Rk4, 4, 1, 0> {
    plant(CartPole, 0.05, Weights::new([1.0, 10.0, 0.1, 0.1], [0.1]))
        .inputs([-15.0], [15.0])
        .ending(Terminal::Lqr)
}

/// Collects what went wrong, so that one run shows every bad case.
#[derive(Default)]
pub struct Misses(Vec<String>);

impl Misses {
    pub fn unless(&mut self, holds: bool, case: String) {
        self.0.extend((!holds).then_some(case));
    }

    #[track_caller]
    pub fn assert_none(self) {
        assert!(self.0.is_empty(), "{} wrong:\n{}", self.0.len(), self.0.join("\n"));
    }
}
