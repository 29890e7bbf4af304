//! The terms −λ·s·ψ(c/s) of nonlinear rescaling, with s = λ/k.
//!
//! Each ψ has ψ(0) = 0, ψ′(0) = 1 and ψ″ < 0. Below t = −½ it is continued by its own second-order
//! expansion, so that every point is allowed and the curvature is bounded.

use super::Expansion;
use crate::Real;

/// ψ(t) = ln(1 + t), the modified barrier.
pub(crate) fn logarithmic<T: Real>(c: T, multiplier: T, k: T) -> Expansion<T> {
    extrapolated(c, multiplier, k, log_psi)
}

/// ψ(t) = 1 − e⁻ᵗ.
pub(crate) fn exponential<T: Real>(c: T, multiplier: T, k: T) -> Expansion<T> {
    extrapolated(c, multiplier, k, |t| {
        let decay = (-t).exp();
        [-(-t).exp_m1(), decay, decay]
    })
}

/// ψ(t) = t/(1 + t).
pub(crate) fn hyperbolic<T: Real>(c: T, multiplier: T, k: T) -> Expansion<T> {
    extrapolated(c, multiplier, k, |t| {
        let ratio = T::ONE / (T::ONE + t);
        [t * ratio, ratio * ratio, (ratio + ratio) * ratio * ratio]
    })
}

/// The logarithm with no continuation: the Lagrangian barrier, which is infinite for c ≤ −s.
pub(crate) fn walled_log<T: Real>(c: T, multiplier: T, k: T) -> Expansion<T> {
    let t = k * c / multiplier;
    if t > -T::ONE { rescaled(multiplier, k, log_psi(t)) } else { Expansion::wall() }
}

fn log_psi<T: Real>(t: T) -> [T; 3] {
    let ratio = T::ONE / (T::ONE + t);
    [t.ln_1p(), ratio, ratio * ratio]
}

/// `psi` gives ψ, ψ′ and −ψ″.
fn extrapolated<T: Real>(c: T, multiplier: T, k: T, psi: impl Fn(T) -> [T; 3]) -> Expansion<T> {
    let t = (k * c / multiplier).at_most(T::ONE / T::MIN_POSITIVE);
    let joint = t.at_least(-T::HALF);
    let ([value, slope, bend], beyond) = (psi(joint), t - joint);
    let value = value + beyond * (slope - T::HALF * bend * beyond);
    rescaled(multiplier, k, [value, slope - bend * beyond, bend])
}

fn rescaled<T: Real>(multiplier: T, k: T, [value, slope, bend]: [T; 3]) -> Expansion<T> {
    Expansion {
        value: -multiplier * (multiplier / k) * value,
        estimate: multiplier * slope,
        weight: k * bend,
    }
}
