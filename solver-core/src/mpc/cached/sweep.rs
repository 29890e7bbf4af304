//! The sweeps of vectors that stand in for a Riccati recursion.

use super::Cache;
use super::responses::Variable;
use super::working_set::{Row, WorkingSet};
use crate::kernels::{Jacobian, add_product, all_finite, difference, dot, product};
use crate::mpc::limit::Limit;
use crate::mpc::model::{Model, Stage};
use crate::mpc::problem::Problem;
use crate::mpc::workspace::Plan;
use crate::{Real, Scalar};

/// The most bounds that one sweep adds to the working set. The earliest come first, because keeping
/// them often mends the later ones.
const BATCH: usize = 4;

/// An input may pass its bound by this share of its size, and be clamped, with no row for it.
const INPUT_SLACK: f32 = 1e-4;

/// The broken bounds that a sweep has come across.
pub(super) struct Found<T> {
    rows: [Row<T>; BATCH],
    count: usize,
    /// Whether this sweep's plan will be returned, so that its inputs must keep their bounds.
    is_last: bool,
    /// Whether such a sweep had to move an input by more than rounding.
    clamped: bool,
}

impl<T: Real> Found<T> {
    pub const EMPTY: Self =
        Self { rows: [Row::UNUSED; BATCH], count: 0, is_last: false, clamped: false };

    #[inline(always)]
    pub fn restart(&mut self, is_last: bool) {
        (self.count, self.is_last, self.clamped) = (0, is_last, false);
    }

    #[inline(always)]
    pub fn rows(&self) -> &[Row<T>] {
        &self.rows[..self.count.min(BATCH)]
    }

    #[inline(always)]
    pub fn is_clear(&self) -> bool {
        self.count == 0 && !self.clamped
    }

    /// Notes that a variable is `residual` short of a bound. Returns true if it is in the working
    /// set, and that is only the set's rounding.
    #[inline(never)]
    fn note(&mut self, set: &WorkingSet<T>, stage: usize, index: usize, residual: T) -> bool {
        let (variable, on_min) =
            (Variable { stage: stage as u16, index: index as u16 }, residual > T::ZERO);
        match set.rows().iter().find(|row| row.variable == variable) {
            Some(row) => return residual.abs() <= rounding(row),
            None if self.count < BATCH => {
                self.rows[self.count] = Row::new(variable, on_min, residual);
                self.count += 1;
            }
            None => {}
        }
        false
    }
}

/// The error to expect in an input that a row holds on its bound.
#[inline(always)]
fn rounding<T: Real>(row: &Row<T>) -> T {
    (row.multiplier * row.compliance).abs() * WorkingSet::<T>::softness() * T::from(4.0)
}

