//! The input that is applied, when the solve has been cut short.

use super::Declined;
use super::responses::Responses;
use super::rollout::Course;
use super::terms::add_gradient;
use crate::Real;
use crate::kernels::{add_scaled, any, difference, dot};
use crate::model::Model;
use crate::mpc::problem::{Limit, Problem};

/// The most rounds of projections.
const ROUNDS: usize = 8;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Moves u₀ within its bounds until the hard limits that only it can keep hold, by projecting onto
    /// each in turn. Returns it if it moved. If that fails it leaves u₀ alone, since straining can make
    /// the loop diverge.
    #[inline(never)]
    pub fn keep_next_state(
        &mut self,
        course: &Course<T, NX, NU, N>,
    ) -> Result<Option<[T; NU]>, Declined> {
        self.roll_out(course, 1)?;
        let (problem, plant) = (self.problem, self.plant());
        let (planned, next) = (self.plan.inputs[0], self.plan.states.rest[0]);
        let (states, mut u) = (problem.state_limits(1), planned);
        let (now, later) =
            (problem.terms_at(&problem.start, &u, 0), problem.terms_at(&next, &u, 1));
        for round in 0..ROUNDS {
            let mut holds = true;
            let mut hold = |limit: &Limit<T>, value: T, gradient: [T; NU]| {
                let step = dot(&gradient, &difference(&u, &planned));
                if limit.price == T::INFINITY && !limit.holds(value + step) {
                    let bound = limit.clamp(value + step);
                    holds &= self.project(&mut u, &gradient, bound, (bound - value) - step);
                }
            };
            unroll!(NX, |i| hold(
                &states[i],
                next[i],
                array!(NU, |j| plant.0.0[i].du.entries[j].0)
            ));
            rows!(NC, |t| {
                let is_now = now[t].value.du.mask.any();
                let term = if is_now { &now[t] } else { &later[t] };
                let (mut by_state, mut by_input) = ([T::NEGATIVE_ZERO; NX], [T::NEGATIVE_ZERO; NU]);
                add_gradient(&term.value, T::ONE, &mut by_state, &mut by_input);
                if !is_now {
                    plant.add_on_input(&mut by_input, &by_state);
                }
                term.limit().inspect(|limit| hold(limit, term.value.value.0, by_input));
            });
            if holds {
                return Ok((round > 0).then_some(u));
            }
        }
        Ok(None)
    }

    /// Moves u₀ to take out a variable's residual. Returns true if that is within its allowance already.
    #[inline(never)]
    fn project(&self, u: &mut [T; NU], gradient: &[T; NU], bound: T, residual: T) -> bool {
        if residual.abs() <= self.problem.tolerances.allowance(bound.abs()) {
            return true;
        }
        let limits = self.problem.input_limits(0);
        let way = array!(NU, |j| {
            let end = if gradient[j] * residual > T::ZERO { limits[j].max } else { limits[j].min };
            if u[j] == end { T::ZERO } else { gradient[j] * self.inverses[0][j][j] }
        });
        let reach = dot(&way, gradient);
        if reach > T::ZERO {
            add_scaled(u, residual / reach, &way);
            *u = array!(NU, |j| limits[j].clamp(u[j]));
        }
        false
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Whether a solve that is cut short moves its first input for the next state's sake.
    #[inline(always)]
    pub(super) fn keeps_next_state(&self) -> bool {
        let limits = self.state_limits(1);
        !self.is_tabulated() && (NC > 0 || any(&array!(NX, |i| !limits[i].is_absent())))
    }
}
