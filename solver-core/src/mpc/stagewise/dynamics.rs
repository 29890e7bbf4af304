//! Products with one stage's A and B.

use super::Jacobians;
use crate::Real;
use crate::kernels::{Columns, Hessian, Stored};
use crate::model::{Model, Scheme};
use crate::mpc::problem::{Plan, Problem};
use crate::unroll::SMALL;

/// The dynamics linearised along a plan. A large model's product with a vector is a function of its
/// own, which the sweeps share.
pub(in crate::mpc) struct Dynamics<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    pub problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    /// A linear plant has none.
    pub jacobians: Option<&'a Jacobians<T, NX, NU, N>>,
    pub plan: &'a Plan<T, NX, NU, N>,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Dynamics<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// A·x + B·u at stage k.
    #[inline(always)]
    pub fn apply(&self, k: usize, x: &[T; NX], u: &[T; NU]) -> [T; NX] {
        if const { M::Integrator::LINEAR } {
            return self.problem.linear_plant(k).apply(x, u, &[T::NEGATIVE_ZERO; NX]);
        }
        match self.stored(k) {
            Some(stored) => stored.apply(x, u),
            None => [T::ZERO; NX],
        }
    }

    /// See [`Columns::congruence`].
    #[inline(always)]
    pub fn congruence(&self, k: usize, h: &mut Hessian<T, NX, NU>) {
        if const { M::Integrator::LINEAR } {
            self.problem.linear_plant(k).congruence(h);
        } else if let Some(stored) = self.stored(k) {
            stored.congruence(h);
        }
    }

    #[inline(always)]
    fn stored(&self, k: usize) -> Option<Stored<'_, T, NX, NU>> {
        let point = (&self.plan.states[k], &self.plan.inputs[k.min(N - 1)]);
        Some(self.jacobians?.stored(self.problem.model, point, k))
    }

    /// Replaces `v` by Aᵀ·v, and returns Bᵀ·v.
    #[inline(always)]
    pub fn pull_back(&self, k: usize, v: &mut [T; NX]) -> [T; NU] {
        if const { NX <= SMALL } { self.pull_back_here(k, v) } else { self.pull_back_apart(k, v) }
    }

    #[inline(never)]
    fn pull_back_apart(&self, k: usize, v: &mut [T; NX]) -> [T; NU] {
        self.pull_back_here(k, v)
    }

    #[inline(always)]
    fn pull_back_here(&self, k: usize, v: &mut [T; NX]) -> [T; NU] {
        let mut by_input = [T::ZERO; NU];
        if const { M::Integrator::LINEAR } {
            (*v, by_input) = self.problem.linear_plant(k).pull_back(v);
        } else if let Some(stored) = self.stored(k) {
            (*v, by_input) = stored.pull_back(v);
        }
        by_input
    }
}
