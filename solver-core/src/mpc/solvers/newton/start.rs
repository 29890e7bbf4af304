//! The first plan of a solve, and the barrier parameter's rise after a cold start.

use super::Solve;
use super::rollout::Law;
use crate::Real;
use crate::model::Model;

/// The factor by which the stiffness climbs in each iteration after a cold start.
const RISE: f32 = 3.0;

/// Where a solve starts from.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Start<'a, T, const NX: usize, const NU: usize> {
    pub past: Past,
    /// An LQR gain for a fresh plan, with its offsets in the policy. Without one, a fresh plan
    /// leaves the inputs at rest.
    pub regulator: Option<&'a [[T; NU]; NX]>,
}

/// What the last call's plan, already moved on in time, is good for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mpc) enum Past {
    Nothing,
    /// It broke its limits badly. Its multipliers mean nothing, and a fresh plan may be better.
    Doubtful,
    WarmStart,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Simulates a first plan, and returns whether it is finite.
    #[inline(always)]
    pub(super) fn begin(&mut self, start: Start<T, NX, NU>) -> bool {
        let (fixed, pace) = (self.problem.goals.stiffness, self.problem.pace());
        let calibrated = self.scales.is_calibrated();
        if start.past == Past::WarmStart && calibrated {
            self.workspace.multipliers.shift(self.problem);
        } else {
            self.workspace.multipliers.clear();
        }
        let stiffness =
            if start.past == Past::Nothing { RISE.into() } else { self.scales.stiffness };
        self.set_stiffness(if calibrated {
            stiffness.at_least(T::ONE).at_most(fixed)
        } else {
            T::ZERO
        });

        let mut best = T::INFINITY;
        if start.past != Past::Nothing {
            let has_gains = self.workspace.has_gains;
            let feedback = Law::Feedback { ahead: usize::from(pace > 0.5) };
            best = self.adopt(if has_gains { feedback } else { Law::OpenLoop }, best);
        }
        if start.past != Past::WarmStart || best == T::INFINITY {
            best = self.adopt(start.regulator.map_or(Law::Rest, Law::Regulator), best);
        }
        // New weights need new scales, but not the step without barriers that a cold start takes.
        if start.past != Past::Nothing && !calibrated && best < T::INFINITY {
            self.met_nan |= self.sweep_backward(T::ZERO).is_none();
            self.set_stiffness(fixed);
        }
        best < T::INFINITY
    }

    /// After a cold start the stiffness climbs to its fixed value, and this returns true. Starting
    /// stiff would commit the plan to whichever side of an obstacle it met first.
    #[inline(always)]
    pub(super) fn raise_stiffness(&mut self) -> bool {
        let (now, fixed) = (self.scales.stiffness, self.problem.goals.stiffness);
        if now < fixed {
            self.set_stiffness((now * RISE.into()).at_least(T::ONE).at_most(fixed));
        }
        now < fixed
    }

    #[inline(always)]
    pub(super) fn set_stiffness(&mut self, stiffness: T) {
        self.scales.set_stiffness(stiffness, self.problem.goals.barrier);
    }
}
