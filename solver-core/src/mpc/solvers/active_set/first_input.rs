//! The input that is applied, when the solve has been cut short.

use super::responses::Responses;
use crate::Real;
use crate::kernels::{add_scaled, dot};
use crate::model::Model;

/// The most rounds of projections.
const ROUNDS: usize = 8;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Moves u₀ within its bounds until x₁ keeps its hard ones, by projecting onto each in turn.
    /// If that fails it leaves u₀ alone, since straining can make the loop diverge. Returns whether
    /// it moved.
    #[inline(never)]
    pub fn keep_next_state(&self, input: &mut [T; NU], drift: &[T; NX]) -> bool {
        let (problem, plant) = (self.problem, self.problem.plant());
        let (inputs, states, mut u) = (problem.input_limits(0), problem.state_limits(1), *input);
        let freedom = array!(NU, |j| self.policy.change_gains[0][j][j]);
        for round in 0..ROUNDS {
            let mut holds = true;
            unroll!(NX, |i| if !states[i].is_absent() && states[i].price == T::INFINITY {
                let slopes = array!(NU, |j| plant.0[i].du.entries[j].0);
                let (start, step) = (problem.start[i], drift[i] + dot(&slopes, &u));
                let bound = states[i].clamp(start + step);
                let residual = (bound - start) - step;
                if residual.abs() > problem.goals.allowance(bound.abs()) {
                    let way = array!(NU, |j| {
                        let end = if slopes[j] * residual > T::ZERO {
                            inputs[j].max
                        } else {
                            inputs[j].min
                        };
                        if u[j] == end { T::ZERO } else { slopes[j] * freedom[j] }
                    });
                    let reach = dot(&way, &slopes);
                    if reach > T::ZERO {
                        add_scaled(&mut u, residual / reach, &way);
                        u = array!(NU, |j| inputs[j].clamp(u[j]));
                    }
                    holds = false;
                }
            });
            if holds {
                *input = u;
                return round > 0;
            }
        }
        false
    }
}
