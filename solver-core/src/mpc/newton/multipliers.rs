//! The multiplier update, and the tests that a solution must pass.

use super::Newton;
use super::scales::spread;
use crate::kernels::{any, difference, variables};
use crate::mpc::limit::{Limit, Parameter};
use crate::mpc::model::Model;
use crate::mpc::problem::Goals;
use crate::{Real, Value};

/// How far multipliers may move in one update.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Full,
    /// While the violation outweighs the whole cost, they estimate nothing and would only wind up.
    ShrinkOnly,
    Frozen,
}

/// What the limits say about the plan that a step has reached.
#[derive(Clone, Copy, Default)]
pub(super) struct Findings<T> {
    /// The plan's cost, without barrier terms.
    pub cost: T,
    /// The cost that could still be saved at limits that push without touching, or that pull.
    pub slack: T,
    /// Σ k·violation² over the hard limits that are not met.
    pub strain: T,
    /// Σ (predicted multiplier − multiplier)²/k.
    pub drift: T,
    /// Some hard limit is not met.
    pub infeasible: bool,
    /// Some limit has a multiplier or is broken.
    pub engaged: bool,
    /// One of them is a term.
    pub term_engaged: bool,
    /// A term is broken, as opposed to a bound.
    pub term_broken: bool,
    /// A broken term has no gradient to leave it by.
    pub trapped: bool,
    /// A limit in play had no barrier parameter yet, or has just been given a new one.
    pub provisional: bool,
    /// The model gave NaN.
    pub not_finite: bool,
}

/// One limit's quantity before and after a step.
#[derive(Clone, Copy)]
struct Motion<T> {
    before: T,
    after: T,
    /// The change without its second-order part, which k would magnify.
    linear_change: T,
    /// The size of the quantities that it is computed from.
    size: T,
}

impl<T: Real> Motion<T> {
    #[inline(always)]
    fn of_variable(before: T, after: T) -> Self {
        Self { before, after, linear_change: after - before, size: after.abs() }
    }
}

/// Cuts a guessed multiplier down, so that its term λ²/k is at most this share of the cost.
/// A larger one would push the plan far from the limit.
#[inline(always)]
pub(super) fn modest<T: Real>(multiplier: T, k: T, cost: T, share: f32) -> T {
    let most = k * cost * share.into();
    if multiplier * multiplier <= most {
        multiplier
    } else if multiplier > T::ZERO {
        most.sqrt()
    } else {
        -most.sqrt()
    }
}

struct Update<'a, T> {
    findings: Findings<T>,
    goals: &'a Goals<T>,
    freedom: Freedom,
    length: T,
    /// From the step taken to the whole Newton step: 1/`length`, or zero with no step.
    to_whole: T,
}

