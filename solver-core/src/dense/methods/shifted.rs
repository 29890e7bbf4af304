//! The default method.

use super::{Decision, Method};
use crate::Real;
use crate::barrier::shifted_log;
use crate::dense::newton::{Prediction, Search};
use crate::dense::schedule::Schedule;
use crate::dense::vector::largest;
use crate::dense::workspace::Workspace;

/// A scaled step this short ends near enough to the minimiser to update the multipliers from.
const SHORT_STEP: f32 = 0.3;
/// After this many early updates that did not help, each minimisation is finished first.
const RASH_UPDATES: u32 = 3;

impl<T: Real, const N: usize, const M: usize, const P: usize> Method<T, N, M, P> {
    /// The default: the log barrier with shifts λ/k, continued by a quadratic for c < 0, with
    /// second-order updates. k starts at 10, and rises only as a last resort.
    pub const fn shifted() -> Self {
        Self {
            first_multiplier: 0.1,
            first_parameter: 10.0,
            ..Self::new(shifted_log, Self::trusted_step)
        }
        .second_order()
    }

    /// The update reads the multipliers at the end of Newton's step, so it need not wait for the
    /// iterate to get there.
    fn trusted_step(
        &self,
        workspace: &Workspace<T, N, M, P>,
        schedule: &mut Schedule<T>,
        prediction: &Prediction<T>,
    ) -> Decision {
        // What the update would add to the dual function.
        let gain = workspace.rows.iter().fold(T::ZERO, |sum, row| {
            let change = row.term.estimate - row.multiplier;
            sum + change * change / row.stiffness
        });
        let inside = !prediction.confined && !prediction.damped;
        let trusted = matches!(schedule.search, Search::Moved(length) if length >= T::ONE)
            && largest(&workspace.step) <= SHORT_STEP.into()
            && schedule.rash_updates < RASH_UPDATES;
        if schedule.is_exhausted(prediction, workspace.noise)
            || inside && prediction.decrease <= T::from(0.1) * gain
        {
            Decision::Update
        } else if inside && trusted {
            Decision::UpdateEarly
        } else {
            Decision::Minimise
        }
    }
}
