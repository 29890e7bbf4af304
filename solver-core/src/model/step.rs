//! From a model's dynamics to one step in time.

use super::integrators::Rule;
use super::runge_kutta::{runge_kutta, runge_kutta_loop, substep};
use super::{Model, Rates, Scheme, Shape, Size, Stage, duration, implicit};
use crate::kernels::{Affine, Function, Gradient, Jacobian, Sparsity, any, evaluate, jacobian};
use crate::numbers::Dual;
use crate::{Real, Value};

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
    let rule = M::Integrator::RULE;
    if const { M::Integrator::RULE.is_implicit } {
        return implicit::cross(model, x, &u, stage, dt, rule.steps, None);
    }
    let rate = inlined!(|x: &[T; NX]| {
        rates(model, x.map(Value), u.map(Value), stage).map(|value| value.0)
    });
    runge_kutta_loop::<T, NX, true>(rule, x, dt, rate)
}

/// The dynamics, for plain numbers.
#[inline(always)]
fn rates<M: Model<NX, NU, NC>, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    x: [Value<T>; NX],
    u: [Value<T>; NU],
    stage: Stage,
) -> [Value<T>; NX] {
    if const { Size::<M, NX, NU, NC>::IS_LARGE } {
        evaluate(&Rates(model, stage), &x, &u)
    } else {
        Rates(model, stage).at(x, u)
    }
}

/// The state `dt` later. A discrete model always takes its whole step.
#[inline(always)]
pub(crate) fn integrate<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const NC: usize,
>(
    model: &M,
    x: &[T; NX],
    u: &[T; NU],
    stage: Stage,
    dt: f32,
) -> [T; NX] {
    let rule = M::Integrator::RULE;
    if const { M::Integrator::RULE.is_implicit } {
        return implicit::cross(model, *x, u, stage, dt, rule.steps, None);
    }
    let (mut x, u) = (array!(NX, |i| Value(x[i])), array!(NU, |i| Value(u[i])));
    for _ in 0..steps(rule) {
        let rate = inlined!(|x| rates(model, x, u, stage));
        x = runge_kutta::<M::Integrator, _, NX, false>(x, substep(dt, rule), rate);
    }
    array!(NX, |i| x[i].0)
}

/// The same, with its derivatives.
#[inline(always)]
pub(crate) fn linearise<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const NC: usize,
>(
    model: &M,
    x: &[T; NX],
    u: &[T; NU],
    stage: Stage,
) -> Jacobian<T, NX, NU> {
    if const { Size::<M, NX, NU, NC>::IS_LARGE } {
        linearise_apart(model, x, u, stage)
    } else {
        linearise_here(model, x, u, stage)
    }
}

#[inline(never)]
fn linearise_apart<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    x: &[T; NX],
    u: &[T; NU],
    stage: Stage,
) -> Jacobian<T, NX, NU>
where
    M: Model<NX, NU, NC>,
{
    linearise_here(model, x, u, stage)
}

#[inline(always)]
fn linearise_here<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    x: &[T; NX],
    u: &[T; NU],
    stage: Stage,
) -> Jacobian<T, NX, NU>
where
    M: Model<NX, NU, NC>,
{
    let (rule, dt) = (M::Integrator::JACOBIAN_RULE, duration(model, stage));
    if const { M::Integrator::JACOBIAN_RULE.is_direct() } {
        return differentiate(model, x, u, stage, dt.into());
    }
    let (mut x, mut whole, mut reached) = (*x, Affine::IDENTITY, Sparsity::NONE);
    if const { M::Integrator::JACOBIAN_RULE.is_implicit } {
        x = implicit::cross(model, x, u, stage, dt, rule.steps, Some(&mut whole));
        return whole.masked(&x, &Sparsity::ALL);
    }
    // Each step starts from fresh variables, so that its masks stay constants inside the loop.
    for taken in 0..steps(rule) {
        let step = differentiate(model, &x, u, stage, substep(dt, rule));
        if taken == 0 && rule.order > 0 {
            whole.store(&step);
        } else {
            whole.follow_with(&step);
        }
        (x, reached) = (step.value(), reached.with(&Sparsity::of(&step.0)));
    }
    whole.masked(&x, &reached.repeated())
}

