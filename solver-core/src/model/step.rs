//! From a model's dynamics to one step in time.

use super::{Model, Scheme, Stage, duration};
use crate::kernels::{Jacobian, variables};
use crate::unroll::tabulate;
use crate::{Real, Scalar, Value};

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
pub(crate) fn simulate<M, T, const NX: usize, const NU: usize, const NC: usize>(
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
pub(crate) fn integrate<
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

/// One step, with its derivatives.
#[inline(always)]
pub(crate) fn linearise<M, T, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    x: &[T; NX],
    u: &[T; NU],
    stage: Stage,
) -> Jacobian<T, NX, NU>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (x, u) = variables(&array!(NX, |i| Value(x[i])), &array!(NU, |i| Value(u[i])));
    Jacobian(integrate::<_, _, NX, NU, NC, true>(model, x, u, stage, duration(model, stage)))
}
