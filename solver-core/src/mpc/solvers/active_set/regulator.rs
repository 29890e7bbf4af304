//! The one gain that serves every stage, where the terminal weight is LQR's.

use super::factor::CAPACITY;
use super::table::Table;
use super::working_set::WorkingSet;
use crate::Real;
use crate::kernels::{Ldl, add_product, add_scaled, all_finite, any, difference, dot, product};
use crate::model::{Model, Stage, linearise, simulate};
use crate::mpc::problem::{Lqr, Policy, Problem};
use crate::unroll::rolled;

#[derive(Clone)]
pub(super) struct Regulator<T, const NX: usize, const NU: usize> {
    /// The LQR gain, by columns.
    pub gain: [[T; NU]; NX],
    /// The factors of R + BᵀPB, and C with C·Cᵀ its inverse, by columns.
    factors: Ldl<T, NU>,
    pub root: [[T; NU]; NU],
}

/// Takes a stage k, with u_k and x_{k+1}.
type Visitor<'a, T, const NX: usize, const NU: usize> = dyn FnMut(usize, &[T; NU], &[T; NX]) + 'a;

impl<T: Real, const NX: usize, const NU: usize> Regulator<T, NX, NU> {
    pub const ZERO: Self =
        Self { gain: [[T::ZERO; NU]; NX], factors: Ldl::ZERO, root: [[T::ZERO; NU]; NU] };

    #[inline(always)]
    pub fn factorise(&mut self, lqr: &Lqr<T, NX, NU>, cost_to_go: &[[T; NX]; NX]) {
        self.factors = lqr.gain(cost_to_go, &mut self.gain);
        for j in rolled::<NU>() {
            self.root[j] = self.factors.inverse_root(j);
        }
    }

    /// Writes the offsets that make u_k = K·(x_k − origin) + offset_k optimal when no bound is in play.
    /// Returns whether they are finite.
    #[inline(always)]
    pub fn feed_forward<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        offsets: &mut [[T; NU]; N],
    ) -> bool {
        let ((q, _, rest), goal) = (problem.weights(0), problem.final_target);
        let mut steady = rest;
        add_product(&mut steady, &self.gain, &difference(&problem.origin(), goal));

        // Measured from the final target, only a drift or a moving target needs the backward sweep.
        let drift = problem.drift(goal, &rest);
        if problem.targets.len() == 1 && !any(&array!(NX, |i| drift[i] != T::ZERO)) {
            for k in rolled::<N>() {
                offsets[k] = steady;
            }
            return all_finite(&steady);
        }
        let (plant, pull) = (problem.plant(), product(problem.terminal, &drift));
        let mut slope = pull;
        for k in (0..N).rev() {
            let (by_state, by_input) = plant.pull_back(&slope);
            let step = self.factors.step(&by_input);
            offsets[k] = array!(NU, |i| steady[i] + step[i]);
            let target = problem.target(k);
            slope = array!(NX, |i| {
                by_state[i] + dot(&self.gain[i], &by_input) + pull[i] + q[i] * (goal[i] - target[i])
            });
        }
        all_finite(&offsets[0])
    }

    /// Fills the table. Returns whether it is finite.
    #[inline(never)]
    pub fn tabulate<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        rolled::<NU>().all(|direction| {
            self.respond::<M, N, NC>(
                model,
                [T::ZERO; NX],
                self.root[direction],
                &mut |lag, u, x| {
                    Table::record(policy, direction, lag, u, x);
                },
            )
        })
    }

    /// Visits u_k and x_{k+1} of the undisturbed closed loop, from a first state and input.
    /// Returns whether they were finite.
    #[inline(never)]
    fn respond<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        mut x: [T; NX],
        mut u: [T; NU],
        visit: &mut Visitor<T, NX, NU>,
    ) -> bool {
        let stage = Stage::new(0, N);
        let plant = linearise(model, &[T::ZERO; NX], &[T::ZERO; NU], stage);
        let has_offset = any(&array!(NX, |i| plant.value()[i] != T::ZERO));
        for k in 0..N {
            // The model's own step takes no more flash, and serves unless c would swamp the response.
            x = if has_offset {
                plant.apply(&x, &u, &[T::NEGATIVE_ZERO; NX])
            } else {
                simulate(model, x, u, stage, model.time_step())
            };
            visit(k, &u, &x);
            u = [T::NEGATIVE_ZERO; NU];
            for i in rolled::<NX>() {
                add_scaled(&mut u, x[i], &self.gain[i]);
            }
        }
        all_finite(&x) && all_finite(&plant.value())
    }

    /// ∂u₀/∂x₀ by columns, with the working set kept on its bounds.
    pub fn first_gain<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        set: &WorkingSet<T>,
        policy: &Policy<T, NX, NU, N>,
    ) -> [[T; NU]; NX] {
        let (rows, table, mut gain) = (set.rows(), Table::new(policy), self.gain);
        for (j, column) in gain.iter_mut().enumerate().filter(|_| !rows.is_empty()) {
            let unit = core::array::from_fn(|i| if i == j { T::ONE } else { T::ZERO });
            let mut change = [T::ZERO; CAPACITY];
            let finite = self.respond::<M, N, NC>(model, unit, *column, &mut |k, u, x| {
                for (row, change) in rows.iter().zip(&mut change) {
                    if usize::from(row.variable.stage) == k {
                        *change = -row.variable.pick(u, x);
                    }
                }
            });
            if !finite {
                continue;
            }
            set.solve(&mut change);
            let mut pushes = [[T::ZERO; NU]];
            for (row, &change) in rows.iter().zip(&change) {
                table.push(row.variable, change, &mut pushes);
            }
            add_product(column, &self.root, &pushes[0]);
        }
        gain
    }
}
