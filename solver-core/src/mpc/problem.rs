//! One call's problem: the model with its start and targets, in the solver's precision.

use super::limit::Limit;
use super::model::{Model, Role, Stage, Term, integrate};
use crate::kernels::{Jacobian, any, variables, widen};
use crate::numbers::{Dual, Entry};
use crate::{Barrier, Real, Scalar, Settings, Value};

/// The settings, with the defaults of the stagewise solver filled in.
#[derive(Clone, Copy)]
pub(super) struct Goals<T> {
    pub budget: u32,
    pub tolerance: T,
    pub feasibility: T,
    pub stiffness: T,
    pub barrier: Barrier,
}

impl<T: Real> Goals<T> {
    #[inline(always)]
    pub fn new(settings: &Settings) -> Self {
        let single = size_of::<T>() == size_of::<f32>();
        Self {
            budget: settings.budget.unwrap_or(100),
            tolerance: settings.tolerance.unwrap_or(if single { 1e-3 } else { 1e-5 }).into(),
            feasibility: settings.feasibility.unwrap_or(if single { 1e-4 } else { 1e-6 }).into(),
            stiffness: settings.stiffness.unwrap_or(1e3).into(),
            barrier: settings.barrier,
        }
    }

    /// The violation that counts as met, for a constraint whose terms are of this size.
    /// It is absolute, until rounding would put that out of reach.
    #[inline(always)]
    pub fn allowance(&self, size: T) -> T {
        let relative = (T::from(0.1) * self.feasibility).at_most(T::from(100.0) * T::EPSILON);
        self.feasibility.at_least(relative * size)
    }
}

/// What each solver reads during one call.
pub(super) struct Problem<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    pub model: &'a M,
    pub goals: Goals<T>,
    pub start: [T; NX],
    pub last_input: [T; NU],
    /// The targets from stage 1, the last of which holds for all later stages.
    pub targets: &'a [[T; NX]],
    pub final_target: &'a [T; NX],
    pub terminal: &'a [[T; NX]; NX],
}

/// The weights and limits on one stage's change of input.
pub(super) struct Changes<T, const NU: usize> {
    pub weights: [T; NU],
    pub limits: [Limit<T>; NU],
}

