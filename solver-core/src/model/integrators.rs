//! The choices for a model's `Integrator`.

use core::marker::PhantomData;

use super::kind::{Affine, General, Kind, Separable};

/// [`Rk4`], [`Rk3`], [`Midpoint`], [`Euler`], [`Implicit`], [`Discrete`], or one of them inside
/// [`Substeps`], [`Linear`], [`Admm`], [`Approximate`] or [`RealTime`](super::RealTime).
pub trait Integrator: Scheme {}

/// What an [`Integrator`] tells the solver. It cannot be named outside the crate.
pub trait Scheme {
    /// How a stage is predicted.
    const RULE: Rule;
    /// The rule whose derivatives are used.
    const JACOBIAN_RULE: Rule = Self::RULE;
    /// Whether the dynamics are linear and time-invariant.
    const LINEAR: bool;
    /// The same and more, as a type.
    type Kind: Kind;
}

/// A way to cross one stage.
#[derive(Clone, Copy)]
pub struct Rule {
    /// The order of the Runge-Kutta method, or zero for dynamics that are already discrete.
    pub order: u8,
    pub is_implicit: bool,
    /// The equal steps that it takes.
    pub steps: usize,
}

impl Rule {
    const fn explicit(order: u8) -> Self {
        Self { order, is_implicit: false, steps: 1 }
    }

    const fn repeated(self, times: usize) -> Self {
        assert!(times > 0, "`Substeps<I, K>` needs a K of one or more");
        Self { steps: self.steps * times, ..self }
    }

    /// `==`, for constants.
    pub const fn is(self, other: Self) -> bool {
        self.order == other.order
            && self.is_implicit == other.is_implicit
            && self.steps == other.steps
    }

    /// Whether it is straight-line code, which automatic derivatives can run through.
    pub const fn is_direct(self) -> bool {
        !self.is_implicit && self.steps == 1
    }
}

macro_rules! integrators {
    ($($(#[$doc:meta])* $name:ident = $rule:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}

        impl Integrator for $name {}

        impl Scheme for $name {
            const RULE: Rule = $rule;
            const LINEAR: bool = false;
            type Kind = General;
        }
    )*};
}

integrators! {
    /// The dynamics give the next state.
    Discrete = Rule::explicit(0);
    /// Euler's method: one evaluation a step.
    Euler = Rule::explicit(1);
    /// The midpoint method: two evaluations a step.
    Midpoint = Rule::explicit(2);
    /// Heun's third-order method: three evaluations a step.
    Rk3 = Rule::explicit(3);
    /// The classical Runge-Kutta method: four evaluations a step.
    Rk4 = Rule::explicit(4);
    /// A second-order method for stiff plants. It damps a mode that is far faster than the time
    /// step, where the others blow up. A step solves two systems of `NX` equations, by Newton's method.
    Implicit = Rule { order: 2, is_implicit: true, steps: 1 };
}

/// Crosses each stage in `K` equal steps of the integrator `I`: `Substeps<Rk4, 4>`.
///
/// The input is held, and limits are only kept at the stages.
#[derive(Clone, Copy, Debug)]
pub struct Substeps<I, const K: usize>(PhantomData<I>);

impl<I: Integrator, const K: usize> Integrator for Substeps<I, K> {}

impl<I: Integrator, const K: usize> Scheme for Substeps<I, K> {
    const RULE: Rule = I::RULE.repeated(K);
    const JACOBIAN_RULE: Rule = I::JACOBIAN_RULE.repeated(K);
    const LINEAR: bool = I::LINEAR;
    type Kind = I::Kind;
}

/// Declares that the dynamics are A·x + B·u + c, the same at every stage: `Linear<Rk4>`.
///
/// The controller then factorises once, at set-up, and most steps cost only a few sweeps of
/// vectors. Their working memory is about 52 numbers a stage.
#[derive(Clone, Copy, Debug)]
pub struct Linear<I = Discrete>(PhantomData<I>);

impl<I: Integrator> Integrator for Linear<I> {}

impl<I: Integrator> Scheme for Linear<I> {
    const RULE: Rule = I::RULE;
    const LINEAR: bool = true;
    type Kind = Affine;
}

/// Declares the dynamics linear, as [`Linear`] does, and solves by alternating directions: `Admm<Rk4>`.
///
/// An iteration is then several times cheaper while cones or many bounds are active, and gains less.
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
    const RULE: Rule = I::RULE;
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
#[doc(alias = "inexact_jacobian")]
#[derive(Clone, Copy, Debug)]
pub struct Approximate<I, S>(PhantomData<(I, S)>);

impl<I: Integrator, S: Integrator> Integrator for Approximate<I, S> {}

impl<I: Integrator, S: Integrator> Scheme for Approximate<I, S> {
    const RULE: Rule = I::RULE;
    const JACOBIAN_RULE: Rule = {
        assert!(
            S::RULE.order > 0 && S::RULE.order <= I::RULE.order,
            "`Approximate<I, S>` needs a continuous S no finer than I"
        );
        S::RULE
    };
    const LINEAR: bool = false;
    type Kind = General;
}
