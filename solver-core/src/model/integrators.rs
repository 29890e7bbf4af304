//! The choices for a model's `Integrator`.

use core::marker::PhantomData;

use super::kind::{Affine, General, Kind, Separable};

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
    /// The same and more, as a type.
    type Kind: Kind;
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
            type Kind = General;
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
    type Kind = Affine;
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
    type Kind = Separable;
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
    type Kind = General;
}
