//! How far to go along a Newton step.

use super::Newton;
use super::riccati::Direction;
use super::rollout::Law;
use crate::Real;
use crate::mpc::model::Model;

/// The most rollouts in one search.
const TRIALS: usize = 10;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Newton<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Backtracks from `longest` until the barrier function falls enough, and takes that step.
    /// Returns its length, or zero if there is none.
    #[inline(always)]
    pub(super) fn search(&mut self, direction: &Direction<T>, longest: T) -> T {
        let mut length = longest;
        for _ in 0..TRIALS {
            let enough = direction.merit + direction.noise
                - super::tune::<T>(5) * length * direction.decrement;
            // Barrier terms can be a little negative, so a partial sum must be well past the mark.
            let merit =
                self.roll_out(Law::Step(length), enough + T::from(0.02) * direction.merit.abs());
            if merit <= enough {
                self.workspace.plans.swap();
                return length;
            }
            self.met_nan |= merit.partial_cmp(&enough).is_none();
            length *= super::tune(2);
        }
        T::ZERO
    }

    /// Makes the rollout of `law` the current plan if its barrier function is below `best`.
    /// Returns the lower of the two.
    #[inline(always)]
    pub(super) fn adopt(&mut self, law: Law<T, NX, NU>, best: T) -> T {
        let merit = self.roll_out(law, best);
        self.met_nan |= merit.partial_cmp(&best).is_none();
        if merit < best {
            self.workspace.plans.swap();
        }
        best.at_most(merit)
    }
}
