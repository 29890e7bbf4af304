//! How far to go along a Newton step.

use super::Solve;
use super::riccati::Direction;
use super::rollout::Law;
use crate::Real;
use crate::model::Model;

/// The most rollouts in one search.
const TRIALS: usize = 10;

/// The share of the promised fall that a step must deliver.
const SUFFICIENT: f32 = 0.02;

/// A whole step delivers half of it on a quadratic. With less than this, it has overshot.
const OVERSHOOT: f32 = 0.4;

/// The step that a search took.
pub(super) struct Step<T> {
    /// Its share of the Newton step. Zero if there was none.
    pub length: T,
    /// Even a short trial failed, with its feedback running into the inputs' bounds.
    pub jammed: bool,
    /// It was the whole step, and went past the minimum along it.
    pub overshot: bool,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Backtracks from `longest` until the barrier function falls enough, and takes that step.
    #[inline(always)]
    pub(super) fn search(&mut self, direction: &Direction<T>, longest: T) -> Step<T> {
        let (mut length, mut jammed) = (longest, false);
        for trial in 0..TRIALS {
            let enough = direction.merit + direction.noise
                - T::from(SUFFICIENT) * length * direction.decrement;
            let merit = self.roll_out(Law::Step(length), enough + direction.margin);
            if merit <= enough {
                self.workspace.plans.swap();
                let fall = direction.merit + direction.noise - merit;
                let overshot = length == T::ONE && fall < T::from(OVERSHOOT) * direction.decrement;
                return Step { length, jammed, overshot };
            }
            self.met_nan |= merit.partial_cmp(&enough).is_none();
            jammed |= trial >= 3 && self.clamped;
            length *= if trial < 2 { T::HALF } else { T::from(0.3) };
        }
        Step { length: T::ZERO, jammed, overshot: false }
    }

    /// Makes the rollout of `law` the current plan if its barrier function is below `best`.
    /// Returns the lower of the two.
    #[inline(never)]
    pub(super) fn adopt(&mut self, law: Law<T, NX, NU>, best: T) -> T {
        let merit = self.roll_out(law, best);
        self.met_nan |= merit.partial_cmp(&best).is_none();
        if merit < best {
            self.workspace.plans.swap();
        }
        best.at_most(merit)
    }
}
