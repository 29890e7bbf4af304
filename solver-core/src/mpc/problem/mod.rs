//! One call's problem and its answer, in the solver's precision: what all the solvers share.

mod align;
mod budget;
mod checks;
mod curvatures;
mod horizon;
mod limit;
mod lqr;
mod plan;
mod residuals;
mod sent;
mod spare;
mod stages;
mod tail;
mod terminal;
mod tolerances;

pub(super) use align::{about, align_state, align_targets};
pub(super) use budget::Budget;
pub(super) use checks::{check_guess, check_model};
pub(super) use curvatures::{CHAIN, Curvatures};
pub(super) use horizon::{Horizon, copy_down, shift};
pub(super) use limit::Limit;
pub(super) use lqr::{Lqr, check_linear, times};
pub(super) use plan::{Plan, Plans, Policy};
pub(super) use sent::SentInputs;
pub(super) use spare::Spare;
pub(super) use tail::Tail;
pub(super) use terminal::{InputBlocks, TerminalWeight};
pub(super) use tolerances::Tolerances;

use crate::kernels::{Curved, Gradient, Jacobian, Traced, any, values, variables, widen};
use crate::model::{
    Model, Size, Stage, Term, integrate, linear_plant, simulate, term_gradients, traced_terms,
};
use crate::numbers::{Dual, Entry};
use crate::unroll::rolled;
use crate::{Real, Status, Value};

/// What each solver reads during one call.
pub(in crate::mpc) struct Problem<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    pub model: &'a M,
    pub tolerances: Tolerances<T>,
    pub start: [T; NX],
    pub last_input: [T; NU],
    /// The targets from stage 1, the last of which holds for all later stages.
    pub targets: &'a [[T; NX]],
    pub final_target: &'a [T; NX],
    /// The targets before any was turned the short way.
    pub given_targets: &'a [[T; NX]],
    /// Whether a period has passed since the last plan was made.
    pub moves_on: bool,
    /// The terminal weight's block in the state.
    pub terminal: &'a [[T; NX]; NX],
    /// The rest of it, for LQR with W or squared terms.
    pub tail: Option<&'a Tail<'a, T, NX, NU>>,
    /// A large linear plant's matrices, which take too long to work out at each use.
    pub plant: Option<&'a Jacobian<T, NX, NU>>,
}

/// The weights and limits on one stage's change of input.
pub(in crate::mpc) struct Changes<T, const NU: usize> {
    pub weights: [T; NU],
    pub limits: [Limit<T>; NU],
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// The share of a time step since the last plan was made.
    #[inline(always)]
    pub fn passed(&self) -> f32 {
        if self.moves_on { self.pace() } else { 0.0 }
    }

    /// The share of a time step that a period lasts.
    #[inline(always)]
    pub fn pace(&self) -> f32 {
        self.model.timing().pace(self.model.time_step())
    }

    #[inline(always)]
    pub fn target(&self, k: usize) -> &[T; NX] {
        self.targets.get(k.wrapping_sub(1)).unwrap_or(self.final_target)
    }

    /// Q and R for the stage's length, and the input at rest.
    #[inline(always)]
    pub fn weights(&self, k: usize) -> ([T; NX], [T; NU], [T; NU]) {
        let weights = self.model.weights(Stage::new(k, N));
        let steps = self.stretch(k);
        (
            array!(NX, |i| (weights.state[i] * steps).into()),
            array!(NU, |i| (weights.input[i] * steps).into()),
            widen(&weights.rest),
        )
    }

    #[inline(always)]
    pub fn advance(&self, x: &[T; NX], u: &[T; NU], k: usize) -> [T; NX] {
        integrate(self.model, x, u, Stage::new(k, N), self.time_step(k))
    }

    /// The same, in little flash.
    #[inline(always)]
    pub fn simulate(&self, x: &[T; NX], u: &[T; NU], k: usize) -> [T; NX] {
        simulate(self.model, *x, *u, Stage::new(k, N), self.time_step(k))
    }

    /// A linear plant's A and B at stage k, and c as the value. Each pass takes its own, so that the
    /// compiler sees which entries are zero.
    #[inline(always)]
    pub fn linear_plant(&self, k: usize) -> Jacobian<T, NX, NU> {
        match self.plant {
            Some(plant) if Size::<M, NX, NU, NC>::IS_LARGE && self.stretch(k) == 1.0 => *plant,
            _ => linear_plant(self.model, Stage::new(k, N)),
        }
    }