/// Writes a step's A and B by columns, and returns the next state. Only the entries of the model's
/// usual [`Shape`] are written, until a Jacobian with others has made the masks `vary`.
#[inline(never)]
pub(crate) fn linearise_into<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    (x, u, stage): (&[T; NX], &[T; NU], Stage),
    (a, b): (&mut [[T; NX]; NX], &mut [[T; NX]; NU]),
    vary: &mut bool,
) -> [T; NX]
where
    M: Model<NX, NU, NC>,
{
    let (Shape { sparsity, ones }, dynamics) = (Shape::usual(model), linearise(model, x, u, stage));
    *vary |= !Sparsity::of(&dynamics.0).is_same(&sparsity)
        | any(&array!(NX, |i| ones[i] & (dynamics.0[i].dx.entries[i].0 != T::ONE)));
    if *vary {
        a.as_flattened_mut().fill(T::ZERO);
        b.as_flattened_mut().fill(T::ZERO);
    }
    dynamics.write_columns(a, b);
    dynamics.value()
}

/// A linear plant's A and B at a stage, and c as the value.
#[inline(always)]
pub(crate) fn linear_plant<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    stage: Stage,
) -> Jacobian<T, NX, NU>
where
    M: Model<NX, NU, NC>,
{
    let (shape, mut plant) = (Shape::usual(model), at_the_origin::<M, T, NX, NU, NC>(model, stage));
    if const { Shape::is_traced::<M, NU, NC>() } {
        shape.sparsity.impose(&mut plant);
    }
    plant
}

/// Inlining is only hinted at, so the compiler works the entries out once. If they come out as
/// constants, it then copies them to each use.
#[inline]
fn at_the_origin<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    stage: Stage,
) -> Jacobian<T, NX, NU>
where
    M: Model<NX, NU, NC>,
{
    linearise(model, &[T::NEGATIVE_ZERO; NX], &[T::NEGATIVE_ZERO; NU], stage)
}

#[inline(always)]
fn differentiate<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const NC: usize,
>(
    model: &M,
    x: &[T; NX],
    u: &[T; NU],
    stage: Stage,
    dt: T,
) -> Jacobian<T, NX, NU> {
    // A large model's are made in loops, which `variables` would unroll.
    let start = array!(NX, |i| Dual::state(Value(x[i]), i));
    let inputs = array!(NU, |i| Dual::input(Value(u[i]), i));
    let rate = inlined!(|at: [Gradient<T, NX, NU>; NX]| {
        if const { Size::<M, NX, NU, NC>::IS_LARGE } {
            let point = array!(NX, |i| at[i].value.0);
            let mut rates = Jacobian(jacobian(&Rates(model, stage), &point, u));
            if const { M::Integrator::JACOBIAN_RULE.order > 1 } {
                rates.compose(&at);
            }
            return rates.0;
        }
        if const { M::Integrator::LINEAR || M::Integrator::JACOBIAN_RULE.order < 2 } {
            return model.dynamics(at, inputs, stage);
        }
        // Fresh variables keep the model's own operations sparse, however full `at` has become.
        let fresh = array!(NX, |i| Dual::state(at[i].value, i));
        Jacobian(model.dynamics(fresh, inputs, stage)).after(&at)
    });
    Jacobian(runge_kutta::<M::Integrator, _, NX, true>(start, dt, rate))
}

/// A rule's steps, hidden if there are several: unrolled, they would only fill flash.
#[inline(always)]
fn steps(rule: Rule) -> usize {
    if rule.steps == 1 { 1 } else { core::hint::black_box(rule.steps).max(1) }
}
