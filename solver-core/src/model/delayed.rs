//! Memory for a long delay.

use core::marker::PhantomData;

use super::integrators::Rule;
use super::integrators::{Integrator, Scheme};
use super::kind::{Blank, Kind, Method};

/// The integrator `I`, with room for a [`delay`](super::Timing::delay) of up to `PERIODS` periods
/// in place of eight: `Delayed<Rk4, 30>`, or `Delayed<Linear<Rk4>, 30>`. It goes outermost.
///
/// The controller keeps one input for each of those periods.
#[derive(Clone, Copy, Debug)]
pub struct Delayed<I, const PERIODS: usize>(PhantomData<I>);

impl<I: Integrator, const PERIODS: usize> Integrator for Delayed<I, PERIODS> {}

impl<I: Integrator, const PERIODS: usize> Scheme for Delayed<I, PERIODS> {
    const RULE: Rule = I::RULE;
    const JACOBIAN_RULE: Rule = I::JACOBIAN_RULE;
    const LINEAR: bool = I::LINEAR;
    type Kind = Remembering<I::Kind, PERIODS>;
}

/// The [`Kind`] `K`, with a history of another length.
pub struct Remembering<K, const PERIODS: usize>(PhantomData<K>);

impl<K: Kind, const PERIODS: usize> Kind for Remembering<K, PERIODS> {
    const METHOD: Method = K::METHOD;
    type IfGeneral<X: Blank> = K::IfGeneral<X>;
    type IfLinear<X: Blank> = K::IfLinear<X>;
    type IfAdmm<X: Blank> = K::IfAdmm<X>;
    type IfRealTime<X: Blank> = K::IfRealTime<X>;
    type History<X: Copy + Send + Sync> = [X; PERIODS];
}