    /// The bounds on u_k.
    #[inline(always)]
    pub fn input_bounds(&self, k: usize) -> [Limit<T>; NU] {
        let bounds = self.model.bounds(Stage::new(k, N));
        array!(NU, |i| Limit::new(bounds.input_min[i], bounds.input_max[i], f32::INFINITY))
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
        let steps = self.stretch(k);
        array!(NX, |i| {
            Limit::new(bounds.state_min[i], bounds.state_max[i], bounds.state_price[i] * steps)
        })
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
        // The first change has one period to happen in, and each other has the stage before it.
        let pace = if k == 0 { self.pace() } else { self.stretch(k - 1) };
        Some(Changes {
            weights: array!(NU, |i| (weights[i] / pace).into()),
            limits: array!(NU, |i| Limit::new(min[i] * pace, max[i] * pace, f32::INFINITY)),
        })
    }

    /// Whether the first input's own bounds leave room for the limit on its change.
    #[inline(always)]
    pub fn first_change_is_possible(&self) -> bool {
        let (limits, bounds) = (self.input_limits(0), self.model.bounds(Stage::new(0, N)));
        self.changes(0).filter(|_| bounds.change.is_some()).is_none_or(|changes| {
            (0..NU).all(|i| {
                let last = self.last_input[i];
                changes.limits[i].violation(limits[i].clamp(last) - last)
                    <= self.tolerances.allowance(last.abs())
            })
        })
    }

    /// With nothing finite to plan from, carries on with the last plan if there `is_one` that is
    /// finite, and otherwise with the input at rest.
    #[cold]
    #[inline(never)]
    pub fn coast(&self, plan: &mut Plan<T, NX, NU, N>, is_one: bool) -> Status {
        let values = plan.inputs.as_flattened().iter().chain(plan.states.rest.as_flattened());
        let is_one = is_one && { values }.all(|value| value.is_finite());
        if !is_one {
            plan.states.rest.as_flattened_mut().fill(T::ZERO);
            (plan.states.first, plan.violation) = ([T::ZERO; NX], T::ZERO);
        }
        for k in rolled::<N>() {
            let (limits, input) = (self.input_limits(k), &mut plan.inputs[k]);
            let wanted = if is_one { *input } else { self.weights(k).2 };
            *input = array!(NU, |i| limits[i].clamp(wanted[i]));
        }
        Status::NotFinite
    }

    /// Switches off the terms that do not belong to stage k, and scales the others to its length.
    #[inline(always)]
    fn placed<S: Entry, const DX: usize, const DU: usize>(
        &self,
        mut terms: [Term<Dual<S, DX, DU>>; NC],
        k: usize,
    ) -> [Term<Dual<S, DX, DU>>; NC] {
        let steps = self.stretch(k);
        unroll!(NC, |i| {
            let belongs = if terms[i].value.du.mask.any() { k < N } else { k > 0 };
            let placed = terms[i].with_value(Value(T::ZERO)).when(belongs).stretched(steps);
            (terms[i].role, terms[i].applies) = (placed.role, placed.applies);
        });
        terms
    }

    /// The terms at stage k.
    #[inline(always)]
    pub fn term_values(&self, x: &[T; NX], u: &[T; NU], k: usize) -> [Term<Traced<T>>; NC] {
        self.placed(traced_terms(self.model, (x, u), Stage::new(k, N)), k)
    }

    /// The same, with their gradients.
    #[inline(always)]
    pub fn term_gradients(
        &self,
        x: &[T; NX],
        u: &[T; NU],
        k: usize,
    ) -> [Term<Gradient<T, NX, NU>>; NC] {
        self.placed(term_gradients(self.model, (x, u), Stage::new(k, N)), k)
    }

    /// The same, with their Hessians too, for a model whose Hessians are not large.
    #[inline(always)]
    pub fn curved_terms(
        &self,
        x: &[T; NX],
        u: &[T; NU],
        k: usize,
    ) -> [Term<Curved<T, NX, NU>>; NC] {
        let (x, u) = variables(&values(x), &values(u));
        let (x, u) = variables(&x, &u);
        self.placed(self.model.terms(x, u, Stage::new(k, N)), k)
    }
}
