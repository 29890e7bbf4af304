//! Moving the working set on with time.

use super::factor::CAPACITY;
use super::responses::Responses;
use super::row::{Row, Variable};
use super::working_set::WorkingSet;
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::Problem;

impl<T: Real> WorkingSet<T> {
    /// Moves every row `stages` earlier.
    ///
    /// The dual Hessian does not change between calls. So a row that lands where another was takes
    /// over its factors, and only the ends of a run of rows cost anything.
    #[inline(never)]
    pub fn carry_over<
        M: Model<NX, NU, NC>,
        const NX: usize,
        const NU: usize,
        const N: usize,
        const NC: usize,
    >(
        &mut self,
        stages: u16,
        has_factors: bool,
        responses: &mut Responses<M, T, NX, NU, N, NC>,
    ) {
        let (mut moved, mut count) = ([None; CAPACITY], 0);
        for (row, place) in self.rows().iter().zip(&mut moved) {
            (*place, count) = (move_on(responses.problem, row, stages), count + 1);
        }
        let moved = &mut moved[..count.min(CAPACITY)];
        for i in (0..moved.len()).rev() {
            let Some(old) = self.rows_mut().get_mut(i) else { return };
            let fits = |new: &mut Row<T>| {
                new.variable == old.variable && new.is_frozen == old.is_frozen && has_factors
            };
            match moved.iter_mut().find_map(|new| new.take_if(fits)) {
                Some(new) => *old = Row { compliance: old.compliance, ..new },
                None => self.remove(i),
            }
        }
        for row in moved.iter().flatten() {
            if self.find(row.variable).is_none() {
                self.add(row, responses);
            }
        }
    }
}

/// The row as the next call sees it, if it still has a bound. One that only the end of the horizon
/// has stays there.
#[inline(always)]
fn move_on<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    row: &Row<T>,
    stages: u16,
) -> Option<Row<T>>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let earlier = Variable { stage: row.variable.stage.checked_sub(stages)?, ..row.variable };
    let (mut row, mut limit) = (Row { must_thaw: false, ..*row }, problem.limit_of(earlier));
    let own = (usize::from(row.variable.stage) + 1 >= N).then(|| problem.limit_of(row.variable));
    match own {
        Some(own) if own.min != limit.min || own.max != limit.max => limit = own,
        _ => row.variable = earlier,
    }
    if row.is_equality {
        (row.on_min, row.is_equality) = (row.multiplier > T::ZERO, limit.min == limit.max);
    }
    let price = problem.price_of(row.variable);
    if price < T::INFINITY {
        row.multiplier = row.multiplier.at_least(-price).at_most(price);
    }
    row.bound(&limit).is_finite().then_some(row)
}
