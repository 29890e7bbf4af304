//! The stages of the sweeps of vectors, which reuse the recursion's gains.

use super::{Jacobians, Quadratic};
use crate::Real;
use crate::kernels::{add_product, dot};
use crate::mpc::problem::{Plans, Policy};

/// The memory that a sweep works in.
pub(in crate::mpc) struct Sweeping<'a, T, const NX: usize, const NU: usize, const N: usize> {
    pub plans: &'a mut Plans<T, NX, NU, N>,
    pub policy: &'a mut Policy<T, NX, NU, N>,
    pub jacobians: &'a mut Jacobians<T, NX, NU, N>,
    pub scratch: &'a mut Quadratic<T, NX, NU>,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Policy<T, NX, NU, N> {
    /// Backward: adds what the gradient in u_k is, under the feedback, in x_k and in u_{k−1}. The
    /// latter counts only where the input's change does.
    #[inline(always)]
    pub fn carry_back(&self, k: usize, gu: &[T; NU], gx: &mut [T; NX], gv: Option<&mut [T; NU]>) {
        let k = k.min(N - 1);
        unroll!(NX, |i| gx[i] += dot(&self.state_gains[k][i], gu));
        if let Some(gv) = gv {
            unroll!(NU, |i| gv[i] += dot(&self.change_gains[k][i], gu));
        }
    }

    /// Forward: the step in u_k, after those in x_k and in u_{k−1}.
    #[inline(always)]
    pub fn steer(&self, k: usize, dx: &[T; NX], last_du: Option<&[T; NU]>) -> [T; NU] {
        let k = k.min(N - 1);
        let mut du = self.steps[k];
        add_product(&mut du, &self.state_gains[k], dx);
        if let Some(last_du) = last_du {
            add_product(&mut du, &self.change_gains[k], last_du);
        }
        du
    }
}
