//! The quadratic model of the barrier function from one stage onward.

use crate::Real;
use crate::kernels::{Gradient, Hessian, Ldl, dot};
use crate::unroll::Loops;

/// The multiplier after a step δ is `estimate − weight·δ`.
#[derive(Clone, Copy, Default)]
pub(in crate::mpc) struct Multiplier<T> {
    pub estimate: T,
    pub weight: T,
}

/// gxᵀδx + guᵀδu + ½·(δx, δu)ᵀ·H·(δx, δu). Terms are added to the lower triangle of `h.xx` only.
#[derive(Clone)]
pub(in crate::mpc) struct Quadratic<T, const NX: usize, const NU: usize> {
    pub gx: [T; NX],
    pub gu: [T; NU],
    pub h: Hessian<T, NX, NU>,
}

impl<T: Real, const NX: usize, const NU: usize> Quadratic<T, NX, NU> {
    pub const ZERO: Self = Self {
        gx: [T::ZERO; NX],
        gu: [T::ZERO; NU],
        h: Hessian { xx: [[T::ZERO; NX]; NX], xu: [[T::ZERO; NU]; NX], uu: [[T::ZERO; NU]; NU] },
    };

    #[inline(always)]
    pub fn add_tracking(&mut self, q: &[T; NX], error: &[T; NX], r: &[T; NU], effort: &[T; NU]) {
        unroll!(NX, |i| {
            self.gx[i] += q[i] * error[i];
            self.h.xx[i][i] += q[i];
        });
        unroll!(NU, |i| {
            self.gu[i] += r[i] * effort[i];
            self.h.uu[i][i] += r[i];
        });
    }

    /// The Gauss-Newton part of φ(z), given φ′ and φ″.
    #[inline(always)]
    pub fn add_outer_product<L: Loops>(
        &mut self,
        z: &Gradient<T, NX, NU>,
        derivative: T,
        weight: T,
    ) {
        let (by_state, by_input) = (&z.dx.entries, &z.du.entries);
        within!(L, NX, z.dx.mask, |i| {
            let zi = by_state[i].0;
            self.gx[i] += derivative * zi;
            within!(L, NX, z.dx.mask, |j| if j <= i {
                self.h.xx[i][j] += weight * zi * by_state[j].0
            });
            within!(L, NU, z.du.mask, |j| self.h.xu[i][j] += weight * zi * by_input[j].0);
        });
        within!(L, NU, z.du.mask, |i| {
            let zi = by_input[i].0;
            self.gu[i] += derivative * zi;
            within!(L, NU, z.du.mask, |j| self.h.uu[i][j] += weight * (zi * by_input[j].0));
        });
    }

    /// Fills in the upper triangle of `h.xx`.
    #[inline(always)]
    pub fn mirror(&mut self) {
        rows!(NX, |i| unroll!(NX, |j| if j < i {
            self.h.xx[j][i] = self.h.xx[i][j]
        }));
    }

    /// Finds the gains and substitutes δu = step + gains·δx, which leaves the cost-to-go in `gx`
    /// and all of `h.xx`.
    #[inline(always)]
    pub fn eliminate(&mut self, factors: &Ldl<T, NU>, step: &[T; NU], gains: &mut [[T; NU]; NX]) {
        rows!(NX, |i| {
            let coupling = self.h.xu[i];
            let gain = factors.step(&coupling);
            gains[i] = gain;
            self.gx[i] += dot(&coupling, step);
            // What rounding loses of a stiff limit's curvature must not leave the rest negative.
            self.h.xx[i][i] *= T::ONE + T::from(4.0) * T::EPSILON;
            unroll!(NX, |j| if j <= i {
                let entry = self.h.xx[i][j] + dot(&gain, &self.h.xu[j]);
                self.h.xx[i][j] = entry;
                self.h.xx[j][i] = entry;
            });
        });
    }
}
