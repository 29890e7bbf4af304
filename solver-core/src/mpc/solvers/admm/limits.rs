//! Which variables the limits involve, and the nearest points that keep them.

use super::Solve;
use super::projection::{Earlier, Metric, PLANES, clamp, into_box, nearest};
use crate::Real;
use crate::kernels::{Columns, Gradient, Traced, add_scaled};
use crate::model::{Model, Stage, Term, traced_terms};
use crate::unroll::rolled;

/// Which entries of u_k and x_{k+1} some limit involves. Once a model is inlined, these are constants.
pub(super) struct Copied<const NX: usize, const NU: usize> {
    pub states: [bool; NX],
    pub inputs: [bool; NU],
    /// Whether a term is among the limits of the states, and of the inputs.
    pub state_terms: bool,
    pub input_terms: bool,
}

impl<const NX: usize, const NU: usize> Copied<NX, NU> {
    #[inline(always)]
    pub fn at<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(model: &M, k: usize) -> Self {
        let (now, next) = (Stage::new(k, N), Stage::new(k + 1, N));
        let bounded = |min: f32, max: f32| min > f32::NEG_INFINITY || max < f32::INFINITY;
        let (of_inputs, of_states) = (model.bounds(now), model.bounds(next));
        let mut copied = Self {
            states: array!(NX, |i| bounded(of_states.state_min[i], of_states.state_max[i])),
            inputs: array!(NU, |i| bounded(of_inputs.input_min[i], of_inputs.input_max[i])),
            state_terms: false,
            input_terms: false,
        };
        let (of_inputs, of_states) = (trace_terms(model, now), trace_terms(model, next));
        each_term!(|j| {
            let (by_input, by_state) = (of_inputs[j].value.du.mask, of_states[j].value.dx.mask);
            if of_inputs[j].applies && by_input.any() {
                copied.input_terms = true;
                unroll!(NU, |i| copied.inputs[i] |= by_input.has(i));
            }
            if of_states[j].applies && by_state.any() {
                copied.state_terms = true;
                unroll!(NX, |i| copied.states[i] |= by_state.has(i));
            }
        });
        copied
    }
}

/// A stage's terms, only to see what they depend on.
#[inline(always)]
pub(super) fn trace_terms<
    M: Model<NX, NU, NC>,
    const NX: usize,
    const NU: usize,
    const NC: usize,
>(
    model: &M,
    stage: Stage,
) -> [Term<Traced<f32>>; NC] {
    traced_terms(model, (&[1.0; NX], &[1.0; NU]), stage)
}