/// A value that knows whether it depends on the inputs, and carries no derivatives.
pub(super) type Traced<T> = Dual<Value<T>, 0, 0>;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// The share of a time step since the last call.
    #[inline(always)]
    pub fn pace(&self) -> f32 {
        self.model.timing().pace(self.model.time_step())
    }

    #[inline(always)]
    pub fn target(&self, k: usize) -> &[T; NX] {
        self.targets.get(k.wrapping_sub(1)).unwrap_or(self.final_target)
    }

    /// Q, R and the input at rest.
    #[inline(always)]
    pub fn weights(&self, k: usize) -> ([T; NX], [T; NU], [T; NU]) {
        let weights = self.model.weights(Stage::new(k, N));
        (widen(&weights.state), widen(&weights.input), widen(&weights.rest))
    }

    #[inline(always)]
    pub fn advance(&self, x: &[T; NX], u: &[T; NU], k: usize) -> [T; NX] {
        let (x, u) = (array!(NX, |i| Value(x[i])), array!(NU, |i| Value(u[i])));
        let next = integrate::<_, _, NX, NU, NC, false>(
            self.model,
            x,
            u,
            Stage::new(k, N),
            self.model.time_step(),
        );
        array!(NX, |i| next[i].0)
    }

    #[inline(always)]
    pub fn linearise(&self, x: &[T; NX], u: &[T; NU], k: usize) -> Jacobian<T, NX, NU> {
        linearise(self.model, x, u, Stage::new(k, N))
    }

    /// The box that u_k is projected onto. At stage 0 it includes the limit on the input's change.
    #[inline(always)]
    pub fn input_limits(&self, k: usize) -> [Limit<T>; NU] {
        let bounds = self.model.bounds(Stage::new(k, N));
        array!(NU, |i| {
            let limit = Limit::new(bounds.input_min[i], bounds.input_max[i], f32::INFINITY);
            match bounds.change {
                Some((min, max)) if k == 0 => {
                    let reach = |change: f32| {
                        limit.clamp(self.last_input[i] + (change * self.pace()).into())
                    };
                    Limit { min: reach(min[i]), max: reach(max[i]), ..limit }
                }
                _ => limit,
            }
        })
    }

    #[inline(always)]
    pub fn state_limits(&self, k: usize) -> [Limit<T>; NX] {
        let bounds = self.model.bounds(Stage::new(k, N));
        array!(NX, |i| Limit::new(bounds.state_min[i], bounds.state_max[i], bounds.state_price[i]))
    }

    #[inline(always)]
    pub fn bounds_a_state(&self) -> bool {
        (0..N).any(|k| {
            let limits = self.state_limits(k + 1);
            any(&array!(NX, |i| !limits[i].is_absent()))
        })
    }

    #[inline(always)]
    pub fn changes(&self, k: usize) -> Option<Changes<T, NU>> {
        let stage = Stage::new(k, N);
        let (weights, bounds) = (self.model.weights(stage).change, self.model.bounds(stage).change);
        if weights.is_none() && bounds.is_none() {
            return None;
        }
        let weights = weights.unwrap_or([0.0; NU]);
        let (min, max) = bounds.unwrap_or(([f32::NEG_INFINITY; NU], [f32::INFINITY; NU]));
        // The first change has only one period to happen in.
        let pace = if k == 0 { self.pace() } else { 1.0 };
        Some(Changes {
            weights: array!(NU, |i| (weights[i] / pace).into()),
            limits: array!(NU, |i| Limit::new(min[i] * pace, max[i] * pace, f32::INFINITY)),
        })
    }

    /// Whether the first input's own bounds leave room for the limit on its change.
    #[inline(always)]
    pub fn first_change_is_possible(&self) -> bool {
        let limits = self.input_limits(0);
        self.changes(0).is_none_or(|changes| {
            (0..NU).all(|i| {
                let last = self.last_input[i];
                changes.limits[i].violation(limits[i].clamp(last) - last)
                    <= self.goals.allowance(last.abs())
            })
        })
    }

    /// The model's terms at stage k, with those that do not belong to that stage switched off.
    #[inline(always)]
    pub fn terms<S: Entry, const DX: usize, const DU: usize>(
        &self,
        x: [Dual<S, DX, DU>; NX],
        u: [Dual<S, DX, DU>; NU],
        k: usize,
    ) -> [Term<Dual<S, DX, DU>>; NC] {
        let terms = self.model.terms(x, u, Stage::new(k, N));
        array!(NC, |i| terms[i].when(if terms[i].value.du.mask.any() { k < N } else { k > 0 }))
    }

    #[inline(always)]
    pub fn term_values(&self, x: &[T; NX], u: &[T; NU], k: usize) -> [Term<Traced<T>>; NC] {
        let x = array!(NX, |i| Dual::state(Value(x[i]), i));
        self.terms(x, array!(NU, |i| Dual::input(Value(u[i]), i)), k)
    }
}

#[inline(always)]
pub(super) fn linearise<M, T, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    x: &[T; NX],
    u: &[T; NU],
    stage: Stage,
) -> Jacobian<T, NX, NU>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (x, u) = variables(&array!(NX, |i| Value(x[i])), &array!(NU, |i| Value(u[i])));
    Jacobian(integrate::<_, _, NX, NU, NC, true>(model, x, u, stage, model.time_step()))
}

impl<S: Scalar> Term<S> {
    /// The term's interval, if it is a constraint that applies.
    #[inline(always)]
    pub(super) fn limit(&self) -> Option<Limit<S::Real>> {
        match self.role {
            Role::Constraint { min, max, price } if self.applies => {
                Some(Limit::new(min, max, price))
            }
            _ => None,
        }
    }

    /// The term's weight, if it is a cost that applies.
    #[inline(always)]
    pub(super) fn weight(&self) -> Option<S::Real> {
        match self.role {
            Role::Cost { weight } if self.applies => Some(weight.into()),
            _ => None,
        }
    }
}
