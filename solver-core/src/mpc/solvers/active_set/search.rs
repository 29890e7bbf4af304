//! Holding a plan against the working set, and choosing the broken limits that join it.

use core::ops::Range;

use super::Declined;
use super::cache::Stiffness;
use super::responses::Responses;
use super::row::{Quantity, Row, Variable, select};
use super::working_set::WorkingSet;
use crate::model::Model;
use crate::{Real, Scalar};

/// The most limits that join in one iteration. More would mostly leave again.
const BATCH: usize = 3;
/// The same where only inputs are bounded. Their rows seldom leave.
pub(super) const INPUT_BATCH: usize = 8;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Whether there are so many variables that some share a mark.
    const SHARES_MARKS: bool = 2 * NU + NX + NC > 32;

    /// A variable's value in the plan, unless it is a term which is not affine or not finite.
    #[inline(always)]
    pub fn value(&self, variable: Variable) -> Option<T> {
        let (k, quantity) = self.problem.locate(variable);
        let Quantity::Term(i) = quantity else { return Some(self.entry(k, quantity)) };
        let (problem, x, u) = (self.problem, &self.plan.states[k], &self.plan.inputs[k.min(N - 1)]);
        let (terms, affine) = (problem.term_values(x, u, k), problem.are_affine_at(x, u, k));
        select(&array!(NC, |t| affine[t].then_some(terms[t].value.value())), i)?
            .filter(|value| value.is_finite())
    }

    /// How far the rounding in these rows' pushes, and in the feedback, may put each input off its bound.
    /// That is an excuse only while it is small beside the input's range.
    #[inline(never)]
    pub fn rounding(&self, rows: &[Row<T>], is_near: bool) -> [T; NU] {
        let (mut energy, mut compliance) = (T::ZERO, [T::ZERO; NU]);
        for row in rows {
            energy += row.multiplier * row.multiplier * row.compliance;
            if let Some(most) = compliance.get_mut(usize::from(row.variable.index)) {
                *most = most.at_least(row.compliance);
            }
        }
        let (limits, mut feedback) = (self.problem.input_limits(N - 1), [T::ZERO; NU]);
        for (gain, x) in self.gains[0].iter().zip(&self.problem.start).filter(|_| is_near) {
            unroll!(NU, |i| feedback[i] += (gain[i] * *x).abs());
        }
        array!(NU, |i| {
            let most = self.problem.tolerances.optimality * (limits[i].max - limits[i].min);
            (T::EPSILON * T::from(4.0) * ((energy * compliance[i]).sqrt() + feedback[i]))
                .at_most(most)
        })
    }

    /// Takes each row's residual from the plan, and its mark off. Returns whether all rows are where
    /// they should be.
    #[inline(never)]
    pub fn measure(
        &mut self,
        set: &mut WorkingSet<T, NU, N>,
        is_answer: bool,
    ) -> Result<bool, Declined> {
        let (problem, tolerances, mut settled) = (self.problem, self.problem.tolerances, true);
        let (mut violation, mut must_thaw) = (T::ZERO, false);
        for row in set.rows.all_mut() {
            let (variable, bound) = (row.variable, row.bound);
            let (k, index) = (usize::from(variable.stage), usize::from(variable.index));
            let residual = bound - self.value(variable).ok_or(Declined::Curved)?;
            // One that is far inside its bound may be past the other, which an answer must own up to.
            let is_inside = || {
                row.on_min == (residual < T::ZERO)
                    && residual.abs() > tolerances.allowance(bound.abs())
            };
            if !(Self::SHARES_MARKS || (is_answer && is_inside())) {
                *self.marks_of(k) &= !Variable::bit(index);
            }
            row.residual = residual;
            if index < NU || !problem.is_beyond_input_bounds() {
                // The rollout has put it on its bound, if it was near enough.
                settled = settled && residual == T::ZERO;
                continue;
            }
            let size = residual.abs();
            if size > violation && (row.is_equality || row.on_min == (residual > T::ZERO)) {
                violation = size;
            }
            if (settled || row.is_frozen) && size > tolerances.feasibility {
                let price = problem.price_of(variable);
                let pays = price < T::INFINITY
                    && row.multiplier.abs() >= price
                    && row.multiplier * residual > T::ZERO;
                if !pays && size > tolerances.allowance(bound.abs()) {
                    (row.is_marked, settled) = (row.is_frozen, false);
                    must_thaw |= row.is_frozen;
                }
            }
        }
        (self.plan.violation, set.rows.must_thaw) = (violation, must_thaw);
        Ok(settled)
    }

    #[inline(always)]
    fn marks_of(&mut self, k: usize) -> &mut u32 {
        if NC > 0 && k >= N { &mut self.marks.first } else { &mut self.marks.rest[k.min(N - 1)] }
    }

    /// Goes through the marks, for the plan's violation, and offers the set the limits that are
    /// broken by more than they may be. Returns whether there are any.
    ///
    /// A state or a term that is out over a run of stages gives one row, where it is furthest out.
    /// Holding that usually mends the whole run, and rows that would only leave again are dear.
    /// Holding an input mends no other.
    #[inline(never)]
    pub fn search(
        &mut self,
        stages: Range<usize>,
        stiffness: Option<&Stiffness<T, NX, NU, NC>>,
        set: &mut WorkingSet<T, NU, N>,
    ) -> Result<bool, Declined> {
        let (problem, tolerances, mut is_broken) = (self.problem, self.problem.tolerances, false);
        let only_inputs = problem.limits_only_inputs();
        let batch = if only_inputs { INPUT_BATCH } else { BATCH };
        for first in stages.clone() {
            while let marks @ 1.. = *self.marks_of(first) {
                let place = marks.trailing_zeros() as usize;
                let mut end = first;
                while end < stages.end && *self.marks_of(end) & Variable::bit(place) != 0 {
                    *self.marks_of(end) &= !Variable::bit(place);
                    end += 1;
                    if only_inputs {
                        break;
                    }
                }
                let sharers = if Self::SHARES_MARKS { 2 * NU + NX + NC } else { place + 1 };
                for index in (place..sharers).step_by(32) {
                    // Where marks are shared, those of the set's own rows are still on.
                    let members = if Self::SHARES_MARKS && stiffness.is_some() {
                        set.rows.all()
                    } else {
                        &[]
                    };
                    let Some((row, price)) = self.furthest(index, first..end, members)? else {
                        continue;
                    };
                    let (size, least) = (row.residual.abs(), tolerances.allowance(row.bound.abs()));
                    if index >= NU {
                        self.plan.violation = self.plan.violation.at_least(size);
                    }
                    if index < NU || (size > T::HALF * least && price > T::ZERO) {
                        is_broken = true;
                        let Some(stiffness) = stiffness else { continue };
                        // An early row changes all that follows it, and is nearer to being applied.
                        let late = T::from(f32::from(row.variable.stage) + 2.0);
                        let size =
                            if only_inputs { T::ONE } else { size * size * stiffness.of(index) };
                        let merit = size / (late * late);
                        set.rows.offer(row, merit, batch);
                    }
                }
            }
            if only_inputs && set.rows.all().len() >= set.rows.factored + batch {
                break;
            }
        }
        Ok(is_broken)
    }

    /// The row for the stage at which a variable is furthest out, if it is out, with its price. The
    /// set's `members` do not count.
    #[inline(always)]
    fn furthest(
        &self,
        index: usize,
        stages: Range<usize>,
        members: &[Row<T>],
    ) -> Result<Option<(Row<T>, T)>, Declined> {
        let (mut worst, mut most) = (None, T::ZERO);
        for variable in stages.map(|k| Variable::new(k, index)) {
            let (limit, value) =
                (self.problem.look_up(variable), self.value(variable).ok_or(Declined::Curved)?);
            let residual = limit.clamp(value) - value;
            if residual.abs() > most && members.iter().all(|row| row.variable != variable) {
                (worst, most) = (Some((variable, limit, residual)), residual.abs());
            }
        }
        Ok(worst
            .map(|(variable, limit, residual)| (Row::new(variable, &limit, residual), limit.price)))
    }
}