/// Makes a call whose last argument is a closure that is certain to be inlined.
macro_rules! inlining {
    ($($callee:ident).+($($argument:expr),+; |$($parameter:ident),+| $body:expr)) => {
        $($callee).+($($argument,)+ #[inline(always)] |$($parameter),+| $body)
    };
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solve<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// The nearest u_k that keeps its bounds and terms.
    #[inline(always)]
    pub fn nearest_input(
        &self,
        k: usize,
        copied: &Copied<NX, NU>,
        wanted: &[T; NU],
        earlier: Option<Earlier<T, NU>>,
    ) -> [T; NU] {
        let metric = Metric { penalties: &self.splitting.inputs, moves: copied.inputs };
        if !copied.input_terms {
            return clamp(&self.problem.input_limits(k), wanted);
        }
        inlining!(nearest(wanted, &metric, earlier; |u| self.mend_input(k, u, &metric))).0
    }

    /// The nearest x_{k+1} that keeps its bounds and terms.
    #[inline(always)]
    pub fn nearest_state(
        &self,
        k: usize,
        copied: &Copied<NX, NU>,
        wanted: &[T; NX],
        earlier: Option<Earlier<T, NX>>,
    ) -> [T; NX] {
        let metric = Metric { penalties: &self.splitting.states, moves: copied.states };
        if !copied.state_terms {
            return clamp(&self.problem.state_limits(k + 1), wanted);
        }
        inlining!(nearest(wanted, &metric, earlier; |x| self.mend_state(k + 1, x, &metric))).0
    }

    /// The nearest first input that keeps its own limits and, if it can, those of the next state.
    /// The rest of an unfinished plan can be mended later, but this input is about to be applied.
    #[inline(always)]
    pub fn safe_first_input(&self, wanted: &[T; NU]) -> [T; NU] {
        let metric = Metric { penalties: &self.splitting.inputs, moves: [true; NU] };
        let (mut u, mut inside) = (*wanted, false);
        // Straining for a next state that is out of reach would only wreck the ones after it.
        for attempt in rolled::<2>() {
            if !inside {
                (u, inside) = inlining!(nearest(wanted, &metric, None; |u| {
                    match self.mend_input(0, u, &metric) {
                        None if attempt == 0 => self.mend_next_state(u, &metric),
                        step => step,
                    }
                }));
            }
        }
        // Plain steps need not end nearest, but they reach a curved edge far sooner.
        for _ in rolled::<PLANES>().take_while(|_| !inside) {
            let Some(step) = self.mend_input(0, &u, &metric) else { break };
            add_scaled(&mut u, T::ONE, &step);
        }
        clamp(&self.problem.input_limits(0), &u)
    }

    /// The shortest move of u_k that mends one of its broken limits, to first order.
    #[inline(always)]
    fn mend_input(&self, k: usize, u: &[T; NU], metric: &Metric<T, NU>) -> Option<[T; NU]> {
        if let Some(step) = into_box(&self.problem.input_limits(k), u, self.slack()) {
            return Some(step);
        }
        inlining!(self.mend_term(k, &self.problem.start, u, true; |shortfall, term| {
            metric.shortest(shortfall, &array!(NU, |i| term.du.entries[i].0))
        }))
    }

    /// The same for x_k.
    #[inline(always)]
    fn mend_state(&self, k: usize, x: &[T; NX], metric: &Metric<T, NX>) -> Option<[T; NX]> {
        if let Some(step) = into_box(&self.problem.state_limits(k), x, self.slack()) {
            return Some(step);
        }
        inlining!(self.mend_term(k, x, &[T::ZERO; NU], false; |shortfall, term| {
            metric.shortest(shortfall, &array!(NX, |i| term.dx.entries[i].0))
        }))
    }

    /// The same for u₀ and the limits of x₁.
    #[inline(always)]
    fn mend_next_state(&self, u: &[T; NU], metric: &Metric<T, NU>) -> Option<[T; NU]> {
        let (plant, limits) = (self.plant(), self.problem.state_limits(1));
        let x = plant.apply(&self.problem.start, u, &plant.value());
        let mut step = None;
        unroll!(NX, |i| if step.is_none() && limits[i].is_broken_by(x[i], self.slack()) {
            let gradient = array!(NU, |j| plant.0[i].du.entries[j].0);
            step = metric.shortest(limits[i].clamp(x[i]) - x[i], &gradient)
        });
        if step.is_some() {
            return step;
        }
        inlining!(self.mend_term(1, &x, u, false; |shortfall, term| {
            let by_state = array!(NX, |i| term.dx.entries[i].0);
            metric.shortest(shortfall, &plant.pull_back(&by_state).1)
        }))
    }

    /// Gives `mend` each broken term of the input, or else of the state, until it has an answer.
    #[inline(always)]
    fn mend_term<const D: usize>(
        &self,
        k: usize,
        x: &[T; NX],
        u: &[T; NU],
        of_input: bool,
        mend: impl Fn(T, &Gradient<T, NX, NU>) -> Option<[T; D]>,
    ) -> Option<[T; D]> {
        let (terms, mut step) = (self.problem.term_gradients(x, u, k), None);
        each_term!(|i| if let Some(limit) = terms[i].limit() {
            let term = &terms[i].value;
            let z = term.value.0;
            if term.du.mask.any() == of_input
                && step.is_none()
                && limit.is_broken_by(z, self.slack())
            {
                step = mend(limit.clamp(z) - z, term);
            }
        });
        step
    }

    /// The violation that a projection leaves alone.
    #[inline(always)]
    fn slack(&self) -> T {
        T::HALF * self.problem.tolerances.feasibility
    }
}
