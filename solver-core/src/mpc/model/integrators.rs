//! From a model's dynamics to one step in time.

use core::marker::PhantomData;

use super::{Model, Stage};
use crate::mpc::admm::Splitting;
use crate::mpc::cached::Cache;
use crate::mpc::shortcut::{NoCache, Shortcut};
use crate::unroll::tabulate;
use crate::{Real, Scalar, Value};

/// [`Rk4`], [`Rk3`], [`Midpoint`], [`Euler`], [`Discrete`], or one of them inside [`Linear`],
/// [`Admm`] or [`Approximate`].
pub trait Integrator: Scheme {}

/// What an [`Integrator`] tells the solver. It cannot be named outside the crate.
pub trait Scheme {
    /// The order of the Runge-Kutta method, or zero for dynamics that are already discrete.
    const ORDER: u8;
    /// The order of the method whose derivatives are used.
    const SLOPE_ORDER: u8 = Self::ORDER;
    /// Whether the dynamics are linear and time-invariant.
    const LINEAR: bool;
    /// Whether they are solved by alternating directions.
    const ADMM: bool = false;
    /// What the controller keeps in order to exploit that.
    type Cache<T: Real, const NX: usize, const NU: usize>: Shortcut<T, NX, NU>;
}

macro_rules! integrators {
    ($($(#[$doc:meta])* $name:ident = $order:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}

        impl Integrator for $name {}

        impl Scheme for $name {
            const ORDER: u8 = $order;
            const LINEAR: bool = false;
            type Cache<T: Real, const NX: usize, const NU: usize> = NoCache;
        }
    )*};
}

integrators! {
    /// The dynamics give the next state.
    Discrete = 0;
    /// Euler's method: one evaluation a step.
    Euler = 1;
    /// The midpoint method: two evaluations a step.
    Midpoint = 2;
    /// Heun's third-order method: three evaluations a step.
    Rk3 = 3;
    /// The classical Runge-Kutta method: four evaluations a step.
    Rk4 = 4;
}

/// Declares that the dynamics are A·x + B·u + c, the same at every stage: `Linear<Rk4>`.
///
/// The controller then factorises once, at set-up, and most steps cost only a few sweeps of
/// vectors. That takes about 4 KB more memory in `f32`.
#[derive(Clone, Copy, Debug)]
pub struct Linear<I = Discrete>(PhantomData<I>);

impl<I: Integrator> Integrator for Linear<I> {}

impl<I: Integrator> Scheme for Linear<I> {
    const ORDER: u8 = I::ORDER;
    const LINEAR: bool = true;
    type Cache<T: Real, const NX: usize, const NU: usize> = Cache<T, NX, NU>;
}

/// Declares the dynamics linear, as [`Linear`] does, and solves by alternating directions: `Admm<Rk4>`.
///
/// An iteration is then several times cheaper while cones or many bounds are in play, and gains less.
/// It suits a budget of a few iterations, where a nearly optimal plan will do. The first input is
/// projected on its own limits and, if it can meet both, on those of the next state. A solve that has settled reports
/// [`Stalled`](crate::Status::Stalled), never `Solved`.
///
/// The limits must be hard and should be convex: bounds on states and inputs, and terms of the state
/// alone or the input alone. Set-up names anything else in an error.
#[derive(Clone, Copy, Debug)]
pub struct Admm<I = Discrete>(PhantomData<I>);

impl<I: Integrator> Integrator for Admm<I> {}

impl<I: Integrator> Scheme for Admm<I> {
    const ORDER: u8 = I::ORDER;
    const LINEAR: bool = true;
    const ADMM: bool = true;
    type Cache<T: Real, const NX: usize, const NU: usize> = Splitting<T, NX, NU>;
}

/// Predicts with the integrator `I`, but takes derivatives from the cheaper `S`:
/// `Approximate<Rk4, Midpoint>`.
///
/// Plans and their violations are as accurate as `I` makes them, and iterations cost about what
/// they do with `S`. The plan is only nearly optimal, so a solve that has converged reports
/// [`Stalled`](crate::Status::Stalled), never `Solved`. A [`tolerance`](crate::Settings::tolerance)
/// of about 1e-2 saves the iterations that could gain nothing.
#[derive(Clone, Copy, Debug)]
pub struct Approximate<I, S>(PhantomData<(I, S)>);

impl<I: Integrator, S: Integrator> Integrator for Approximate<I, S> {}

impl<I: Integrator, S: Integrator> Scheme for Approximate<I, S> {
    const ORDER: u8 = I::ORDER;
    const SLOPE_ORDER: u8 = {
        assert!(
            S::ORDER > 0 && S::ORDER <= I::ORDER,
            "`Approximate<I, S>` needs a continuous S no finer than I"
        );
        S::ORDER
    };
    const LINEAR: bool = false;
    type Cache<T: Real, const NX: usize, const NU: usize> = NoCache;
}

/// The state one time step later, by the model's own integrator: a plant to simulate against.
pub fn advance<M, T, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    x: [T; NX],
    u: [T; NU],
) -> [T; NX]
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    simulate(model, x, u, Stage::new(0, 1), model.time_step())
}

