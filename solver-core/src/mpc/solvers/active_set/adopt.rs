//! Taking the working set from a plan that Newton's method made.

use super::cache::Cache;
use super::row::{Row, Variable};
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Plans, Policy, Problem};
use crate::unroll::rolled;

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Cache<T, NX, NU, N, NC>
{
    /// Has a row wait for each limit that the current plan is on. Its multiplier only tells its side.
    #[inline(never)]
    pub fn adopt<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        (plans, policy): (&mut Plans<T, NX, NU, N>, &mut Policy<T, NX, NU, N>),
    ) {
        let (set, responses, _) = self.room.open(problem, &self.regulator, policy, plans.split().0);
        for k in rolled::<N>().chain((NC > 0).then_some(N)) {
            for index in if k < N { 0 } else { 2 * NU + NX }..2 * NU + NX + NC {
                let variable = Variable::new(k, index);
                let limit = problem.limit_of(variable);
                let Some(value) = responses.value(variable) else { continue };
                let side = if value - limit.min < limit.max - value { T::ONE } else { -T::ONE };
                let row = Row::new(variable, &limit, side);
                if row.bound.is_finite()
                    && (row.bound - value).abs() <= problem.tolerances.allowance(row.bound.abs())
                {
                    set.rows.push(Row { multiplier: side * T::MIN_POSITIVE, ..row });
                }
            }
        }
    }
}
