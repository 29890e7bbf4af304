//! Asks for the solver whose work is the same in every period.

use core::marker::PhantomData;

use super::integrators::{Discrete, Integrator, Rule, Scheme};
use super::kind::{Blank, Kept, Kind, Method};

/// Solves by the real-time iteration, with the integrator `I`: `RealTime<Rk4>`.
///
/// Each step is one linearisation, one Riccati recursion and three sweeps of vectors, so its worst
/// time is close to its mean. A [`budget`](crate::Settings::budget) sets another number of sweeps.
///
/// The plan follows the optimum, and is never tested, so a step reports
/// [`Tracking`](crate::Status::Tracking) or [`Lost`](crate::Status::Lost). Call
/// [`prime`](crate::mpc::Controller::prime) before the loop, so that there is an optimum to follow.
///
/// It goes outside [`Substeps`](super::Substeps), [`Approximate`](super::Approximate) and
/// [`Linear`](super::Linear).
#[derive(Clone, Copy, Debug)]
pub struct RealTime<I = Discrete>(PhantomData<I>);

impl<I: Integrator> Integrator for RealTime<I> {}

impl<I: Integrator> Scheme for RealTime<I> {
    const RULE: Rule = I::RULE;
    const JACOBIAN_RULE: Rule = I::JACOBIAN_RULE;
    const LINEAR: bool = I::LINEAR;
    type Kind = Following<I::Kind>;
}

/// The [`Kind`] of the real-time iteration, with the history of `K`.
pub struct Following<K>(PhantomData<K>);

impl<K: Kind> Kind for Following<K> {
    const METHOD: Method = Method::RealTime;
    type IfGeneral<X: Blank> = Kept<X, 0>;
    type IfLinear<X: Blank> = Kept<X, 0>;
    type IfAdmm<X: Blank> = Kept<X, 0>;
    type IfRealTime<X: Blank> = Kept<X, 1>;
    type History<X: Copy + Send + Sync> = K::History<X>;
}

/// Whether an integrator asks for the real-time iteration.
pub const fn is_real_time<I: Integrator>() -> bool {
    matches!(<I::Kind as Kind>::METHOD, Method::RealTime)
}
