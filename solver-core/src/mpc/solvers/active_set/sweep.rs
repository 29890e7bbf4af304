//! The forward sweep, which makes a plan and holds it against the limits.
//!
//! It works in differences from x₀, so that a robot far from the origin has the same problem.

use super::cache::Cache;
use super::found::{Found, Purpose};
use super::hand_over::Declined;
use super::responses::{Responses, is_tabulated};
use super::riccati::add_feedback;
use super::row::{Quantity, Variable, select};
use super::working_set::WorkingSet;
use crate::kernels::{add_product, add_scaled, all_finite, difference};
use crate::model::Model;
use crate::mpc::problem::Limit;
use crate::{Real, Scalar};

/// An input within this many roundings of its bound is put on it.
const SNAP: f32 = 64.0;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Simulates the plan that minimises the Lagrangian into `scratch`, from the origin, and
    /// notes the limits that it breaks. Stops early once it has a batch of them.
    #[inline(always)]
    pub fn simulate(
        &mut self,
        cache: &Cache<T, NX, NU, NC>,
        found: &mut Found<T>,
        drift: &[T; NX],
        pushed: usize,
    ) -> Result<(), Declined> {
        let (problem, policy, start) = (self.problem, self.policy, &self.problem.start);
        let plant = problem.plant();
        let mut z = if problem.is_beyond_input_bounds() { [T::ZERO; NX] } else { *start };
        let (gap, rest) = (difference(start, &cache.anchor), problem.weights(0).2);
        // Terms need only be defined on plans whose inputs keep their bounds.
        let (mut before, mut flyable) = (problem.last_input, true);
        self.scratch.violation = T::ZERO;
        for k in 0..N {
            let mut u = policy.steps[k];
            if is_tabulated(problem.model, N) {
                if k < pushed {
                    add_product(&mut u, &cache.regulator.root, &self.pushes[k]);
                }
                add_product(&mut u, &cache.regulator.gain, &z);
            } else {
                let error = (&array!(NX, |i| z[i] + gap[i]), &difference(&before, &rest));
                add_feedback(problem, policy, k, error, &mut u);
                if k < pushed {
                    add_scaled(&mut u, T::ONE, &self.pushes[k]);
                }
            }
            let limits = problem.input_limits(k);
            unroll!(NU, |i| if !interior(&limits[i]).holds(u[i])
                || (k == 0 && self.is_held(cache, i, &limits[i], u[i]))
            {
                let bound = nearest_bound(&limits[i], u[i]);
                let close = (bound - u[i]).abs() <= self.input_slack(bound)
                    || found.note(cache, k, i, bound - u[i]);
                found.astray |= !close;
                if close || found.purpose == Purpose::Answer {
                    u[i] = bound;
                } else {
                    flyable = false;
                }
            });
            if k == 0 && found.purpose == Purpose::Answer && !is_tabulated(problem.model, N) {
                found.astray |= self.keep_next_state(&mut u, drift);
            }
            self.scratch.inputs[k] = u;
            if let Some(changes) = problem.changes(k).filter(|_| k > 0) {
                unroll!(NU, |i| {
                    let (limit, change) = (&changes.limits[i], u[i] - before[i]);
                    if !limit.holds(change) {
                        self.note(cache, found, (k, NU + NX + i), limit, change, T::NEGATIVE_ZERO);
                    }
                });
            }
            self.check_terms(cache, found, (&z, &u, k), flyable)?;

            (z, before) = (plant.apply(&z, &u, drift), u);
            self.scratch.states.rest[k] = z;
            let limits = problem.state_limits(k + 1);
            unroll!(NX, |i| if !limits[i].holds(start[i] + z[i]) {
                self.note(cache, found, (k, NU + i), &limits[i], z[i], start[i]);
            });
            if k + 1 >= pushed && found.has_enough() {
                break;
            }
            if k + 1 == N {
                self.check_terms(cache, found, (&z, &u, N), flyable)?;
            }
        }
        if all_finite(&z) && all_finite(&before) { Ok(()) } else { Err(Declined::NotFinite) }
    }

    /// Turns the simulated differences into states.
    #[inline(always)]
    pub fn finish_plan(&mut self) {
        let (start, states) = (self.problem.start, &mut self.scratch.states);
        states.first = start;
        if self.problem.is_beyond_input_bounds() {
            for z in &mut states.rest {
                *z = array!(NX, |i| start[i] + z[i]);
            }
        }
    }

    /// Notes that `origin` + `value` is outside a limit that is not an input's.
    #[inline(always)]
    fn note(
        &mut self,
        cache: &Cache<T, NX, NU, NC>,
        found: &mut Found<T>,
        (k, index): (usize, usize),
        limit: &Limit<T>,
        value: T,
        origin: T,
    ) {
        let bound = limit.clamp(origin + value);
        let (residual, size) = ((bound - origin) - value, bound.abs());
        self.note_residual(cache, found, Variable::new(k, index), residual, size);
    }

    #[inline(never)]
    fn note_residual(
        &mut self,
        cache: &Cache<T, NX, NU, NC>,
        found: &mut Found<T>,
        variable: Variable,
        residual: T,
        size: T,
    ) {
        let price = self.problem.price_of(variable);
        self.scratch.violation = self.scratch.violation.at_least(residual.abs());
        // A soft limit may stay broken, and its row will tell.
        let is_paid_for = || price < T::INFINITY && cache.set.find(variable).is_some();
        if residual.abs() > T::HALF * self.problem.goals.allowance(size)
            && price > T::ZERO
            && !is_paid_for()
        {
            found.note(cache, variable.stage.into(), variable.index.into(), residual);
            found.astray = true;
        }
    }

    /// Notes the terms of a stage that are broken, and declines one in play that is not affine.
    #[inline(always)]
    fn check_terms(
        &mut self,
        cache: &Cache<T, NX, NU, NC>,
        found: &mut Found<T>,
        (z, u, k): (&[T; NX], &[T; NU], usize),
        flyable: bool,
    ) -> Result<(), Declined> {
        let (problem, mut verdict) = (self.problem, Ok(()));
        let x = array!(NX, |i| problem.start[i] + z[i]);
        let terms = problem.term_values(&x, u, k);
        unroll!(NC, |t| {
            let (value, limit) = (terms[t].value.value(), terms[t].limit());
            if terms[t].applies && !limit.is_some_and(|limit| limit.holds(value)) {
                if !(value.is_finite() && problem.are_affine_at(&x, u, k)[t]) {
                    verdict = if flyable { Err(Declined::Curved) } else { verdict };
                } else if let Some(limit) = limit {
                    self.note(cache, found, (k, 2 * NU + NX + t), &limit, value, T::NEGATIVE_ZERO);
                }
            }
        });
        verdict
    }

    /// Takes each row's residual from the plan. Returns whether all rows are where they should be.
    #[inline(always)]
    pub fn measure_rows(&self, set: &mut WorkingSet<T>) -> Result<bool, Declined> {
        let (problem, mut settled, mut largest) = (self.problem, true, T::ZERO);
        for i in 0..set.rows().len() {
            let Some(row) = set.rows_mut().get_mut(i) else { break };
            let limit = problem.look_up(row.variable);
            let bound = row.bound(&limit);
            row.residual = self.residual(row.variable, bound).ok_or(Declined::Curved)?;
            row.is_equality = limit.min == limit.max;
            let size = row.residual.abs();
            if usize::from(row.variable.index) >= NU {
                let price = problem.price_of(row.variable);
                let pays = price < T::INFINITY
                    && row.multiplier.abs() >= price
                    && row.multiplier * row.residual > T::ZERO;
                let holds = pays || size <= problem.goals.allowance(bound.abs());
                row.must_thaw = row.is_frozen && !holds;
                settled &= holds;
                largest = largest.at_least(bound.abs());
            } else if settled && size > self.input_slack(bound) {
                // Rounding excuses a residual only if it is small beside the input's range.
                let row = *row;
                settled = size <= problem.goals.tolerance * (limit.max - limit.min)
                    && set.is_rounding(&row, size);
            }
        }
        set.is_exacting = WorkingSet::<T>::softness() * largest > problem.goals.allowance(largest);
        Ok(settled)
    }

    /// A bound less its variable, unless that is a term which is not affine.
    #[inline(always)]
    fn residual(&self, variable: Variable, bound: T) -> Option<T> {
        let (problem, plan) = (self.problem, &*self.scratch);
        let (k, quantity) = problem.locate(variable);
        match quantity {
            Quantity::State(i) => {
                Some((bound - *problem.start.get(i)?) - *plan.states.rest.get(k)?.get(i)?)
            }
            Quantity::Term(i) => {
                let z = plan.states.rest.get(k.wrapping_sub(1)).copied().unwrap_or([T::ZERO; NX]);
                let (x, u) = (array!(NX, |j| problem.start[j] + z[j]), &plan.inputs[k.min(N - 1)]);
                let (terms, affine) =
                    (problem.term_values(&x, u, k), problem.are_affine_at(&x, u, k));
                select(&array!(NC, |t| affine[t].then_some(bound - terms[t].value.value())), i)?
            }
            _ => Some(bound - self.moved(variable)),
        }
    }

    /// Whether a row holds the first input, and it is as near its bound as the tolerance asks. The
    /// sweeps round more than a table does, and the input to apply should be on the bound itself.
    #[inline(always)]
    fn is_held(&self, cache: &Cache<T, NX, NU, NC>, index: usize, limit: &Limit<T>, u: T) -> bool {
        let bound = nearest_bound(limit, u);
        !is_tabulated(self.problem.model, N)
            && cache.set.find(Variable::new(0, index)).is_some()
            && (bound - u).abs()
                <= self.problem.goals.tolerance * bound.abs().at_most(limit.max - limit.min)
    }

    /// How far an input may be from its bound and still count as on it.
    #[inline(always)]
    fn input_slack(&self, bound: T) -> T {
        bound.abs() * (self.problem.goals.tolerance * T::from(0.1) + T::EPSILON * T::from(SNAP))
    }
}

/// A limit less the rounding at its ends, so that an input which is held lands exactly on its bound.
#[inline(always)]
fn interior<T: Real>(limit: &Limit<T>) -> Limit<T> {
    let share = |inward: bool| T::ONE + T::EPSILON * T::from(if inward { -SNAP } else { SNAP });
    let (min, max) =
        (limit.min * share(limit.min < T::ZERO), limit.max * share(limit.max > T::ZERO));
    Limit { min, max, ..*limit }
}

/// The bound that is nearest to z, or z if it is NaN.
#[inline(always)]
fn nearest_bound<T: Real>(limit: &Limit<T>, z: T) -> T {
    let (above, below) = (z - limit.min, limit.max - z);
    if above < below {
        limit.min
    } else if above >= below {
        limit.max
    } else {
        z
    }
}
