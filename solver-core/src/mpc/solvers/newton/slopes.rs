//! The dynamics' derivatives along the current plan, which several sweeps read.

use super::Solve;
use crate::Real;
use crate::kernels::{Affine, Jacobian, Sparsity, difference};
use crate::model::{Model, Scheme, Stage, sparsity};

/// A and B at each stage. A linear plant has no need of them.
#[derive(Clone)]
pub(super) struct Slopes<T, const NX: usize, const NU: usize, const N: usize> {
    stages: [Affine<T, NX, NU>; N],
    /// Whether the masks differ between stages, as they can where a model branches.
    vary: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Slopes<T, NX, NU, N> {
    pub const EMPTY: Self = Self { stages: [Affine::ZERO; N], vary: false };
}

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Differentiates the model along the plan. Where the plan is only a guess, the spare plan's
    /// states get its gaps: how far the dynamics lead past each of its states.
    #[inline(never)]
    pub(super) fn linearise(&mut self) {
        let (plan, spare) = self.workspace.plans.split();
        if core::mem::replace(&mut self.plan.is_linearised, true)
            || (M::Integrator::LINEAR && self.plan.is_real)
        {
            return;
        }
        let (mut first, mut vary) = (Sparsity::NONE, false);
        for k in 0..N {
            let dynamics = self.problem.linearise(&plan.states[k], &plan.inputs[k], k);
            if !self.plan.is_real {
                spare.states.rest[k] = difference(&dynamics.value(), &plan.states.rest[k]);
            }
            if let Some(slopes) = self.slopes.as_mut().filter(|_| const { !M::Integrator::LINEAR })
            {
                let masks = Sparsity::of(&dynamics.0);
                first = if k == 0 { masks } else { first };
                vary |= !masks.is_same(&first);
                if slopes.vary {
                    slopes.stages[k] = Affine::ZERO;
                }
                slopes.stages[k].store(&dynamics);
            }
        }
        // Stages with fewer entries than the others must hold zeros for the rest.
        if let Some(slopes) = &mut self.slopes
            && !core::mem::replace(&mut slopes.vary, vary)
            && vary
        {
            self.plan.is_linearised = false;
            self.linearise();
        }
    }

    /// Masks that hold at every stage.
    #[inline(always)]
    pub(super) fn sparsity(&self) -> Sparsity<NX> {
        let (plan, mut union) = (self.workspace.plans.current(), Sparsity::NONE);
        if const { M::Integrator::LINEAR } {
            return union;
        }
        let vary = self.slopes.as_ref().is_some_and(|slopes| slopes.vary);
        for k in 0..N {
            let stage = Stage::new(k, N);
            union =
                union.with(&sparsity(self.problem.model, &plan.states[k], &plan.inputs[k], stage));
            if !vary {
                break;
            }
        }
        union
    }
}

/// A and B at stage k, given the plan's [`sparsity`](Solve::sparsity).
macro_rules! dynamics {
    ($solve:ident, $sparsity:ident, $k:ident) => {
        $crate::mpc::solvers::newton::slopes::at(
            $solve.problem,
            $solve.slopes.as_deref(),
            &$sparsity,
            $k,
        )
    };
}
pub(super) use dynamics;

#[inline(always)]
pub(super) fn at<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    problem: &crate::mpc::problem::Problem<M, T, NX, NU, N, NC>,
    slopes: Option<&Slopes<T, NX, NU, N>>,
    sparsity: &Sparsity<NX>,
    k: usize,
) -> Jacobian<T, NX, NU> {
    if const { M::Integrator::LINEAR } {
        return problem.linearise(&[T::NEGATIVE_ZERO; NX], &[T::NEGATIVE_ZERO; NU], k);
    }
    let zero = Affine::ZERO;
    let stage = slopes.and_then(|slopes| slopes.stages.get(k)).unwrap_or(&zero);
    stage.masked(&[T::NEGATIVE_ZERO; NX], sparsity)
}
