//! The dynamics' derivatives along the current plan, and the Hessian's factors, which several
//! sweeps read.

use crate::Real;
use crate::kernels::{Affine, Ldl, Stored};
use crate::model::{Model, Shape, Stage, linearise_into};
use crate::mpc::problem::Problem;

/// A and B at each stage. A linear plant has no need of them.
#[derive(Clone)]
pub(in crate::mpc) struct Jacobians<T, const NX: usize, const NU: usize, const N: usize> {
    /// A ring, so that moving on in time copies nothing.
    stages: [Affine<T, NX, NU>; N],
    first: usize,
    /// Whether the masks have differed between stages, as they can where a model branches.
    vary: bool,
    /// The Hessian in each stage's input, as the last Riccati recursion factored it.
    pub factors: [Ldl<T, NU>; N],
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Jacobians<T, NX, NU, N> {
    pub const EMPTY: Self =
        Self { stages: [Affine::ZERO; N], first: 0, vary: false, factors: [Ldl::ZERO; N] };

    #[inline(always)]
    fn place(&self, k: usize) -> usize {
        let place = self.first.wrapping_add(k);
        place.checked_sub(N).unwrap_or(place).min(N - 1)
    }

    /// Stage k as a dense matrix.
    #[inline(always)]
    pub fn stage(&self, k: usize) -> &Affine<T, NX, NU> {
        &self.stages[self.place(k)]
    }

    /// Stage k, whose point is `x` and `u`, with what is known of it.
    #[inline(always)]
    pub fn stored<M: Model<NX, NU, NC>, const NC: usize>(
        &self,
        model: &M,
        (x, u): (&[T; NX], &[T; NU]),
        k: usize,
    ) -> Stored<'_, T, NX, NU> {
        let shape = Shape::covering(model, self.vary.then_some((x, u, Stage::new(k, N))));
        Stored { entries: self.stage(k), sparsity: shape.sparsity, ones: shape.ones }
    }

    /// Moves on by one stage. The last is then that of no plan.
    #[inline(always)]
    pub fn shift(&mut self) {
        self.first = self.place(1);
    }

    /// Keeps the derivatives of stage k, and returns the next state.
    #[inline(always)]
    pub fn differentiate<M: Model<NX, NU, NC>, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        x: &[T; NX],
        u: &[T; NU],
        k: usize,
    ) -> [T; NX] {
        let (point, stage) = ((x, u, Stage::new(k, N)), &mut self.stages[self.place(k)]);
        let columns = (&mut stage.by_state, &mut stage.by_input);
        linearise_into(problem.model, point, columns, &mut self.vary)
    }
}
