//! The tests that end a solve.

use super::Solve;
use super::regime::DECISIVE;
use super::rollout::Law;
use crate::model::Model;
use crate::mpc::problem::Budget;
use crate::unroll::rolled;
use crate::{Real, Status};

/// What is left of the record of the last test for a saddle, after each call.
const MEMORY: f32 = 0.97;

/// The share of its cost by which a plan is shaken.
const SHAKE: f32 = 1e-3;

impl<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> Solve<'_, M, T, NX, NU, N, NC>
{
    /// Whether the current plan is stationary: the step from it is negligible, and the multipliers
    /// have their proper signs. A feasible plan is then optimal even if that step breaks a limit.
    #[inline(always)]
    pub(super) fn has_converged(&self) -> bool {
        let found = &self.found;
        let settled = if self.plan.is_feasible {
            found.doubt <= found.negligible
        } else {
            found.is_exact() && (self.regime.is_yielding() || found.strain == T::ZERO)
        };
        // Where whole steps keep overshooting, a lightly damped one has to do.
        let most_damping = if self.progress.idle >= 3 { T::ONE } else { T::ZERO };
        self.plan.is_real() && settled && found.is_small() && self.progress.damping <= most_damping
    }

    /// The same for a plan whose step promised a little more than that, and delivered nothing.
    #[inline(always)]
    pub(super) fn is_as_good_as_converged(&self) -> bool {
        let (found, most) =
            (&self.found, T::from(10.0) * (self.found.negligible + self.found.noise));
        self.plan.is_feasible && found.is_exact() && found.fall.abs() + found.bend <= most
    }

    /// Gives the status of a stationary plan, or sets up the iterations that will tell.
    #[inline(never)]
    pub(super) fn conclude(&mut self, budget: &mut Budget) -> Option<Status> {
        if self.plan.is_feasible {
            return self.is_no_saddle(budget).then_some(Status::Solved);
        } else if !self.problem.first_change_is_possible() {
            return Some(Status::Infeasible);
        } else if !self.regime.is_yielding() {
            return self.count_idle();
        } else if self.regime.is_easing_in {
            self.hold_limits();
            return None;
        }
        // The violation is least only once the penalty has put the cost aside.
        let is_least = self.regime.penalty >= T::from(DECISIVE);
        if !(is_least && (self.progress.is_refuted || self.is_infeasible())) {
            self.decide();
            return (!self.raise_penalty(100.0)).then_some(Status::Stalled);
        }
        // It may still be at a maximum, such as the centre of an obstacle.
        (Self::IS_QUADRATIC || NC == 0 || !self.shake(budget)).then_some(Status::Infeasible)
    }

    /// Gauss-Newton cannot tell a saddle from a minimum, so one more sweep gets the whole Hessian.
    /// That is done after a cold start, and whenever the cost or the force on the limits has risen
    /// well above a fading record of what it was at the last test.
    #[inline(always)]
    fn is_no_saddle(&mut self, budget: &mut Budget) -> bool {
        let (found, tested) = (&self.found, self.history.tested);
        let floor = T::from(1e3) * found.negligible;
        if Self::IS_QUADRATIC || found.cost <= floor && !found.term_engaged {
            return true;
        }
        let now = [
            found.cost + floor,
            if found.term_engaged { found.pressure * T::from(0.2) } else { T::ZERO },
        ];
        let is_due = now[0] > T::from(2.0) * tested[0] || now[1] > T::from(2.0) * tested[1] + floor;
        let progress = &mut self.progress;
        if !progress.has_moved && !progress.is_shaken {
            // A first plan that is stationary may be flat to second order too, as an empty tank is.
            return !self.shake(budget);
        } else if progress.is_convex || progress.is_shaken {
            self.history.tested = now;
        } else if is_due {
            if budget.spend().is_err() {
                return false;
            } else if !self.is_convex() {
                self.shake(budget);
                return false;
            }
            self.history.tested = now;
        }
        self.history.tested = self.history.tested.map(|record| record * MEMORY.into());
        true
    }

    /// Moves every input a little and unevenly, once in a call. Newton's method comes back to a
    /// minimum, and leaves anything else. Returns whether it did.
    #[cold]
    #[inline(never)]
    pub(super) fn shake(&mut self, budget: &Budget) -> bool {
        if core::mem::replace(&mut self.progress.is_shaken, true) {
            return false;
        }
        let energy = T::from(SHAKE / N as f32) * (self.found.cost + self.found.strain);
        for k in rolled::<N>() {
            let (limits, u) =
                (self.problem.input_limits(k), self.workspace.plans.current().inputs[k]);
            for i in rolled::<NU>() {
                let (width, mut size) =
                    (limits[i].max - limits[i].min, (energy / self.scales.of.inputs[i]).sqrt());
                if size == T::ZERO {
                    size = T::from(SHAKE) * u[i].abs().at_least(T::ONE);
                }
                let uneven =
                    1.0 / (i as f32 + 1.0) - (1 + 2 * (i % 2)) as f32 * 0.6 * k as f32 / N as f32;
                let push = size.at_most(T::from(0.05) * width) * uneven.into();
                let inward = if limits[i].holds(u[i] + push) { push } else { -push };
                // With no iteration left, the first input is about to be applied.
                self.workspace.policy.steps[k][i] =
                    if k > 0 || budget.left() > 0 { inward } else { T::ZERO };
            }
        }
        // At the edge of the model's domain, only a larger move may be finite.
        let finite = [0.99, 10.0, 100.0]
            .into_iter()
            .any(|length| self.adopt(Law::Step(length.into()), T::INFINITY, false) < T::INFINITY);
        (self.plan.is_new, self.plan.is_factored, self.progress.has_stepped) =
            (false, false, false);
        finite
    }
}
