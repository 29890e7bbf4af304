//! The multiplier update, and the tests that a solution must pass.

use super::Newton;
use super::scales::spread;
use crate::kernels::{difference, variables};
use crate::mpc::limit::{Limit, Parameter};
use crate::mpc::model::Model;
use crate::mpc::problem::Goals;
use crate::{Real, Value};

/// What the limits say about the plan that a step has reached.
#[derive(Clone, Copy)]
pub(super) struct Findings<T> {
    /// Every hard limit is met.
    pub feasible: bool,
    /// The cost that could still be saved at limits that push without touching, or that pull.
    pub slack: T,
    /// Σ k·violation² over the hard limits.
    pub strain: T,
    /// Some limit has a multiplier or is broken.
    pub engaged: bool,
    /// A broken term has no gradient to leave it by.
    pub trapped: bool,
    /// A hard term is broken, as opposed to a bound.
    pub term_broken: bool,
    /// A limit in play had no barrier parameter yet, or has just been given a new one.
    pub provisional: bool,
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

struct Update<'a, T> {
    findings: Findings<T>,
    goals: &'a Goals<T>,
    length: T,
    may_grow: bool,
}

impl<T: Real> Update<'_, T> {
    /// Moves a multiplier to the value that the Newton step predicts for it. That is Newton's
    /// method on the primal and dual equations together, so it needs no converged subproblem.
    #[inline(never)]
    fn apply(
        &mut self,
        limit: Limit<T>,
        z: Motion<T>,
        multiplier: &mut T,
        parameter: Parameter<T>,
    ) {
        let Self { findings, goals, length, .. } = self;
        let (violation, allowance) = (limit.violation(z.after), goals.allowance(z.size));
        findings.engaged = true;
        findings.provisional |= parameter.k == T::ZERO && violation > allowance;
        if limit.is_idle(z.after, *multiplier) && limit.holds(z.before) {
            let overshoot = z.before + z.linear_change / *length;
            *multiplier = (limit.clamp(overshoot) - overshoot) * parameter.k / goals.stiffness
                * super::tune(4);
            return;
        }

        let term = limit.expand(z.before, *multiplier, parameter);
        let mut predicted = term.estimate;
        if *length > T::ZERO {
            predicted -= term.weight * z.linear_change / *length;
        }
        predicted = predicted.at_least(-limit.price).at_most(limit.price);
        if predicted * term.estimate < T::ZERO && limit.min != limit.max {
            let pull = predicted.abs() - T::from(4.0) * T::EPSILON * z.size * term.weight;
            if pull > T::ZERO {
                findings.slack += pull * pull * goals.stiffness / parameter.k;
            }
            predicted = T::ZERO;
        }

        let gap = if predicted > T::ZERO { z.after - limit.min } else { limit.max - z.after };
        if predicted != T::ZERO && gap > allowance {
            findings.slack += predicted.abs() * gap;
        }
        if violation > allowance {
            if limit.price == T::INFINITY {
                findings.feasible = false;
                findings.strain += parameter.k * violation * violation;
            } else {
                findings.slack += (limit.price - predicted.abs()) * violation;
            }
        }

        #[allow(unsafe_code)]
        #[cfg(not(target_os = "none"))]
        unsafe {
            if super::TUNE[14] > 0.0 {
                super::LOG(format_args!(
                    "      z {:.6} -> {:.6} lam {:.3} est {:.3} w {:.0} k {:.0} pred {:.3}",
                    z.before,
                    z.after,
                    *multiplier,
                    term.estimate,
                    term.weight,
                    parameter.k,
                    term.estimate - term.weight * z.linear_change / *length
                ))
            }
        };
        if predicted == T::ZERO {
            *multiplier = T::ZERO;
        } else if self.may_grow || predicted.abs() < multiplier.abs() {
            *multiplier += *length * (predicted - *multiplier);
        }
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
    pub(super) fn update_multipliers(&mut self, length: T, may_grow: bool) -> Findings<T> {
        let (problem, scales) = (self.problem, &mut *self.scales);
        let multipliers = &mut self.workspace.multipliers;
        let (new, spare) = self.workspace.plans.split();
        let (new, old) = (&*new, if length > T::ZERO { &*spare } else { &*new });
        let findings = Findings {
            feasible: true,
            slack: T::ZERO,
            strain: T::ZERO,
            engaged: false,
            trapped: false,
            term_broken: false,
            provisional: false,
        };
        let mut update = Update { findings, goals: &problem.goals, length, may_grow };
        let involved = |limit: &Limit<T>, before: T, after: T, multiplier| {
            !(limit.is_idle(after, multiplier)
                && limit.holds(before)
                && (length >= T::ONE
                    || length == T::ZERO
                    || limit.holds(before + (after - before) / length)))
        };

        for k in 1..=N {
            let (limits, before, after) = (problem.state_limits(k), &old.states[k], &new.states[k]);
            let multipliers = &mut multipliers.states[k];
            unroll!(i in NX => if involved(&limits[i], before[i], after[i], multipliers[i]) {
                let z = Motion::of_variable(before[i], after[i]);
                update.apply(limits[i], z, &mut multipliers[i], scales.state(i));
            });
        }

        for k in 1..N {
            let Some(changes) = problem.changes(k) else { continue };
            let before = difference(&old.inputs[k], &old.inputs[k - 1]);
            let after = difference(&new.inputs[k], &new.inputs[k - 1]);
            for (i, multiplier) in multipliers.changes[k].iter_mut().enumerate() {
                if involved(&changes.limits[i], before[i], after[i], *multiplier) {
                    let z = Motion {
                        size: new.inputs[k][i].abs(),
                        ..Motion::of_variable(before[i], after[i])
                    };
                    update.apply(changes.limits[i], z, multiplier, scales.input(i));
                }
            }
        }

        if const { NC > 0 } {
            let (state_freedom, input_freedom) = scales.freedom();
            let mut spreads = [T::ZERO; NC];
            for k in 0..=N {
                let (x, u) = (&old.states[k], &old.inputs[k.min(N - 1)]);
                let (before, after, multipliers) =
                    (&old.terms[k], &new.terms[k], &mut multipliers.terms[k]);
                let roles = problem.term_values(x, u, k);
                let wanted = array!(i in NC => match roles[i].limit() {
                    Some(limit) => involved(&limit, before[i], after[i], multipliers[i]) || (k + 1 >= N && !scales.knows_term(i)),
                    None => {
                        multipliers[i] = T::ZERO;
                        false
                    }
                });
                if wanted == [false; NC] {
                    continue;
                }
                let (dx, du) =
                    (difference(&new.states[k], x), difference(&new.inputs[k.min(N - 1)], u));
                let (vx, vu) =
                    variables(&array!(i in NX => Value(x[i])), &array!(i in NU => Value(u[i])));
                let terms = problem.terms(vx, vu, k);
                unroll!(i in NC => if let (true, Some(limit)) = (wanted[i], terms[i].limit()) {
                    let function = &terms[i].value;
                    let mut z = Motion { before: before[i], after: after[i], linear_change: function.value.0 - before[i], size: T::ZERO };
                    visit!(function.each_state, |j, slope| {
                        z.linear_change += slope * dx[j];
                        z.size += (slope * x[j]).abs();
                    });
                    visit!(function.each_input, |j, slope| {
                        z.linear_change += slope * du[j];
                        z.size += (slope * u[j]).abs();
                    });
                    let spread = spread(function, &state_freedom, &input_freedom);
                    spreads[i] = spreads[i].at_least(spread);
                    update.findings.trapped |= spread <= T::MIN_POSITIVE && after[i] == before[i] && !limit.holds(after[i]);
                    update.findings.term_broken |= limit.violation(after[i]) > problem.goals.feasibility;
                    if involved(&limit, before[i], after[i], multipliers[i]) {
                        update.apply(limit, z, &mut multipliers[i], scales.term(i));
                    }
                });
            }
            unroll!(i in NC => update.findings.provisional |= scales.follow_term(i, spreads[i]) && update.findings.engaged);
        }
        update.findings
    }
}