/// [`integrate`] for work outside the solver's loops, in a fraction of the flash.
#[inline(never)]
pub(in crate::mpc) fn simulate<M, T, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    x: [T; NX],
    u: [T; NU],
    stage: Stage,
    dt: f32,
) -> [T; NX]
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    // For each evaluation: how far along the one before it is taken, and its share of the step.
    let (tableau, parts): (&[(f32, f32)], f32) = match M::Integrator::ORDER {
        0 | 1 => (&[(0.0, 1.0)], 1.0),
        2 => (&[(0.0, 0.0), (0.5, 1.0)], 1.0),
        3 => (&[(0.0, 3.0), (4.0, 0.0), (8.0, 9.0)], 12.0),
        _ => (&[(0.0, 1.0), (3.0, 2.0), (3.0, 2.0), (6.0, 1.0)], 6.0),
    };
    let (part, mut rate, mut next) = (T::from(dt) / parts.into(), [T::ZERO; NX], x);
    for &(reach, share) in core::hint::black_box(tableau) {
        let at: [T; NX] = tabulate(|i| x[i] + rate[i] * part * reach.into());
        rate = model.dynamics(at.map(Value), u.map(Value), stage).map(|value| value.0);
        next = tabulate(|i| next[i] + rate[i] * part * share.into());
    }
    if M::Integrator::ORDER == 0 { rate } else { next }
}

/// The state `dt` later. A discrete model always takes its whole step.
#[inline(always)]
pub(in crate::mpc) fn integrate<
    M,
    S,
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const FOR_SLOPES: bool,
>(
    model: &M,
    x: [S; NX],
    u: [S; NU],
    stage: Stage,
    dt: f32,
) -> [S; NX]
where
    M: Model<NX, NU, NC>,
    S: Scalar,
{
    let dt = S::Real::from(dt);
    let k1 = model.dynamics(x, u, stage);
    if const { order::<M::Integrator>(FOR_SLOPES) == 0 } {
        return k1;
    }
    if const { order::<M::Integrator>(FOR_SLOPES) == 1 } {
        return along(&x, &k1, dt);
    }
    if const { order::<M::Integrator>(FOR_SLOPES) == 3 } {
        let third = dt / 3.0.into();
        let k2 = model.dynamics(along(&x, &k1, third), u, stage);
        let k3 = model.dynamics(along(&x, &k2, third + third), u, stage);
        return along(&x, &array!(NX, |i| k1[i] + k3[i] * 3.0), dt * 0.25.into());
    }
    let k2 = model.dynamics(along(&x, &k1, dt * S::Real::HALF), u, stage);
    if const { order::<M::Integrator>(FOR_SLOPES) == 2 } {
        return along(&x, &k2, dt);
    }
    let k3 = model.dynamics(along(&x, &k2, dt * S::Real::HALF), u, stage);
    let k4 = model.dynamics(along(&x, &k3, dt), u, stage);
    along(&x, &array!(NX, |i| k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i]), dt / 6.0.into())
}

const fn order<I: Scheme>(for_slopes: bool) -> u8 {
    if for_slopes { I::SLOPE_ORDER } else { I::ORDER }
}

#[inline(always)]
fn along<S: Scalar, const NX: usize>(x: &[S; NX], rate: &[S; NX], time: S::Real) -> [S; NX] {
    array!(NX, |i| x[i] + rate[i].scale(time))
}
