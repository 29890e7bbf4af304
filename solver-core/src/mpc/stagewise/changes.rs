//! Weights and limits on the input's change, in the Riccati recursion.
//!
//! They make the cost-to-go depend on the input before, v. That is the same as adding v to the
//! state, but its dynamics are trivial, so only a few small blocks are needed.

use super::quadratic::{Multiplier, Quadratic};
use crate::Real;
use crate::kernels::{Ldl, dot};
use crate::mpc::problem::InputBlocks;

/// One stage's multiplier on each u − v, with the Hessian of the inputs before it was added.
pub(in crate::mpc) struct ChangeTerm<T, const NU: usize> {
    multipliers: [Multiplier<T>; NU],
    others: [[T; NU]; NU],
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
    pub fn terminal(blocks: Option<&InputBlocks<T, NX, NU>>, gv: [T; NU]) -> Self {
        Self(blocks.map(|&InputBlocks { vx, vv }| Blocks { gv, vx, vv }))
    }

    /// The next stage's v is this stage's input, so its blocks join those of the input.
    #[inline(always)]
    pub fn pull_back(
        &self,
        pull_back: impl Fn(&mut [T; NX]) -> [T; NU],
        q: &mut Quadratic<T, NX, NU>,
    ) {
        let Some(blocks) = &self.0 else { return };
        unroll!(NU, |i| {
            let mut by_state = blocks.vx[i];
            let by_input = pull_back(&mut by_state);
            q.gu[i] += blocks.gv[i];
            unroll!(NX, |j| q.h.xu[j][i] += by_state[j]);
            unroll!(NU, |j| {
                q.h.uu[i][j] += by_input[j] + blocks.vv[i][j];
                q.h.uu[j][i] += by_input[j];
            });
        });
    }

    /// Expands about a next state that is `defect` further on.
    #[inline(always)]
    pub fn move_by(&mut self, defect: &[T; NX]) {
        if let Some(blocks) = &mut self.0 {
            unroll!(NU, |i| blocks.gv[i] += dot(&blocks.vx[i], defect));
        }
    }

    /// Adds a stage's own term to `q`, and returns it for [`eliminate`](Self::eliminate).
    #[inline(always)]
    pub fn add_stage(
        multipliers: Option<[Multiplier<T>; NU]>,
        q: &mut Quadratic<T, NX, NU>,
    ) -> Option<ChangeTerm<T, NU>> {
        let (multipliers, others) = (multipliers?, q.h.uu);
        unroll!(NU, |i| {
            q.gu[i] -= multipliers[i].estimate;
            q.h.uu[i][i] += multipliers[i].weight;
        });
        Some(ChangeTerm { multipliers, others })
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
        let Some(ChangeTerm { multipliers, others }) = term else {
            self.0 = None;
            return;
        };
        let weight = array!(NU, |i| multipliers[i].weight);
        let mut blocks =
            Blocks { gv: [T::ZERO; NU], vx: [[T::ZERO; NX]; NU], vv: [[T::ZERO; NU]; NU] };
        for i in 0..NU {
            change_gains[i] =
                factors.step(&array!(NU, |j| if i == j { -weight[i] } else { T::ZERO }));
            blocks.gv[i] = multipliers[i].estimate - weight[i] * step[i];
            blocks.vx[i] = array!(NX, |j| -weight[i] * state_gains[j][i]);
            // W − W·H⁻¹·W, as (H − W)·H⁻¹·W: a stiff limit would cancel all the digits of the first.
            blocks.vv[i] = array!(NU, |j| dot(&others[j], &change_gains[i]));
        }
        self.0 = Some(blocks);
    }
}
