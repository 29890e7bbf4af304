//! Products with one stage's A and B.

use super::slopes::Slopes;
use crate::Real;
use crate::kernels::{Affine, Hessian, Jacobian};
use crate::model::{Model, Scheme};
use crate::mpc::problem::{Plan, Problem};
use crate::unroll::SMALL;

/// The dynamics linearised along a plan. A large model's product with a vector is a function of its
/// own, which the sweeps share.
pub(super) struct Dynamics<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    slopes: Option<&'a Slopes<T, NX, NU, N>>,
    plan: &'a Plan<T, NX, NU, N>,
}

impl<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Dynamics<'a, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Only a linear plant has no slopes. Asking here spares every later read the question.
    #[inline(always)]
    pub fn new(
        problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
        slopes: Option<&'a Slopes<T, NX, NU, N>>,
        plan: &'a Plan<T, NX, NU, N>,
    ) -> Option<Self> {
        (M::Integrator::LINEAR || slopes.is_some()).then_some(Self { problem, slopes, plan })
    }

    /// A and B at stage k, with no code for their zeros and ones.
    #[inline(always)]
    pub fn at(&self, k: usize) -> Jacobian<T, NX, NU> {
        if const { M::Integrator::LINEAR } {
            return self.problem.linearise(&[T::NEGATIVE_ZERO; NX], &[T::NEGATIVE_ZERO; NU], k);
        }
        self.reader(k)()
    }

    /// See [`Jacobian::congruence`].
    #[inline(always)]
    pub fn congruence(&self, k: usize, h: &mut Hessian<T, NX, NU>) {
        if const { M::Integrator::LINEAR || NX <= SMALL } {
            let plant = self.at(k);
            Jacobian::congruence(inlined!(|| plant), h);
        } else {
            Jacobian::congruence(self.reader(k), h);
        }
    }

    /// Reads the stored A and B from memory at each call.
    #[inline(always)]
    fn reader(&self, k: usize) -> impl Fn() -> Jacobian<T, NX, NU> {
        let point = (&self.plan.states[k], &self.plan.inputs[k.min(N - 1)]);
        let shape = Slopes::shape(self.slopes, self.problem.model, point, k);
        let stage = self.slopes.map(|slopes| slopes.stage(k));
        inlined!(move || {
            let mut dynamics = match stage {
                Some(stage) => stage.masked(&[T::NEGATIVE_ZERO; NX], &shape.sparsity),
                None => Affine::ZERO.masked(&[T::NEGATIVE_ZERO; NX], &shape.sparsity),
            };
            unroll!(NX, |i| if shape.ones[i] {
                dynamics.0[i].dx.entries[i].0 = T::ONE
            });
            dynamics
        })
    }

    /// Replaces `v` by Aᵀ·v, and returns Bᵀ·v.
    #[inline(always)]
    pub fn pull_back(&self, k: usize, v: &mut [T; NX]) -> [T; NU] {
        if const { NX <= SMALL } { self.pull_back_here(k, v) } else { self.pull_back_apart(k, v) }
    }

    #[inline(never)]
    fn pull_back_apart(&self, k: usize, v: &mut [T; NX]) -> [T; NU] {
        match Self::new(self.problem, self.slopes, self.plan) {
            Some(dynamics) => dynamics.pull_back_here(k, v),
            None => [T::ZERO; NU],
        }
    }

    #[inline(always)]
    fn pull_back_here(&self, k: usize, v: &mut [T; NX]) -> [T; NU] {
        let by_input;
        (*v, by_input) = self.at(k).pull_back(v);
        by_input
    }
}
