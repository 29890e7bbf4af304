//! Holding a model that is declared linear to its word.

use super::Lqr;
use crate::kernels::Fingerprint;
use crate::model::{Model, Stage, simulate};
use crate::unroll::{rolled, tabulate};
use crate::{Error, Fault, Real};

/// What makes the probes' states, and their inputs, irregular.
const SHIFTS: [f32; 2] = [1.3, -0.7];

/// An entry of a probe.
#[inline(always)]
fn entry<T: Real>(scale: f32, index: usize, shift: f32) -> T {
    T::from(scale / (index as f32 + shift))
}

/// Tests every stage against the linearisation about a state, and returns that one's fingerprint.
#[inline(always)]
pub(in crate::mpc) fn check_linear<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    model: &M,
    about: &[f32; NX],
) -> Result<Fingerprint, Error>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    // Each half has a frame of its own, so that the stack holds one at a time.
    let mut expected = [[T::ZERO; 2]; NX];
    let fingerprint = predict::<M, T, NX, NU, N, NC>(model, about, &mut expected)?;
    probe::<M, T, NX, NU, N, NC>(model, &expected).map(|()| fingerprint)
}

/// Writes how far a unit probe moves each state, and the size of that state's derivatives.
#[inline(never)]
fn predict<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    model: &M,
    about: &[f32; NX],
    expected: &mut [[T; 2]; NX],
) -> Result<Fingerprint, Error>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let mut lqr = Lqr::<T, NX, NU>::ZERO;
    let fingerprint = lqr.fill::<M, N, NC>(model, about)?;
    for i in rolled::<NX>() {
        add_row(&mut expected[i], &lqr.a[i], SHIFTS[0]);
        add_row(&mut expected[i], &lqr.b[i], SHIFTS[1]);
    }
    Ok(fingerprint)
}

#[inline(never)]
fn add_row<T: Real>([sum, size]: &mut [T; 2], derivatives: &[T], shift: f32) {
    for (j, &derivative) in derivatives.iter().enumerate() {
        (*sum, *size) = (*sum + derivative * entry(1.0, j, shift), *size + derivative.abs());
    }
}

#[inline(never)]
fn probe<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    model: &M,
    expected: &[[T; 2]; NX],
) -> Result<(), Error>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let mut offset = [T::ZERO; NX];
    for probe in 0..=N.max(2) {
        let scale = if probe % 2 == 0 { 3.0 } else { -3.0 } * probe as f32 / N as f32;
        let x = tabulate(|i| entry(scale, i, SHIFTS[0]));
        let u = tabulate(|i| entry(scale, i, SHIFTS[1]));
        let next = simulate(model, x, u, Stage::new(probe % N, N), model.time_step());
        if probe == 0 {
            offset = next;
        }
        for i in rolled::<NX>() {
            let [derivative, size] = expected[i];
            let error = (next[i] - offset[i] - derivative * scale.into()).abs();
            if !error.is_finite() {
                return Err(Error::new("dynamics", Fault::NotFinite).at(i));
            } else if error > T::from(1e-4) * (offset[i].abs() + size) {
                return Err(Error::new("dynamics", Fault::NotLinear).at(i));
            }
        }
    }
    Ok(())
}