/// A row's bound and its price.
#[inline(always)]
pub(super) fn bound<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    row: &Row<T>,
) -> (T, T)
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (k, index) = (usize::from(row.variable.stage), usize::from(row.variable.index));
    let mut limit = Limit::new(f32::NEG_INFINITY, f32::INFINITY, f32::INFINITY);
    let (inputs, states) = (problem.input_limits(k), problem.state_limits(k + 1));
    unroll!(i in NU => if i == index { limit = inputs[i] });
    unroll!(i in NX => if NU + i == index { limit = states[i] });
    (if row.on_min { limit.min } else { limit.max }, limit.price)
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
        Self {
            problem,
            plant: crate::mpc::problem::linearise(problem.model, &x, &u, Stage::new(0, N)),
        }
    }

    /// Writes the offsets that make u_k = K·x_k + offset_k optimal when no bound is in play.
    /// Returns whether they are finite.
    #[inline(always)]
    pub fn feed_forward(&self, cache: &Cache<T, NX, NU>, offsets: &mut [[T; NU]; N]) -> bool {
        let Self { problem, plant } = self;
        let ((q, _, rest), goal) = (problem.weights(0), problem.final_target);
        let mut steady = rest;
        add_product(&mut steady, &cache.gain, &array!(i in NX => -goal[i]));

        // Measured from the final target, only a drift or a moving target needs the backward sweep.
        let drift = difference(&plant.apply(goal, &rest, &plant.value()), goal);
        if problem.targets.len() == 1 && drift == [T::ZERO; NX] {
            offsets.fill(steady);
            return all_finite(&steady);
        }
        let pull = product(problem.terminal, &drift);
        let mut slope = pull;
        for k in (0..N).rev() {
            let (by_state, by_input) = plant.pull_back(&slope);
            let step = cache.factors.step(&by_input);
            offsets[k] = array!(i in NU => steady[i] + step[i]);
            let target = problem.target(k);
            slope = array!(i in NX => {
                by_state[i] + dot(&cache.gain[i], &by_input) + pull[i] + q[i] * (goal[i] - target[i])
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
        let mut x = problem.start;
        (plan.states.first, plan.violation) = (x, T::ZERO);
        for k in 0..N {
            let mut u = offsets[k];
            if let Some(push) = pushes.get(k) {
                add_product(&mut u, &cache.root, push);
            }
            add_product(&mut u, &cache.gain, &x);
            let limits = problem.input_limits(k);
            unroll!(i in NU => if !limits[i].holds(u[i]) {
                let bound = limits[i].clamp(u[i]);
                let close = (bound - u[i]).abs() <= bound.abs() * INPUT_SLACK.into()
                    || found.note(&cache.set, k, i, bound - u[i]);
                if close || found.is_last {
                    found.clamped |= !close;
                    u[i] = bound;
                }
            });
            plan.inputs[k] = u;
            self.terms_idle(&x, &u, k)?;

            x = plant.apply(&x, &u, &plant.value());
            plan.states.rest[k] = x;
            let limits = problem.state_limits(k + 1);
            unroll!(i in NX => if !limits[i].holds(x[i]) {
                let residual = limits[i].clamp(x[i]) - x[i];
                plan.violation = plan.violation.at_least(residual.abs());
                if residual.abs() > problem.goals.allowance(x[i].abs()) {
                    found.note(&cache.set, k, NU + i, residual);
                }
            });
            if found.count == BATCH && !found.is_last && k + 1 >= pushes.len() {
                return Some(all_finite(&x));
            }
        }
        self.terms_idle(&x, &plan.inputs[N - 1], N)?;
        Some(all_finite(&x))
    }

    /// Takes each row's residual from the plan. Returns whether all rows are on their bounds, or
    /// `None` if a multiplier has passed its bound's price.
    #[inline(always)]
    pub fn measure_rows(
        &self,
        set: &mut WorkingSet<T>,
        plan: &Plan<T, NX, NU, N, NC>,
    ) -> Option<bool> {
        let mut settled = true;
        for row in set.rows_mut() {
            let (k, (bound, price)) = (usize::from(row.variable.stage), bound(self.problem, row));
            if row.multiplier.abs() > price {
                return None;
            }
            let value = row.variable.pick(plan.inputs.get(k)?, plan.states.rest.get(k)?);
            row.residual = bound - value;
            let allowed = if usize::from(row.variable.index) >= NU {
                self.problem.goals.allowance(value.abs())
            } else if self
                .problem
                .input_limits(k)
                .iter()
                .zip(0..)
                .any(|(limit, i)| i == row.variable.index && !limit.holds(value))
            {
                T::ZERO
            } else {
                rounding(row).at_least(bound.abs() * INPUT_SLACK.into())
            };
            settled &= row.residual.abs() <= allowed;
        }
        Some(settled)
    }

    /// Passes a stage none of whose terms is a cost or is broken.
    #[inline(always)]
    fn terms_idle(&self, x: &[T; NX], u: &[T; NU], k: usize) -> Option<()> {
        let (terms, mut idle) = (self.problem.term_values(x, u, k), true);
        unroll!(i in NC => idle &= match terms[i].limit() {
            Some(limit) => limit.holds(terms[i].value.value()),
            None => !terms[i].applies,
        });
        idle.then_some(())
    }
}