impl<T: Real> Update<'_, T> {
    /// Whether a limit took any part in the step, or would have in the whole one.
    #[inline(always)]
    fn involves(&self, limit: &Limit<T>, before: T, after: T, multiplier: T) -> bool {
        !(limit.is_idle(after, multiplier)
            && limit.holds(before)
            && (self.to_whole <= T::ONE || limit.holds(before + (after - before) * self.to_whole)))
    }

    #[inline(never)]
    fn apply(
        &mut self,
        limit: &Limit<T>,
        z: &Motion<T>,
        multiplier: &mut T,
        parameter: Parameter<T>,
    ) {
        self.findings.engaged = true;
        if limit.is_idle(z.after, *multiplier) && limit.holds(z.before) {
            return self.anticipate(limit, z, multiplier, parameter.k);
        }
        let predicted = self.predict(limit, z, *multiplier, parameter);
        let touching = self.test(limit, z, predicted, parameter.k);
        self.findings.drift += (predicted - *multiplier) * (predicted - *multiplier) / parameter.k;

        let allowed = match self.freedom {
            Freedom::Full => true,
            Freedom::ShrinkOnly => predicted.abs() < multiplier.abs(),
            Freedom::Frozen => false,
        };
        if allowed && predicted == T::ZERO && self.length > T::from(0.2) {
            *multiplier = T::ZERO;
        } else if allowed {
            let moved = *multiplier + self.length * (predicted - *multiplier);
            *multiplier =
                if touching { moved } else { modest(moved, parameter.k, self.findings.cost, 0.1) };
        }
    }

    /// Gives a limit that cut the step short about the multiplier that would have stopped it. Its
    /// barrier then shapes the next step, which would otherwise be cut shorter still.
    #[inline(always)]
    fn anticipate(&self, limit: &Limit<T>, z: &Motion<T>, multiplier: &mut T, k: T) {
        if self.freedom != Freedom::Frozen {
            let end = z.before + z.linear_change * self.to_whole;
            let force = T::from(2.0) * (limit.clamp(end) - end) * k / self.goals.stiffness;
            *multiplier = modest(force, k, self.findings.cost, 1e-3);
        }
    }

    /// The multiplier at the end of the whole Newton step: the first-order estimate, carried along
    /// the step by the barrier's weight. This is Newton's method on the primal and dual equations
    /// together, so it needs no converged subproblem. One that would change sign is zero.
    #[inline(always)]
    fn predict(
        &mut self,
        limit: &Limit<T>,
        z: &Motion<T>,
        multiplier: T,
        parameter: Parameter<T>,
    ) -> T {
        let term = limit.expand(z.before, multiplier, parameter);
        let predicted = term.estimate - term.weight * z.linear_change * self.to_whole;
        let allowed = if predicted * term.estimate < T::ZERO && limit.min != limit.max {
            T::ZERO
        } else {
            predicted.at_least(-limit.price).at_most(limit.price)
        };
        if allowed != predicted {
            // A limit that holds on where it should let go hides a saving from the decrement, by as
            // much as the stiffness.
            let rounding = T::from(4.0) * T::EPSILON * z.size * term.weight;
            let excess = ((predicted - allowed).abs() - rounding).at_least(T::ZERO);
            self.findings.slack += excess * excess * self.goals.stiffness / parameter.k;
        }
        allowed
    }

    /// Tests feasibility and complementarity. Returns false if the limit pushes from a distance.
    #[inline(always)]
    fn test(&mut self, limit: &Limit<T>, z: &Motion<T>, multiplier: T, k: T) -> bool {
        let findings = &mut self.findings;
        let (violation, allowance) = (limit.violation(z.after), self.goals.allowance(z.size));
        if violation > allowance {
            findings.provisional |= k == T::ZERO;
            if limit.price == T::INFINITY {
                findings.infeasible = true;
                findings.strain += k * violation * violation;
            } else {
                findings.slack += (limit.price - multiplier.abs()) * violation;
            }
        }
        let gap = if multiplier > T::ZERO { z.after - limit.min } else { limit.max - z.after };
        if gap > allowance && multiplier != T::ZERO {
            findings.slack += multiplier.abs() * gap;
        }
        gap <= allowance
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Newton<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Updates the multipliers after a step of this length from the spare plan to the current one.
    /// With a length of zero, there was no step.
    #[inline(never)]
    pub(super) fn update_multipliers(&mut self, length: T, freedom: Freedom) -> Findings<T> {
        let (problem, scales) = (self.problem, &mut *self.scales);
        let multipliers = &mut self.workspace.multipliers;
        let (new, spare) = self.workspace.plans.split();
        let (new, old, to_whole) = if length > T::ZERO {
            (&*new, &*spare, T::ONE / length)
        } else {
            (&*new, &*new, T::ZERO)
        };
        let findings = Findings { cost: new.cost, ..Findings::default() };
        let mut update = Update { findings, goals: &problem.goals, freedom, length, to_whole };

        for k in 0..N {
            let (limits, before, after) =
                (problem.state_limits(k + 1), &old.states.rest[k], &new.states.rest[k]);
            let multipliers = &mut multipliers.states.rest[k];
            unroll!(NX, |i| if update.involves(&limits[i], before[i], after[i], multipliers[i]) {
                update.apply(
                    &{ limits[i] },
                    &Motion::of_variable(before[i], after[i]),
                    &mut multipliers[i],
                    scales.state(i),
                );
            });
        }

        for k in (1..N).take_while(|_| self.relaxed) {
            let (limits, before, after) = (problem.input_limits(k), &old.inputs[k], &new.inputs[k]);
            for (i, multiplier) in multipliers.inputs[k].iter_mut().enumerate() {
                if update.involves(&limits[i], before[i], after[i], *multiplier) {
                    update.apply(
                        &limits[i],
                        &Motion::of_variable(before[i], after[i]),
                        multiplier,
                        scales.input(i),
                    );
                }
            }
        }

        for k in 1..N {
            let Some(changes) = problem.changes(k) else { continue };
            let before = difference(&old.inputs[k], &old.inputs[k - 1]);
            let after = difference(&new.inputs[k], &new.inputs[k - 1]);
            for (i, multiplier) in multipliers.changes[k].iter_mut().enumerate() {
                if update.involves(&changes.limits[i], before[i], after[i], *multiplier) {
                    let z = Motion {
                        size: new.inputs[k][i].abs(),
                        ..Motion::of_variable(before[i], after[i])
                    };
                    update.apply(&changes.limits[i], &z, multiplier, scales.input(i));
                }
            }
        }

        if const { NC == 0 } {
            return update.findings;
        }
        let (state_freedom, input_freedom) = scales.freedom();
        let mut spreads = [T::ZERO; NC];
        for k in 0..=N {
            let (before, after, multipliers) =
                (&old.terms[k], &new.terms[k], &mut multipliers.terms[k]);
            // After a short step, a term may have been in the way. One with no scale needs a look too.
            let wanted = array!(NC, |i| {
                (old.in_play[k][i]
                    | new.in_play[k][i]
                    | (multipliers[i] != T::ZERO)
                    | (to_whole > T::ONE))
                    || (k + 1 >= N && !scales.knows_term(i))
            });
            if !any(&wanted) {
                continue;
            }
            let (x, u) = (&old.states[k], &old.inputs[k.min(N - 1)]);
            let (moved_x, moved_u) = (&new.states[k], &new.inputs[k.min(N - 1)]);
            let (dual_x, dual_u) =
                variables(&array!(NX, |i| Value(x[i])), &array!(NU, |i| Value(u[i])));
            let terms = problem.terms(dual_x, dual_u, k);
            unroll!(NC, |i| match terms[i].limit() {
                None => {
                    multipliers[i] = T::ZERO;
                    update.findings.term_engaged |= terms[i].applies;
                }
                Some(limit)
                    if wanted[i]
                        && (update.involves(&limit, before[i], after[i], multipliers[i])
                            || !scales.knows_term(i)) =>
                {
                    let function = &terms[i].value;
                    // Zero, unless this call of the model gave NaN.
                    let linear_change = function.value.0 - before[i];
                    let mut z =
                        Motion { before: before[i], after: after[i], linear_change, size: T::ZERO };
                    visit!(function.each_state, |j, slope| {
                        z.linear_change += slope * (moved_x[j] - x[j]);
                        z.size += (slope * x[j]).abs();
                    });
                    visit!(function.each_input, |j, slope| {
                        z.linear_change += slope * (moved_u[j] - u[j]);
                        z.size += (slope * u[j]).abs();
                    });
                    let spread = spread(function, &state_freedom, &input_freedom);
                    spreads[i] = spreads[i].at_least(spread);
                    if limit.violation(after[i]) > problem.goals.feasibility {
                        update.findings.term_broken = true;
                        update.findings.trapped |=
                            spread <= T::MIN_POSITIVE && after[i] == before[i];
                    }
                    if !z.linear_change.is_finite() {
                        update.findings.not_finite = true;
                    } else if update.involves(&limit, before[i], after[i], multipliers[i]) {
                        update.findings.term_engaged = true;
                        update.apply(&limit, &z, &mut multipliers[i], scales.term(i));
                    }
                }
                Some(_) => {}
            });
        }
        unroll!(NC, |i| update.findings.provisional |=
            scales.follow_term(i, spreads[i]) && update.findings.engaged);
        update.findings
    }
}
