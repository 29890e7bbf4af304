//! Which entries of a step's Jacobian can be non-zero.

use super::runge_kutta::runge_kutta_loop;
use super::{Model, Scheme, Size, Stage, duration};
use crate::Real;
use crate::kernels::{Sparsity, traces};

/// What is known of the Jacobian that [`linearise`](super::linearise) gives. Once a model is
/// inlined it is a constant, and costs nothing.
#[derive(Clone, Copy)]
pub(crate) struct Shape<const NX: usize> {
    pub sparsity: Sparsity<NX>,
    /// The states whose derivative in themselves is one, since their rates do not lead back to them.
    pub ones: [bool; NX],
}

impl<const NX: usize> Shape<NX> {
    const UNKNOWN: Self = Self { sparsity: Sparsity::ALL, ones: [false; NX] };

    /// Whether the model's shape is looked for. A large model's zeros are found at run time.
    pub const fn is_traced<M: Model<NX, NU, NC>, const NU: usize, const NC: usize>() -> bool {
        !(Size::<M, NX, NU, NC>::IS_LARGE || M::Integrator::JACOBIAN_RULE.is_implicit)
    }

    /// That of a model which does not branch. It is traced at a constant point, so that the
    /// compiler leaves no code for it. Inlining is only hinted at, so that it does that once.
    #[inline]
    pub fn usual<M: Model<NX, NU, NC>, const NU: usize, const NC: usize>(model: &M) -> Self {
        if const { Self::is_traced::<M, NU, NC>() } {
            Self::of_steps::<M::Integrator>(&usual_rates(model))
        } else {
            Self::UNKNOWN
        }
    }

    /// One that also covers the step from a point, if the model may have branched there.
    #[inline(always)]
    pub fn covering<M: Model<NX, NU, NC>, T: Real, const NU: usize, const NC: usize>(
        model: &M,
        point: Option<(&[T; NX], &[T; NU], Stage)>,
    ) -> Self {
        if const { !Self::is_traced::<M, NU, NC>() } {
            return Self::UNKNOWN;
        }
        let mut rates = usual_rates(model);
        if let Some((x, u, stage)) = point {
            let rate = inlined!(|x: &[T; NX]| {
                let (x, u) = traces(x, u);
                let rate = model.dynamics(x, u, stage);
                rates = rates.with(&Sparsity::of(&rate));
                array!(NX, |i| rate[i].value.0)
            });
            let rule = M::Integrator::JACOBIAN_RULE;
            runge_kutta_loop::<T, NX, false>(rule, *x, duration(model, stage), rate);
        }
        Self::of_steps::<M::Integrator>(&rates)
    }

    /// Each evaluation of the rates carries a dependence one state further.
    #[inline(always)]
    fn of_steps<I: Scheme>(rates: &Sparsity<NX>) -> Self {
        let mut change = *rates;
        if const { I::JACOBIAN_RULE.steps > 1 } {
            change = change.repeated();
        } else {
            if const { I::JACOBIAN_RULE.order > 1 } {
                change = rates.after(&change.with_diagonal());
            }
            if const { I::JACOBIAN_RULE.order > 2 } {
                change = rates.after(&change.with_diagonal());
            }
            if const { I::JACOBIAN_RULE.order > 3 } {
                change = rates.after(&change.with_diagonal());
            }
        }
        if const { I::JACOBIAN_RULE.order == 0 } {
            Self { sparsity: change, ones: [false; NX] }
        } else {
            Self { sparsity: change.with_diagonal(), ones: change.hollow() }
        }
    }
}

#[inline(always)]
fn usual_rates<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
) -> Sparsity<NX> {
    let (x, u) = traces(&[1.0f32; NX], &[1.0; NU]);
    Sparsity::of(&model.dynamics(x, u, Stage::new(0, 1)))
}
