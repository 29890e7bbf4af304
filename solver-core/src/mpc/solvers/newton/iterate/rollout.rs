//! Simulates a feedback law into the spare plan, and adds up the merit function.

use super::super::limits::{Pair, Tally, Task};
use super::super::tuning::{DOMINANT, OVERWHELMING};
use super::{Iterate, Kind, Linearisation, Standing};
use crate::kernels::{add_product, add_scaled, difference};
use crate::model::{Model, Scheme};
use crate::mpc::problem::Limit;
use crate::{Real, Scalar};

/// Where a rollout's inputs come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mpc) enum Law<T> {
    /// The input at rest, moved this share of the way to the middle of its bounds.
    Rest(T),
    /// The current plan.
    OpenLoop,
    /// The current plan, with the feedback gains from this many stages ahead.
    Feedback { ahead: usize },
    /// The current plan, with this share of the Newton step and its feedback.
    Step(T),
    /// The whole step, which puts an input with an active bound on it, but for its shift and rounding.
    /// This takes those out.
    Landing,
}

/// What a rollout adds up to.
#[derive(Clone, Copy)]
pub(in crate::mpc) struct Trial<T> {
    /// Infinity if the rollout gave up, and NaN if the model gave that.
    pub merit: T,
    /// Whether it meets every hard limit.
    pub is_feasible: bool,
    breaks_inactive: bool,
    is_linearised: bool,
}

impl<T: Real> Trial<T> {
    pub const fn new(merit: T, is_feasible: bool) -> Self {
        Self { merit, is_feasible, breaks_inactive: false, is_linearised: false }
    }
}

/// All that a search needs of an iterate.
pub(in crate::mpc) trait Trials<T: Real> {
    const IS_LINEAR: bool;

    fn plan(&self) -> &Standing<T>;

    /// Whether there is a Newton step to follow.
    fn has_gains(&self) -> bool;

    /// Simulates `law`, with its inputs projected onto their limits. It gives up once the merit has
    /// passed `ceiling`. A trial that `is_likely` to be swept next is linearised on the way, which
    /// spares evaluating the model twice.
    fn roll_out(&mut self, law: Law<T>, ceiling: T, is_likely: bool) -> Trial<T>;

    /// Makes the last rollout the current plan. One that `is_negligibly` far off keeps the Jacobians.
    fn accept(&mut self, trial: Trial<T>, is_negligibly: bool);

    /// Moves the inputs and the states by the whole step, along the linearised dynamics.
    fn follow_linearisation(&mut self);

    /// Makes every limit inactive.
    fn clear_multipliers(&mut self);

