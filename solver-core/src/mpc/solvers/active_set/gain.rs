//! How the first input answers the state.

use super::cache::Cache;
use super::factor;
use super::responses::Responses;
use super::row::{Row, reach};
use super::table::Table;
use super::working_set::CAPACITY;
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::{Horizon, Plan, Policy, Problem};
use crate::unroll::{rolled, tabulate};

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Cache<T, NX, NU, N, NC>
{
    /// ∂u₀/∂x₀ by columns, with the working set kept on its bounds.
    pub fn first_gain<M: Model<NX, NU, NC>>(
        &self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        policy: &Policy<T, NX, NU, N>,
    ) -> [[T; NU]; NX] {
        let (gains, inverses) = (&policy.state_gains, &policy.change_gains);
        let [factors, table, stored] = self.room.parts(problem.stored_words());
        let mut responses = Responses {
            problem,
            regulator: &self.regulator,
            gains,
            inverses,
            stored,
            table: Table::new::<NX, NC>(
                problem.is_tabulated(),
                inverses,
                gains,
                &self.room.starts,
                table,
            ),
            plan: &mut { Plan::EMPTY },
            pushes: &mut [[T::ZERO; NU]; N],
            marks: &mut Horizon::all(0),
        };
        let rows = self.room.rows.all().get(..self.room.rows.factored).unwrap_or_default();
        let mut gain = [[T::ZERO; NU]; NX];
        for j in rolled::<NX>() {
            let unit = tabulate(|i| f32::from(i == j).into());
            responses.respond(&unit, None, 0, reach(rows, N));
            let [residuals, forces] = &mut [[T::ZERO; CAPACITY]; 2];
            let residuals = &mut residuals[..rows.len().min(CAPACITY)];
            for (residual, row) in residuals.iter_mut().zip(rows) {
                *residual = -responses.moved(row.variable);
            }
            factor::substitute_forward(factors, residuals, 0);
            factor::substitute_back(factors, residuals, &mut forces[..residuals.len()]);
            responses.pushes[0] = [T::ZERO; NU];
            for (row, &residual) in rows.iter().zip(&*forces) {
                responses.push(&[Row { residual, ..*row }], None, true);
            }
            responses.respond(&unit, None, 1, 1);
            gain[j] = responses.plan.inputs[0];
        }
        gain
    }
}
