//! The infinite-horizon linear-quadratic regulator.

mod linearity;
mod offsets;
mod regulator;
mod riccati;
mod space;

pub(in crate::mpc) use linearity::check_linear;
pub(super) use regulator::{Regulator, Residual};
pub(super) use space::{Joint, Space, Square, States, StatesAndInputs};

use super::spare::Numbers;
use crate::kernels::{Fingerprint, Ldl, all_finite, widen};
use crate::model::{Model, Scheme, Stage, linear_plant, linearise_into, stretch};
use crate::unroll::{rolled, tabulate};
use crate::{Error, Fault, Real};

type Matrix<T, const R: usize, const C: usize> = [[T; C]; R];

/// A plant with diagonal weights.
#[repr(C)]
pub(in crate::mpc) struct Lqr<T, const NX: usize, const NU: usize> {
    pub a: Matrix<T, NX, NX>,
    pub b: Matrix<T, NX, NU>,
    pub q: [T; NX],
    pub r: [T; NU],
}

// SAFETY: its fields are arrays of `T`.
#[allow(unsafe_code)]
unsafe impl<T: Real, const NX: usize, const NU: usize> Numbers<T> for Lqr<T, NX, NU> {
    fn zero() -> Self {
        Self::ZERO
    }
}

/// A dot product. This is set-up work, so small code beats fast code.
#[inline(never)]
fn sum<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::ZERO, |sum, (&a, &b)| sum + a * b)
}

#[inline(never)]
fn column<T: Real, const R: usize, const C: usize>(m: &Matrix<T, R, C>, j: usize) -> [T; R] {
    tabulate(|i| m[i].get(j).copied().unwrap_or_default())
}

/// M·v, in little flash.
#[inline(never)]
pub(in crate::mpc) fn times<T: Real, const R: usize, const C: usize>(
    m: &Matrix<T, R, C>,
    v: &[T; C],
) -> [T; R] {
    tabulate(|i| sum(&m[i], v))
}

impl<T: Real, const NX: usize, const NU: usize> Lqr<T, NX, NU> {
    pub const ZERO: Self =
        Self { a: [[T::ZERO; NX]; NX], b: [[T::ZERO; NU]; NX], q: [T::ZERO; NX], r: [T::ZERO; NU] };

    /// Linearises about a state and the input at rest, with the length and weights of stage N − 1.
    /// Returns the result's fingerprint.
    #[inline(never)]
    pub fn fill<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        about: &[f32; NX],
    ) -> Result<Fingerprint, Error> {
        let stage = Stage::new(N - 1, N);
        let weights = model.weights(stage);
        let (x, u) = (widen(about), widen(&weights.rest));
        let next = if const { M::Integrator::LINEAR } {
            let plant = linear_plant::<M, T, NX, NU, NC>(model, stage);
            unroll!(NX, |i| {
                let row = &plant.0[i];
                visit!(row.each_state, |j, derivative| self.a[i][j] = derivative);
                visit!(row.each_input, |j, derivative| self.b[i][j] = derivative);
            });
            plant.value()
        } else {
            let mut b = [[T::ZERO; NX]; NU];
            let next = linearise_into(model, (&x, &u, stage), (&mut self.a, &mut b), &mut true);
            for i in rolled::<NX>() {
                self.b[i] = column(&b, i);
                for j in 0..i {
                    (self.a[i][j], self.a[j][i]) = (self.a[j][i], self.a[i][j]);
                }
            }
            next
        };
        let steps = stretch(model, stage);
        self.q = array!(NX, |i| (weights.state[i] * steps).into());
        self.r = array!(NU, |i| (weights.input[i] * steps).into());

        let mut fingerprint = Fingerprint::EMPTY;
        let mut finite = all_finite(&next);
        for part in [self.a.as_flattened(), self.b.as_flattened(), &self.q, &self.r] {
            fingerprint.add(part);
            finite &= core::hint::black_box(part).iter().all(|entry| entry.is_finite());
        }
        if finite { Ok(fingerprint) } else { Err(Error::new("dynamics", Fault::NotFinite)) }
    }

    /// Writes the gain K of u = K·x, by columns, and returns the factors of R + BᵀPB.
    pub fn gain(&self, p: &Matrix<T, NX, NX>, gain: &mut Matrix<T, NX, NU>) -> Ldl<T, NU> {
        Regulator::<States<NX>, T, NX, NU>::plain(self).gain(p, gain)
    }

    /// The diagonal of R + BᵀPB.
    pub fn input_curvature(&self, p: &Matrix<T, NX, NX>) -> [T; NU] {
        tabulate(|j| self.r[j] + sum(&column(&self.b, j), &times(p, &column(&self.b, j))))
    }

    /// A·x + B·u.
    #[inline(never)]
    pub fn advance(&self, x: &[T; NX], u: &[T; NU]) -> [T; NX] {
        tabulate(|i| sum(&self.a[i], x) + sum(&self.b[i], u))
    }

    /// Aᵀ·v and Bᵀ·v.
    pub fn pull_back(&self, v: &[T; NX]) -> ([T; NX], [T; NU]) {
        (tabulate(|j| sum(&column(&self.a, j), v)), tabulate(|j| sum(&column(&self.b, j), v)))
    }

    /// Takes the cost-to-go P one stage back, under a gain.
    pub fn step_back(&self, gain: &Matrix<T, NX, NU>, p: &mut Matrix<T, NX, NX>) {
        Regulator::<States<NX>, T, NX, NU>::plain(self).step_back(gain, p);
    }
}
