//! From a model's dynamics to one step in time.

use super::integrators::Rule;
use super::{Model, Scheme, Stage, duration, implicit};
use crate::kernels::{Affine, Gradient, Jacobian, Sparsity, traces, variables};
use crate::numbers::Dual;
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
    mut x: [T; NX],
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
    // For each evaluation: how far along the one before it is taken, and its share of the step.
    let (tableau, parts): (&[(f32, f32)], f32) = match rule.order {
        0 | 1 => (&[(0.0, 1.0)], 1.0),
        2 => (&[(0.0, 0.0), (0.5, 1.0)], 1.0),
        3 => (&[(0.0, 3.0), (4.0, 0.0), (8.0, 9.0)], 12.0),
        _ => (&[(0.0, 1.0), (3.0, 2.0), (3.0, 2.0), (6.0, 1.0)], 6.0),
    };
    let part = substep::<T>(dt, rule) / parts.into();
    for _ in 0..rule.steps {
        let (mut rate, mut next) = ([T::ZERO; NX], x);
        for &(reach, share) in core::hint::black_box(tableau) {
            let at: [T; NX] = tabulate(|i| x[i] + rate[i] * part * reach.into());
            rate = model.dynamics(at.map(Value), u.map(Value), stage).map(|value| value.0);
            next = tabulate(|i| next[i] + rate[i] * part * share.into());
        }
        x = if rule.order == 0 { rate } else { next };
    }
    x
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
        let rate = inlined!(|x| model.dynamics(x, u, stage));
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
    let (rule, dt) = (M::Integrator::SLOPE_RULE, duration(model, stage));
    if const { M::Integrator::SLOPE_RULE.is_direct() } {
        return differentiate(model, x, u, stage, dt.into());
    }
    let (mut x, mut whole, mut reached) = (*x, Affine::IDENTITY, Sparsity::NONE);
    if const { M::Integrator::SLOPE_RULE.is_implicit } {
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

/// What is known of the Jacobian that [`linearise`] gives. Once a model is inlined it is a
/// constant, and costs nothing.
#[derive(Clone, Copy)]
pub(crate) struct Shape<const NX: usize> {
    pub sparsity: Sparsity<NX>,
    /// The states whose derivative in themselves is one, since their rates do not lead back to them.
    pub ones: [bool; NX],
}

impl<const NX: usize> Shape<NX> {
    #[inline(always)]
    pub fn of<M: Model<NX, NU, NC>, T: Real, const NU: usize, const NC: usize>(
        model: &M,
        x: &[T; NX],
        u: &[T; NU],
        stage: Stage,
    ) -> Self {
        let (rule, mut x) = (M::Integrator::SLOPE_RULE, *x);
        if const { M::Integrator::SLOPE_RULE.is_implicit } {
            return Self { sparsity: Sparsity::ALL, ones: [false; NX] };
        }
        let (mut reached, mut rates) = (Sparsity::NONE, Sparsity::NONE);
        for _ in 0..steps(rule) {
            let ((at, u), dt) = (traces(&x, u), substep(duration(model, stage), rule));
            let rate = inlined!(|x| {
                let rate = model.dynamics(x, u, stage);
                rates = rates.with(&Sparsity::of(&rate));
                rate
            });
            let next = runge_kutta::<M::Integrator, _, NX, true>(at, dt, rate);
            (x, reached) = (array!(NX, |i| next[i].value.0), reached.with(&Sparsity::of(&next)));
        }
        let ones = match (rule.order, rule.steps) {
            (0, _) => [false; NX],
            (1, 1) => rates.hollow(),
            _ => rates.repeated().hollow(),
        };
        Self { sparsity: if rule.is_direct() { reached } else { reached.repeated() }, ones }
    }

    /// What holds for both.
    #[inline(always)]
    pub fn with(&self, other: &Self) -> Self {
        let ones = array!(NX, |i| self.ones[i] && other.ones[i]);
        Self { sparsity: self.sparsity.with(&other.sparsity), ones }
    }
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
    let (x, u) = variables(&array!(NX, |i| Value(x[i])), &array!(NU, |i| Value(u[i])));
    let rate = inlined!(|at: [Gradient<T, NX, NU>; NX]| {
        if const { M::Integrator::LINEAR || M::Integrator::SLOPE_RULE.order < 2 } {
            return model.dynamics(at, u, stage);
        }
        // Fresh variables keep the model's own operations sparse, however full `at` has become.
        let fresh = array!(NX, |i| Dual::state(at[i].value, i));
        Jacobian(model.dynamics(fresh, u, stage)).after(&at)
    });
    Jacobian(runge_kutta::<M::Integrator, _, NX, true>(x, dt, rate))
}

/// A rule's steps, hidden if there are several: unrolled, they would only fill flash.
#[inline(always)]
fn steps(rule: Rule) -> usize {
    if rule.steps == 1 { 1 } else { core::hint::black_box(rule.steps).max(1) }
}

#[inline(always)]
fn substep<T: Real>(dt: f32, rule: Rule) -> T {
    T::from(dt) / T::from(rule.steps as f32)
}

/// One explicit step.
#[inline(always)]
fn runge_kutta<I: Scheme, S: Scalar, const NX: usize, const FOR_SLOPES: bool>(
    x: [S; NX],
    dt: S::Real,
    mut rate: impl FnMut([S; NX]) -> [S; NX],
) -> [S; NX] {
    let k1 = rate(x);
    if const { order::<I>(FOR_SLOPES) == 0 } {
        return k1;
    }
    if const { order::<I>(FOR_SLOPES) == 1 } {
        return along(&x, &k1, dt);
    }
    if const { order::<I>(FOR_SLOPES) == 3 } {
        let third = dt / 3.0.into();
        let k2 = rate(along(&x, &k1, third));
        let k3 = rate(along(&x, &k2, third + third));
        return along(&x, &array!(NX, |i| k1[i] + k3[i] * 3.0), dt * 0.25.into());
    }
    let k2 = rate(along(&x, &k1, dt * S::Real::HALF));
    if const { order::<I>(FOR_SLOPES) == 2 } {
        return along(&x, &k2, dt);
    }
    let k3 = rate(along(&x, &k2, dt * S::Real::HALF));
    let k4 = rate(along(&x, &k3, dt));
    along(&x, &array!(NX, |i| k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i]), dt / 6.0.into())
}

const fn order<I: Scheme>(for_slopes: bool) -> u8 {
    if for_slopes { I::SLOPE_RULE.order } else { I::RULE.order }
}

#[inline(always)]
fn along<S: Scalar, const NX: usize>(x: &[S; NX], rate: &[S; NX], time: S::Real) -> [S; NX] {
    array!(NX, |i| x[i] + rate[i].scale(time))
}
