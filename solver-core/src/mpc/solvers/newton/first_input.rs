//! The first input of a plan that was cut short.

use super::Solve;
use crate::Real;
use crate::model::Model;
use crate::mpc::stagewise::project_on_terms;

/// The most rounds of projections.
const ROUNDS: usize = 8;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Projects the first input onto the hard terms that it breaks. A plan that was cut short can
    /// be mended later, but this input is about to be applied.
    #[inline(never)]
    pub(super) fn mend_first_input(&mut self) {
        let planned = self.workspace.plans.current().inputs[0];
        let compliance =
            if self.scales.is_calibrated() { self.scales.freedom().1 } else { [T::ONE; NU] };
        let (mut u, mut rounds) = (planned, 0..ROUNDS);
        while rounds.next().is_some()
            && let moved = project_on_terms(self.problem, u, &compliance, 1)
            && moved != u
        {
            u = moved;
        }
        if u != planned {
            self.workspace.plans.split().0.inputs[0] = u;
            if self.adopt(self.following(0), T::INFINITY, false) == T::INFINITY {
                self.workspace.plans.split().0.inputs[0] = planned;
            }
        }
    }
}
