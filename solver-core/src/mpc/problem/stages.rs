//! The stages' lengths, and moving a warm start on through them.

use super::Problem;
use super::horizon::move_toward;
use super::plan::Plan;
use crate::Real;
use crate::model::{Model, Stage, duration, is_even, stretch};

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// The time steps that stage k stands for.
    #[inline(always)]
    pub fn stretch(&self, k: usize) -> f32 {
        stretch(self.model, Stage::new(k, N))
    }

    /// The seconds that stage k lasts.
    #[inline(always)]
    pub fn time_step(&self, k: usize) -> f32 {
        duration(self.model, Stage::new(k, N))
    }

    /// Moves entries for the stages from `first` on by one period. The last stays as it is.
    #[inline(always)]
    fn move_on<const D: usize>(&self, entries: &mut [[T; D]; N], first: usize) {
        for i in 0..N {
            entries[i] = self.a_period_after(entries[i], first + i, entries.iter().skip(i + 1));
        }
    }

    /// The same for a plan's inputs and states.
    #[inline(always)]
    pub fn move_plan_on(&self, plan: &mut Plan<T, NX, NU, N>) {
        if is_even(self.model, N) {
            return plan.shift(self.pace());
        }
        self.move_on(&mut plan.inputs, 0);
        plan.states.first = self.a_period_after(plan.states.first, 0, plan.states.rest.iter());
        self.move_on(&mut plan.states.rest, 1);
    }

    /// Interpolates between stage k's `entry` and the `later` ones. Short stages are passed whole.
    #[inline(always)]
    fn a_period_after<'e, const D: usize>(
        &self,
        mut entry: [T; D],
        k: usize,
        later: impl Iterator<Item = &'e [T; D]>,
    ) -> [T; D] {
        let mut left = self.pace();
        for (passed, next) in later.enumerate() {
            let steps = self.stretch(k + passed);
            move_toward(&mut entry, next, left / steps);
            left -= steps;
            if left <= 0.0 {
                break;
            }
        }
        entry
    }
}
