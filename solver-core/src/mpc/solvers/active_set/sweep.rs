//! The sweeps of vectors that stand in for a Riccati recursion.

use super::cache::Cache;
use super::found::{Found, Purpose};
use super::working_set::{Row, WorkingSet};
use crate::kernels::{Jacobian, add_product, all_finite, any, difference, dot, product};
use crate::model::{Model, Stage, linearise};
use crate::mpc::problem::{Limit, Plan, Problem};
use crate::unroll::rolled;
use crate::{Real, Scalar};

/// A row's bound, and the limit that it is one side of.
#[inline(always)]
pub(super) fn bound<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    row: &Row<T>,
) -> (T, Limit<T>)
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (k, index) = (usize::from(row.variable.stage), usize::from(row.variable.index));
    let mut limit = Limit::new(f32::NEG_INFINITY, f32::INFINITY, f32::INFINITY);
    let (inputs, states) = (problem.input_limits(k), problem.state_limits(k + 1));
    unroll!(NU, |i| if i == index {
        limit = inputs[i]
    });
    unroll!(NX, |i| if NU + i == index {
        limit = states[i]
    });
    (if row.on_min { limit.min } else { limit.max }, limit)
}

pub(super) struct Sweep<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
{
    problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    /// A and B, and c as the value.
    plant: Jacobian<T, NX, NU>,
}

impl<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Sweep<'a, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    #[inline(always)]
    pub fn new(problem: &'a Problem<'a, M, T, NX, NU, N, NC>) -> Self {
        let (x, u) = ([T::NEGATIVE_ZERO; NX], [T::NEGATIVE_ZERO; NU]);
        Self { problem, plant: linearise(problem.model, &x, &u, Stage::new(0, N)) }
    }

    /// Writes the offsets that make u_k = K·x_k + offset_k optimal when no bound is in play.
    /// Returns whether they are finite.
    #[inline(always)]
    pub fn feed_forward(&self, cache: &Cache<T, NX, NU>, offsets: &mut [[T; NU]; N]) -> bool {
        let Self { problem, plant } = self;
        let ((q, _, rest), goal) = (problem.weights(0), problem.final_target);
        let mut steady = rest;
        add_product(&mut steady, &cache.gain, &array!(NX, |i| -goal[i]));

        // Measured from the final target, only a drift or a moving target needs the backward sweep.
        let drift = difference(&plant.apply(goal, &rest, &plant.value()), goal);
        if problem.targets.len() == 1 && !any(&array!(NX, |i| drift[i] != T::ZERO)) {
            for k in rolled::<N>() {
                offsets[k] = steady;
            }
            return all_finite(&steady);
        }
        let pull = product(problem.terminal, &drift);
        let mut slope = pull;
        for k in (0..N).rev() {
            let (by_state, by_input) = plant.pull_back(&slope);
            let step = cache.factors.step(&by_input);
            offsets[k] = array!(NU, |i| steady[i] + step[i]);
            let target = problem.target(k);
            slope = array!(NX, |i| {
                by_state[i]
                    + dot(&cache.gain[i], &by_input)
                    + pull[i]
                    + q[i] * (goal[i] - target[i])
            });
        }
        all_finite(&offsets[0])
    }

    /// Simulates the plan that minimises the Lagrangian, and notes the bounds that it breaks.
    /// Stops early once it has a batch of them. Returns whether all was finite, or `None` on
    /// meeting a term that is in play.
    #[inline(always)]
    pub fn simulate(
        &self,
        cache: &Cache<T, NX, NU>,
        offsets: &[[T; NU]; N],
        pushes: &[[T; NU]],
        plan: &mut Plan<T, NX, NU, N, NC>,
        found: &mut Found<T>,
    ) -> Option<bool> {
        let Self { problem, plant } = self;
        // Terms need only be defined on plans whose inputs keep their bounds.
        let (mut x, mut flyable) = (problem.start, true);
        (plan.states.first, plan.violation) = (x, T::ZERO);
        for k in 0..N {
            let mut u = offsets[k];
            if let Some(push) = pushes.get(k) {
                add_product(&mut u, &cache.root, push);
            }
            add_product(&mut u, &cache.gain, &x);
            let (limits, mut admissible) = (problem.input_limits(k), u);
            let was_flyable = flyable;
            unroll!(NU, |i| if !limits[i].holds(u[i]) {
                let bound = limits[i].clamp(u[i]);
                let close = (bound - u[i]).abs() <= self.input_slack(bound)
                    || found.note(cache, k, i, bound - u[i]);
                found.astray |= !close;
                admissible[i] = bound;
                if close || found.purpose == Purpose::Answer {
                    u[i] = bound;
                } else {
                    flyable = false;
                }
            });
            plan.inputs[k] = u;
            if was_flyable && !self.check_terms(&x, &admissible, k)? {
                return Some(false);
            }

            x = plant.apply(&x, &u, &plant.value());
            plan.states.rest[k] = x;
            let limits = problem.state_limits(k + 1);
            unroll!(NX, |i| if !limits[i].holds(x[i]) {
                let residual = limits[i].clamp(x[i]) - x[i];
                plan.violation = plan.violation.at_least(residual.abs());
                if residual.abs() > T::HALF * problem.goals.allowance(x[i].abs()) {
                    found.note(cache, k, NU + i, residual);
                    found.astray = true;
                }
            });
            if k + 1 >= pushes.len() && found.has_enough() {
                return Some(all_finite(&x));
            }
        }
        Some((!flyable || self.check_terms(&x, &plan.inputs[N - 1], N)?) && all_finite(&x))
    }

    /// Takes each row's residual from the plan. Returns whether all rows are on their bounds, or
    /// `None` if a multiplier has passed its bound's price.
    #[inline(always)]
    pub fn measure_rows(
        &self,
        set: &mut WorkingSet<T>,
        plan: &Plan<T, NX, NU, N, NC>,
    ) -> Option<bool> {
        let (problem, mut settled) = (self.problem, true);
        for i in 0..set.rows().len() {
            let row = set.rows_mut().get_mut(i)?;
            let (k, (bound, limit)) = (usize::from(row.variable.stage), bound(problem, row));
            if row.multiplier.abs() > limit.price {
                return None;
            }
            row.residual = bound - row.variable.pick(plan.inputs.get(k)?, plan.states.rest.get(k)?);
            let row = *row;
            settled = settled
                && if usize::from(row.variable.index) >= NU {
                    row.residual.abs() <= problem.goals.allowance(bound.abs())
                } else {
                    // Rounding excuses a residual only if it is small beside the input's range.
                    let (size, range) = (row.residual.abs(), limit.max - limit.min);
                    size <= self.input_slack(bound)
                        || (size <= problem.goals.tolerance * range && set.is_rounding(&row, size))
                };
        }
        Some(settled)
    }

    /// How far an input may be from its bound and still count as on it.
    #[inline(always)]
    fn input_slack(&self, bound: T) -> T {
        bound.abs() * self.problem.goals.tolerance * T::from(0.1)
    }

    /// Whether a stage's terms are finite, or `None` if one of them is a cost or is broken.
    #[inline(always)]
    fn check_terms(&self, x: &[T; NX], u: &[T; NU], k: usize) -> Option<bool> {
        let (terms, mut verdict) = (self.problem.term_values(x, u, k), Some(true));
        unroll!(NC, |i| {
            let z = terms[i].value.value();
            if terms[i].applies
                && verdict == Some(true)
                && !terms[i].limit().is_some_and(|limit| limit.holds(z))
            {
                verdict = (!z.is_finite()).then_some(false);
            }
        });
        verdict
    }
}
