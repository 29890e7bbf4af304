//! The model that the controller sees.

use crate::estimate::sensors::Sensors;
use crate::estimate::system::{System, constant};
use crate::model::{Bounds, Model, Role, Rotations, Stage, Term, Terminal, Timing, Weights};
use crate::{Real, Scalar};

/// A model with values for its unknowns, and the input at rest that goes with them.
#[derive(Clone)]
pub(super) struct Informed<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> {
    pub system: System<M, NX, NU, NC, NY, NZ>,
    /// Only its unknowns are read.
    pub estimate: [T; NZ],
    /// What is added to the input at rest.
    pub trim: [f32; NU],
    /// What is taken from each squared term's residual, so that the steady point costs nothing.
    pub residuals: [T; NC],
}

impl<
    M,
    T: Real,
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> Informed<M, T, NX, NU, NC, NY, NZ>
{
    #[inline(always)]
    fn with_unknowns<S: Scalar>(&self, x: &[S; NX]) -> [S; NZ] {
        array!(all NZ, |i| x.get(i).copied().unwrap_or(constant(self.estimate[i])))
    }
}

impl<M, T, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    Model<NX, NU, NC> for Informed<M, T, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    type Integrator = M::Integrator;

    const DYNAMICS_OPERATIONS: usize = M::DYNAMICS_OPERATIONS;
    const TERM_OPERATIONS: usize = M::TERM_OPERATIONS;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        self.system.0.time_step()
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; NX], u: [S; NU], stage: Stage) -> [S; NX] {
        self.system.0.dynamics_with(self.with_unknowns(&x), u, stage)
    }

    #[inline(always)]
    fn weights(&self, stage: Stage) -> Weights<NX, NU> {
        let weights = self.system.0.weights(stage);
        if NZ == NX {
            weights
        } else {
            weights.rest(array!(NU, |i| weights.rest[i] + self.trim[i]))
        }
    }

    #[inline(always)]
    fn terminal(&self) -> Terminal<'_, NX> {
        self.system.0.terminal()
    }

    #[inline(always)]
    fn bounds(&self, stage: Stage) -> Bounds<NX, NU> {
        self.system.0.bounds(stage)
    }

    #[inline(always)]
    fn terms<S: Scalar>(&self, x: [S; NX], u: [S; NU], stage: Stage) -> [Term<S>; NC] {
        let mut terms = self.system.0.terms_with(self.with_unknowns(&x), u, stage);
        unroll!(all NC, |i| if NZ > NX && matches!(terms[i].role, Role::Cost { .. }) {
            terms[i].value -= constant(self.residuals[i])
        });
        terms
    }

    #[inline(always)]
    fn timing(&self) -> Timing {
        self.system.0.timing()
    }

    #[inline(always)]
    fn stretch(&self, stage: Stage) -> f32 {
        self.system.0.stretch(stage)
    }

    #[inline(always)]
    fn rotations(&self) -> Rotations<NX> {
        self.system.0.rotations()
    }
}
