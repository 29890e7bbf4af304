//! The explicit Runge-Kutta rules.

use super::integrators::{Rule, Scheme};
use crate::unroll::tabulate;
use crate::{Real, Scalar};

/// A rule's explicit steps, with one call of `rate` in their code. Loops that `STAY_ROLLED` are
/// hidden from the compiler, which then cannot drop them either.
#[inline(always)]
pub(super) fn runge_kutta_loop<T: Real, const NX: usize, const STAY_ROLLED: bool>(
    rule: Rule,
    mut x: [T; NX],
    dt: f32,
    mut rate_at: impl FnMut(&[T; NX]) -> [T; NX],
) -> [T; NX] {
    // For each evaluation: how far along the one before it is taken, and its share of the step.
    let (tableau, parts): (&[(f32, f32)], f32) = match rule.order {
        0 | 1 => (&[(0.0, 1.0)], 1.0),
        2 => (&[(0.0, 0.0), (0.5, 1.0)], 1.0),
        3 => (&[(0.0, 3.0), (4.0, 0.0), (8.0, 9.0)], 12.0),
        _ => (&[(0.0, 1.0), (3.0, 2.0), (3.0, 2.0), (6.0, 1.0)], 6.0),
    };
    let part = substep::<T>(dt, rule) / parts.into();
    let along = inlined!(|x: &[T; NX], rate: &[T; NX], parts: f32| {
        let entry = inlined!(|i: usize| x[i] + rate[i] * part * parts.into());
        if const { STAY_ROLLED } { tabulate(entry) } else { array!(NX, |i| entry(i)) }
    });
    for _ in 0..rule.steps {
        let (mut rate, mut next) = ([T::ZERO; NX], x);
        for &(reach, share) in if STAY_ROLLED { core::hint::black_box(tableau) } else { tableau } {
            rate = rate_at(&along(&x, &rate, reach));
            next = along(&next, &rate, share);
        }
        x = if rule.order == 0 { rate } else { next };
    }
    x
}

#[inline(always)]
pub(super) fn substep<T: Real>(dt: f32, rule: Rule) -> T {
    T::from(dt) / T::from(rule.steps as f32)
}

/// One explicit step.
#[inline(always)]
pub(super) fn runge_kutta<I: Scheme, S: Scalar, const NX: usize, const FOR_JACOBIAN: bool>(
    x: [S; NX],
    dt: S::Real,
    mut rate: impl FnMut([S; NX]) -> [S; NX],
) -> [S; NX] {
    let k1 = rate(x);
    if const { order::<I>(FOR_JACOBIAN) == 0 } {
        return k1;
    }
    if const { order::<I>(FOR_JACOBIAN) == 1 } {
        return along(&x, &k1, dt);
    }
    if const { order::<I>(FOR_JACOBIAN) == 3 } {
        let third = dt / 3.0.into();
        let k2 = rate(along(&x, &k1, third));
        let k3 = rate(along(&x, &k2, third + third));
        return along(&x, &array!(NX, |i| k1[i] + k3[i] * 3.0), dt * 0.25.into());
    }
    let k2 = rate(along(&x, &k1, dt * S::Real::HALF));
    if const { order::<I>(FOR_JACOBIAN) == 2 } {
        return along(&x, &k2, dt);
    }
    let k3 = rate(along(&x, &k2, dt * S::Real::HALF));
    let k4 = rate(along(&x, &k3, dt));
    along(&x, &array!(NX, |i| k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i]), dt / 6.0.into())
}

const fn order<I: Scheme>(for_jacobian: bool) -> u8 {
    if for_jacobian { I::JACOBIAN_RULE.order } else { I::RULE.order }
}

#[inline(always)]
fn along<S: Scalar, const NX: usize>(x: &[S; NX], rate: &[S; NX], time: S::Real) -> [S; NX] {
    array!(NX, |i| x[i] + rate[i].scale(time))
}