    /// Accepts the rollout of `law` if its merit is below `best`. Returns the lower of the two.
    #[inline(never)]
    fn adopt(&mut self, law: Law<T>, best: T, is_likely: bool) -> T {
        let trial = self.roll_out(law, T::INFINITY, is_likely);
        if trial.merit < best {
            self.accept(trial, false);
        }
        best.at_most(trial.merit)
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize> Trials<T>
    for Iterate<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    const IS_LINEAR: bool = M::Integrator::LINEAR;

    #[inline(always)]
    fn plan(&self) -> &Standing<T> {
        &self.plan
    }

    #[inline(always)]
    fn has_gains(&self) -> bool {
        self.workspace.has_gains
    }

    #[inline(never)]
    fn roll_out(&mut self, law: Law<T>, ceiling: T, is_likely: bool) -> Trial<T> {
        let is_linearised = is_likely && Self::JACOBIANS_ARE_EXACT;
        // It writes over the defects, and perhaps the Jacobians.
        if is_linearised {
            self.linearisation = Linearisation::None;
        } else if self.linearisation == Linearisation::WithDefects {
            self.linearisation = Linearisation::Jacobians;
        }
        let (problem, workspace) = (self.problem, &mut *self.workspace);
        let (scales, pairs, policy) = (&workspace.scales, &workspace.pairs, &workspace.policy);
        let ((plan, trial), is_centred) =
            (workspace.plans.split(), workspace.parameters.is_centred());
        let mut tally = Tally::new(&workspace.parameters, &problem.tolerances);
        let (mut x, mut last_u, mut last_du) = (problem.start, problem.last_input, [T::ZERO; NU]);
        let (mut twice_cost, lands) = (T::ZERO, matches!(law, Law::Landing));
        let (law, near) = (
            if lands { Law::Step(T::ONE) } else { law },
            problem.tolerances.optimality / DOMINANT.into(),
        );

        for k in 0..=N {
            trial.states[k] = x;
            let ((q, r, rest), mut u) = (problem.weights(k), last_u);
            if k < N {
                let (limits, changes) = (problem.input_limits(k), problem.changes(k));
                u = plan.inputs[k];
                let gains_from = match law {
                    Law::Rest(share) => {
                        u = array!(NU, |i| limits[i].toward_middle(rest[i], share));
                        None
                    }
                    Law::OpenLoop | Law::Landing => None,
                    Law::Feedback { ahead } => Some(k.saturating_add(ahead)),
                    Law::Step(length) => {
                        add_scaled(&mut u, length, &policy.steps[k]);
                        Some(k)
                    }
                };
                if let Some(j) = gains_from.map(|j| j.min(N - 1)) {
                    add_product(&mut u, &policy.state_gains[j], &difference(&x, &plan.states[k]));
                    if changes.is_some() {
                        add_product(&mut u, &policy.change_gains[j], &last_du);
                    }
                }
                unroll!(NU, |i| {
                    if lands && !limits[i].is_absent() && pairs.inputs[k][i].has_multiplier() {
                        let multiplier = pairs.inputs[k][i].multiplier;
                        let bound =
                            if multiplier > T::ZERO { limits[i].min } else { limits[i].max };
                        let distance = (u[i] - bound).abs();
                        if distance * scales.of.inputs[i] * OVERWHELMING.into() < multiplier.abs()
                            && (!is_centred || distance <= near * bound.abs())
                        {
                            u[i] = bound;
                        }
                    }
                    if let Some(changes) = changes.as_ref().filter(|_| k > 0) {
                        let Limit { min, max, .. } = changes.limits[i];
                        u[i] = u[i].at_least(last_u[i] + min).at_most(last_u[i] + max);
                    }
                    if !limits[i].holds(u[i]) {
                        u[i] = limits[i].clamp(u[i]);
                    }
                    twice_cost += r[i] * (u[i] - rest[i]) * (u[i] - rest[i]);
                    if let Some(changes) = &changes {
                        let row = scales.change(i, changes.limits[i], u[i], last_u[i]);
                        twice_cost += changes.weights[i] * row.value * row.value;
                        tally.add(row, Pair::INACTIVE);
                    }
                });
                (trial.inputs[k], last_du) = (u, difference(&u, &plan.inputs[k]));
            }

            if let Some(pairs) = pairs.states.get(k.wrapping_sub(1)) {
                let (error, limits) = (difference(&x, problem.target(k)), problem.state_limits(k));
                if k < N {
                    unroll!(NX, |i| twice_cost += q[i] * error[i] * error[i]);
                } else {
                    tally.merit += problem.terminal_cost(&trial.states[N], &trial.inputs[N - 1]).0;
                }
                unroll!(NX, |i| {
                    tally.add(scales.state(i, limits[i], x[i]), pairs[i]);
                });
            }

            let terms = problem.term_values(&x, &u, k);
            unroll!(NC, |i| {
                let z = terms[i].value.value();
                workspace.broken[k][i] = match terms[i].limit() {
                    Some(limit) => tally.add(scales.term(i, limit, z), pairs.terms[k][i]),
                    None => false,
                };
                if let Some([cost, ..]) = terms[i].cost_at(z) {
                    tally.merit += cost;
                }
            });

            if T::HALF * twice_cost + tally.merit > ceiling {
                return Trial::new(T::INFINITY, false);
            }
            if k < N {
                x = match self.jacobians.as_mut().filter(|_| is_linearised) {
                    Some(jacobians) => {
                        jacobians.differentiate(problem, &trial.states[k], &trial.inputs[k], k)
                    }
                    None => problem.advance(&x, &u, k),
                };
                last_u = u;
            }
        }
        trial.violation = tally.violation;
        let Tally { merit, is_feasible, breaks_inactive, .. } = tally;
        Trial { merit: T::HALF * twice_cost + merit, is_feasible, breaks_inactive, is_linearised }
    }

    #[inline(never)]
    fn accept(
        &mut self,
        Trial { merit, is_feasible, breaks_inactive, is_linearised }: Trial<T>,
        is_negligibly: bool,
    ) {
        self.workspace.plans.swap();
        (self.plan, self.is_new) = (Standing { kind: Kind::Rollout, merit, is_feasible }, true);
        if is_linearised {
            self.linearisation = Linearisation::Jacobians;
        } else if !(is_negligibly && is_feasible) {
            self.linearisation = Linearisation::None;
        }
        if breaks_inactive {
            self.discard_factors();
        }
    }

    #[inline(always)]
    fn follow_linearisation(&mut self) {
        self.linearise();
        self.sweep_forward(Task::Follow, false);
        self.workspace.plans.swap();
        self.take_as_guess(self.plan.merit);
    }

    #[inline(never)]
    fn clear_multipliers(&mut self) {
        self.workspace.pairs.clear(Pair::INACTIVE);
        self.workspace.parameters.mu = T::ZERO;
        self.discard_factors();
    }
}
