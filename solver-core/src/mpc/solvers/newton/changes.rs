//! Weights and limits on the input's change, in the Riccati recursion.
//!
//! They make the cost-to-go depend on the input before, v. That is the same as adding v to the
//! state, but its dynamics are trivial, so only a few small blocks are needed.

use super::quadratic::Quadratic;
use super::scales::Scales;
use super::workspace::Multipliers;
use crate::Real;
use crate::kernels::{Jacobian, Ldl, difference};
use crate::model::Model;
use crate::mpc::problem::{Plan, Problem};

/// The slope and curvature of one stage's cost in each u − v.
#[derive(Clone, Copy)]
pub(super) struct ChangeTerm<T, const NU: usize> {
    slope: [T; NU],
    weight: [T; NU],
}

/// The blocks of the cost-to-go that involve v.
struct Blocks<T, const NX: usize, const NU: usize> {
    gv: [T; NU],
    vx: [[T; NX]; NU],
    vv: [[T; NU]; NU],
}

pub(super) struct ChangeCostToGo<T, const NX: usize, const NU: usize>(Option<Blocks<T, NX, NU>>);

impl<T: Real, const NX: usize, const NU: usize> ChangeCostToGo<T, NX, NU> {
    #[inline(always)]
    pub fn terminal<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        problem: &Problem<M, T, NX, NU, N, NC>,
        plan: &Plan<T, NX, NU, N, NC>,
    ) -> Self {
        let Some(blocks) = problem.terminal_input_blocks() else { return Self(None) };
        let gv = problem.terminal_slopes(&plan.states[N], &plan.inputs[N - 1]).1;
        Self(Some(Blocks { gv, vx: blocks.vx, vv: blocks.vv }))
    }

    /// The next stage's v is this stage's input, so its blocks join those of the input.
    #[inline(always)]
    pub fn pull_back(&self, dynamics: &Jacobian<T, NX, NU>, q: &mut Quadratic<T, NX, NU>) {
        let Some(blocks) = &self.0 else { return };
        for i in 0..NU {
            let (by_state, by_input) = dynamics.pull_back(&blocks.vx[i]);
            q.gu[i] += blocks.gv[i];
            unroll!(NX, |j| q.h.xu[j][i] += by_state[j]);
            unroll!(NU, |j| {
                q.h.uu[i][j] += by_input[j] + blocks.vv[i][j];
                q.h.uu[j][i] += by_input[j];
            });
        }
    }

    /// Adds stage k's own term to `q`, and returns it for [`eliminate`](Self::eliminate).
    #[inline(always)]
    pub fn stage_term<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        problem: &Problem<M, T, NX, NU, N, NC>,
        plan: &Plan<T, NX, NU, N, NC>,
        multipliers: &Multipliers<T, NX, NU, N, NC>,
        scales: &Scales<T, NX, NU, NC>,
        k: usize,
        q: &mut Quadratic<T, NX, NU>,
    ) -> Option<ChangeTerm<T, NU>> {
        let changes = problem.changes(k)?;
        let before = plan.inputs.get(k.wrapping_sub(1)).unwrap_or(&problem.last_input);
        let (change, multipliers) =
            (difference(plan.inputs.get(k)?, before), multipliers.changes.get(k)?);
        let (mut slope, mut weight) = ([T::ZERO; NU], changes.weights);
        for i in 0..NU {
            slope[i] = weight[i] * change[i];
            if k > 0 && !changes.limits[i].is_idle(change[i], multipliers[i]) {
                let term =
                    changes.limits[i].expand_rarely(change[i], multipliers[i], scales.input(i));
                q.count(term.value);
                slope[i] -= term.estimate;
                weight[i] += term.weight;
            }
            q.gu[i] += slope[i];
            q.h.uu[i][i] += weight[i];
        }
        Some(ChangeTerm { slope, weight })
    }

    /// Writes the gains on v, and substitutes the stage's feedback law.
    #[inline(always)]
    pub fn eliminate(
        &mut self,
        term: Option<ChangeTerm<T, NU>>,
        step: &[T; NU],
        state_gains: &[[T; NU]; NX],
        factors: &Ldl<T, NU>,
        change_gains: &mut [[T; NU]; NU],
    ) {
        let Some(ChangeTerm { slope, weight }) = term else {
            self.0 = None;
            return;
        };
        let mut blocks =
            Blocks { gv: [T::ZERO; NU], vx: [[T::ZERO; NX]; NU], vv: [[T::ZERO; NU]; NU] };
        for i in 0..NU {
            change_gains[i] =
                factors.step(&array!(NU, |j| if i == j { -weight[i] } else { T::ZERO }));
            blocks.gv[i] = -slope[i] - weight[i] * step[i];
            blocks.vx[i] = array!(NX, |j| -weight[i] * state_gains[j][i]);
            blocks.vv[i] = array!(NU, |j| -weight[j] * change_gains[i][j]);
            blocks.vv[i][i] += weight[i];
        }
        self.0 = Some(blocks);
    }
}
