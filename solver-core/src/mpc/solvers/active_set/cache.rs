//! What is worked out once for a linear plant.

use super::factor::CAPACITY;
use super::responses::{Responses, Variable, coupling};
use super::working_set::WorkingSet;
use crate::kernels::{Ldl, add_product, all_finite};
use crate::model::{Model, Stage, linearise};
use crate::mpc::problem::{Goals, Lqr, Policy};
use crate::unroll::{rolled, tabulate};
use crate::{Barrier, Real};

/// What is worked out once for a linear plant, and the working set that carries over between calls.
#[derive(Clone)]
pub(super) struct Cache<T, const NX: usize, const NU: usize> {
    /// The LQR gain, by columns.
    pub gain: [[T; NU]; NX],
    /// The factors of R + BᵀPB, and C with C·Cᵀ its inverse, by columns.
    pub factors: Ldl<T, NU>,
    pub root: [[T; NU]; NU],
    /// One over each variable's compliance at the last stage, to compare how far they are out.
    pub input_stiffness: [T; NU],
    pub state_stiffness: [T; NX],
    pub set: WorkingSet<T>,
    /// How far the working set lags behind the present, in stages.
    pub lag: f32,
    /// Whether the last solve was cut short.
    pub unfinished: bool,
    /// Whether no state has a bound.
    pub only_inputs: bool,
    /// Whether the table of responses is in the memory that this solver is lent.
    pub has_table: bool,
}

/// Takes a stage k, with u_k and x_{k+1}.
type Visitor<'a, T, const NX: usize, const NU: usize> = dyn FnMut(usize, &[T; NU], &[T; NX]) + 'a;

impl<T: Real, const NX: usize, const NU: usize> Cache<T, NX, NU> {
    pub const UNPREPARED: Self = Self {
        gain: [[T::ZERO; NU]; NX],
        factors: Ldl::ZERO,
        root: [[T::ZERO; NU]; NU],
        input_stiffness: [T::ZERO; NU],
        state_stiffness: [T::ZERO; NX],
        set: WorkingSet::EMPTY,
        lag: 0.0,
        unfinished: false,
        only_inputs: false,
        has_table: false,
    };

    /// Does all the work that depends only on the plant and the weights. Returns whether the model
    /// stayed finite.
    #[inline(never)]
    pub fn factorise<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        lqr: &Lqr<T, NX, NU>,
        cost_to_go: &[[T; NX]; NX],
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        self.factors = lqr.gain(cost_to_go, &mut self.gain);
        for j in rolled::<NU>() {
            self.root[j] = self.factors.inverse_root(j);
        }
        let finite = self.record_responses::<M, N, NC>(model, policy);
        let stiffness = |index: usize| {
            let last = Variable { stage: (N - 1) as u16, index: index as u16 };
            let row = core::hint::black_box(Responses::new(policy).row(last));
            T::ONE / coupling(row, row).at_least(T::MIN_POSITIVE)
        };
        (self.input_stiffness, self.state_stiffness) =
            (tabulate(stiffness), tabulate(|i| stiffness(NU + i)));
        finite
    }

    /// The sweeps are exact only up to rounding, and have no barrier to choose.
    #[inline(always)]
    pub fn can_meet(goals: &Goals<T>) -> bool {
        goals.barrier == Barrier::Shifted && goals.tolerance >= T::EPSILON * T::from(64.0)
    }

    pub fn forget(&mut self) {
        self.set.clear();
        self.lag = 0.0;
    }

    /// Fills the table of responses, unless it is there already. Returns whether it is finite.
    #[inline(always)]
    pub fn fill_responses<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        self.has_table || self.record_responses::<M, N, NC>(model, policy)
    }

    #[inline(never)]
    fn record_responses<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        policy: &mut Policy<T, NX, NU, N>,
    ) -> bool {
        let finite = rolled::<NU>().all(|direction| {
            self.respond::<M, N, NC>(
                model,
                [T::ZERO; NX],
                self.root[direction],
                &mut |lag, u, x| {
                    Responses::record(policy, direction, lag, u, x);
                },
            )
        });
        self.has_table = finite;
        finite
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
        let plant = linearise(model, &[T::ZERO; NX], &[T::ZERO; NU], Stage::new(0, N));
        for k in 0..N {
            x = plant.apply(&x, &u, &[T::NEGATIVE_ZERO; NX]);
            visit(k, &u, &x);
            u = [T::NEGATIVE_ZERO; NU];
            add_product(&mut u, &self.gain, &x);
        }
        all_finite(&x) && all_finite(&plant.value())
    }

    /// ∂u₀/∂x₀ by columns, with the working set kept on its bounds.
    pub fn first_gain<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        policy: &Policy<T, NX, NU, N>,
    ) -> [[T; NU]; NX] {
        let (rows, responses, mut gain) = (self.set.rows(), Responses::new(policy), self.gain);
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
            self.set.solve(&mut change);
            let mut pushes = [[T::ZERO; NU]];
            for (row, &change) in rows.iter().zip(&change) {
                responses.push(row.variable, change, &mut pushes);
            }
            add_product(column, &self.root, &pushes[0]);
        }
        gain
    }
}
