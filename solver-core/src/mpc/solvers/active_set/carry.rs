//! Moving the working set on with time.

use super::responses::Responses;
use super::row::{Row, Variable, reach};
use super::working_set::WorkingSet;
use crate::Real;
use crate::model::Model;
use crate::mpc::problem::Problem;

/// The most calls for which a steady set keeps its pushes, whose rounding adds up meanwhile.
const STEADY: u8 = 64;

impl<T: Real, const NU: usize, const N: usize> WorkingSet<'_, T, NU, N> {
    /// Readies the set for a new call, with its factors and its pushes. Returns how many stages have one.
    ///
    /// Unless it `extends` its runs to the stage before, no row is added. That bounds the work of a
    /// single iteration, which finds the rows that matter most.
    #[inline(never)]
    pub fn move_on<M: Model<NX, NU, NC>, const NX: usize, const NC: usize>(
        &mut self,
        responses: &mut Responses<M, T, NX, NU, N, NC>,
        moves: bool,
        is_stale: bool,
        extends: bool,
    ) -> usize {
        let problem = responses.problem;
        let is_ramped = problem.is_ramped();
        if (1..STEADY).contains(&self.rows.steady) && !is_stale && !is_ramped {
            self.rows.steady += 1;
        } else {
            self.carry_over(problem, moves, (is_stale, is_ramped), extends);
            self.admit(responses);
        }
        if !responses.has_table() {
            self.catch_up(responses);
        }
        let rows = self.rows.all();
        if self.rows.steady > 1 {
            reach(rows, N)
        } else {
            responses.push(rows, self.kept(rows.len()), false)
        }
    }

    /// Moves every row a stage earlier if it is time to, and takes its bound again if that may be stale.
    ///
    /// The dual Hessian does not change between calls. So a row that lands where another was takes
    /// over its factors, and only the ends of a run of rows cost anything. A run that reaches the end
    /// of the horizon is taken to go on past it, and a limit that only the end has stays there.
    #[inline(always)]
    fn carry_over<M: Model<NX, NU, NC>, const NX: usize, const NC: usize>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        moves: bool,
        (is_stale, is_ramped): (bool, bool),
        extends: bool,
    ) {
        self.rows.steady = 0;
        // A row's residual becomes the multiplier that it inherits, and its mark says that its own
        // multiplier has an heir.
        for row in self.rows.all_mut() {
            (row.residual, row.is_marked) =
                (if moves { T::INFINITY } else { row.multiplier }, true);
        }
        let count = self.rows.all().len();
        for i in (0..count).filter(|_| moves) {
            let Some(&Row { variable, multiplier, .. }) = self.rows.all().get(i) else { break };
            let (Some(earlier), is_last) =
                (problem.earlier(variable), usize::from(variable.stage) + 1 >= N)
            else {
                continue;
            };
            let has_heir = (is_last && ends_apart(problem, variable, earlier))
                || self.rows.find(earlier).map(|heir| heir.residual = multiplier).is_some();
            let Some(row) = self.rows.all_mut().get_mut(i) else { break };
            row.is_marked = has_heir;
            if is_last && has_heir && row.residual == T::INFINITY {
                row.residual = multiplier;
            }
        }
        // Rows that stay as they are have multipliers that differ more by stage than by call.
        let stays = |row: &Row<T>| {
            row.is_marked
                && row.residual.is_finite()
                && (row.is_equality || row.on_min == (row.residual > T::ZERO))
        };
        if self.rows.all().iter().all(stays) {
            self.rows.all_mut().iter_mut().for_each(|row| row.residual = row.multiplier);
            self.rows.steady = u8::from(moves);
        }
        for i in (0..count).rev() {
            let Some(row) = self.rows.all_mut().get_mut(i) else { break };
            let (has_heir, multiplier, was_frozen) = (row.is_marked, row.multiplier, row.is_frozen);
            // A limit on the change is part of the first input's bounds.
            let is_stale = is_stale || (row.variable.stage == 0 && is_ramped);
            let stays = row.residual < T::INFINITY && inherit(problem, row, row.residual, is_stale);
            if stays && has_heir && row.is_frozen == was_frozen {
                continue;
            }
            let mut row = *row;
            if !stays || row.is_frozen != was_frozen {
                self.remove(i);
                if stays {
                    self.rows.push(row);
                }
            }
            if let (false, Some(earlier)) = (has_heir || !extends, problem.earlier(row.variable)) {
                row.variable = earlier;
                let is_taken = is_ramped && earlier.stage == 0 && self.rows.find(earlier).is_some();
                if !is_taken && inherit(problem, &mut row, multiplier, true) {
                    self.rows.push(row);
                }
            }
        }
    }
}

#[inline(never)]
fn ends_apart<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    last: Variable,
    earlier: Variable,
) -> bool
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (own, usual) = (problem.limit_of(last), problem.limit_of(earlier));
    own.min != usual.min || own.max != usual.max
}

/// Gives a row a multiplier, and the side that goes with it. Returns whether that side has a bound.
#[inline(always)]
fn inherit<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    row: &mut Row<T>,
    multiplier: T,
    is_stale: bool,
) -> bool
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let price = problem.price_of(row.variable);
    let is_frozen = price < T::INFINITY && multiplier.abs() >= price;
    row.multiplier =
        if is_frozen { multiplier.at_least(-price).at_most(price) } else { multiplier };
    (row.is_frozen, row.is_marked) = (is_frozen, false);
    if is_stale || row.on_min != (multiplier > T::ZERO) {
        let limit = problem.limit_of(row.variable);
        (row.on_min, row.is_equality) = (multiplier > T::ZERO, limit.min == limit.max);
        row.bound = if row.on_min { limit.min } else { limit.max };
        return row.bound.is_finite();
    }
    true
}
