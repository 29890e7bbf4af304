//! How the plan answers a force, where the gain differs by stage: a sweep of vectors each way.

use super::responses::Responses;
use super::riccati::add_feedback;
use super::row::{Quantity, Row, Variable, reach, select};
use super::terms::{add_slopes, along};
use crate::Real;
use crate::kernels::{add_product, add_scaled, all_finite, any, difference, dot};
use crate::model::Model;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Turns the forces in `scratch`, on the first `stages` stages, into pushes on their inputs.
    #[inline(never)]
    fn pull_back(&mut self, stages: usize, adds: bool) {
        let (problem, policy, forces, pushes) =
            (self.problem, self.policy, &*self.scratch, &mut *self.pushes);
        let plant = problem.plant();
        let (mut on_state, mut on_last) = ([T::ZERO; NX], [T::ZERO; NU]);
        for k in (0..stages.min(N)).rev() {
            let (by_state, by_input) =
                plant.pull_back(&array!(NX, |i| on_state[i] + forces.states.rest[k][i]));
            let mut force = array!(NU, |i| by_input[i] + forces.inputs[k][i]);
            if let Some(later) = problem.changes(k + 1).filter(|_| k + 1 < N) {
                unroll!(NU, |i| force[i] += later.weights[i] * on_last[i]);
            }
            on_last = [T::NEGATIVE_ZERO; NU];
            add_product(&mut on_last, &policy.change_gains[k], &force);
            pushes[k] = if adds { array!(NU, |i| pushes[k][i] + on_last[i]) } else { on_last };
            on_state = array!(NX, |i| by_state[i] + dot(&policy.state_gains[k][i], &force));
        }
    }

    /// Simulates `stages` stages of the closed loop into `scratch`, with the first `pushed` pushes.
    #[inline(never)]
    pub fn respond(&mut self, start: &[T; NX], drift: &[T; NX], pushed: usize, stages: usize) {
        let (problem, policy, plan, pushes) =
            (self.problem, self.policy, &mut *self.scratch, &*self.pushes);
        let (plant, mut x, mut before) = (problem.plant(), *start, [T::ZERO; NU]);
        plan.states.first = x;
        for k in 0..stages.min(N) {
            let mut u = if k < pushed { pushes[k] } else { [T::ZERO; NU] };
            add_feedback(problem, policy, k, (&x, &before), &mut u);
            (x, before) = (plant.apply(&x, &u, drift), u);
            (plan.inputs[k], plan.states.rest[k]) = (u, x);
        }
    }

    /// Works out the pushes of these rows' multipliers, and returns how many stages have one.
    #[inline(never)]
    pub fn sweep_pushes(&mut self, rows: &[Row<T>], change: bool) -> usize {
        let (problem, forces, stages) = (self.problem, &mut *self.scratch, reach(rows, N));
        // Hidden, since the runtime's `memclr` takes longer than this loop.
        let zero = core::hint::black_box(T::ZERO);
        for k in 0..stages {
            (forces.inputs[k], forces.states.rest[k]) = ([zero; NU], [zero; NX]);
        }
        for row in rows {
            let add = |entry: Option<&mut T>, force| entry.map(|entry| *entry += force);
            let (k, quantity) = problem.locate(row.variable);
            let (now, force) = (k.min(N - 1), row.force(change));
            match quantity {
                Quantity::Input(i) => add(forces.inputs[now].get_mut(i), force),
                Quantity::State(i) => add(forces.states.rest[now].get_mut(i), force),
                Quantity::Change(i) => {
                    add(forces.inputs[now.saturating_sub(1)].get_mut(i), -force);
                    add(forces.inputs[now].get_mut(i), force)
                }
                Quantity::Term(i) => {
                    let (terms, u) = (problem.affine_terms(k), &mut forces.inputs[now]);
                    unroll!(NC, |t| if t == i {
                        add_slopes(&terms[t].value, force, &mut forces.states[k], u)
                    });
                    None
                }
            };
        }
        self.pull_back(stages, change);
        stages
    }

    /// How far the last response moved a variable.
    #[inline(always)]
    pub fn moved(&self, variable: Variable) -> T {
        let (plan, (k, quantity)) = (&*self.scratch, self.problem.locate(variable));
        let u = &plan.inputs[k.min(N - 1)];
        match quantity {
            Quantity::Input(i) => u.get(i).copied(),
            Quantity::State(i) => plan.states[k + 1].get(i).copied(),
            Quantity::Change(i) => {
                difference(u, &plan.inputs[k.wrapping_sub(1).min(N - 1)]).get(i).copied()
            }
            Quantity::Term(i) => {
                let terms = self.problem.affine_terms(k);
                select(&array!(NC, |t| along(&terms[t].value, &plan.states[k], u)), i)
            }
        }
        .unwrap_or_default()
    }

    /// Writes how far a unit multiplier on `variable` moves each of `rows`.
    #[inline(always)]
    pub fn sweep_column(&mut self, variable: Variable, rows: &[Row<T>], column: &mut [T]) {
        let unit = Row { multiplier: T::ONE, ..Row::new(variable, true, T::ZERO) };
        let (pushed, none) = (self.sweep_pushes(&[unit], false), [T::ZERO; NX]);
        self.respond(&none, &none, pushed, reach(rows, N));
        for (entry, row) in column.iter_mut().zip(rows) {
            *entry = self.moved(row.variable);
        }
    }

    /// Writes the pushes that are optimal when no limit is in play, for feedback that is measured
    /// from `anchor` and the input at rest. Returns whether they are finite.
    ///
    /// They are one Newton step from the plan that this feedback alone makes from the anchor.
    #[inline(never)]
    pub fn sweep_targets(&mut self, anchor: &[T; NX]) -> bool {
        let drift = self.problem.drift(anchor, &self.problem.weights(0).2);
        if any(&array!(NX, |i| drift[i] != T::ZERO)) {
            self.respond(&[T::ZERO; NX], &drift, 0, N);
            self.write_forces::<true>(anchor);
        } else {
            self.write_forces::<false>(anchor);
        }
        self.pull_back(N, false);
        all_finite(&self.pushes[0])
    }

    /// Writes the cost's downhill slopes to `scratch`. They are for the plan that is there if it
    /// `DRIFTS`, and otherwise for one that stays at the anchor.
    #[inline(always)]
    fn write_forces<const DRIFTS: bool>(&mut self, anchor: &[T; NX]) {
        let (problem, plan, anchor) = (self.problem, &mut *self.scratch, *anchor);
        let base = problem.weights(0).2;
        let (mut x, mut before) = ([T::NEGATIVE_ZERO; NX], [T::NEGATIVE_ZERO; NU]);
        for k in 0..N {
            let (u, next) =
                if DRIFTS { (plan.inputs[k], plan.states.rest[k]) } else { (before, x) };
            let ((q, r, rest), target) = (problem.weights(k), problem.target(k));
            let mut on_state = array!(NX, |i| q[i] * (target[i] - anchor[i] - x[i]));
            let mut on_input = array!(NU, |i| r[i] * (rest[i] - base[i] - u[i]));
            if let Some(changes) = problem.changes(k).filter(|_| DRIFTS) {
                let pull = array!(NU, |i| changes.weights[i] * (u[i] - before[i]));
                add_scaled(&mut on_input, -T::ONE, &pull);
                if let Some(earlier) = plan.inputs.get_mut(k.wrapping_sub(1)) {
                    add_scaled(earlier, T::ONE, &pull);
                }
            }
            let point = (array!(NX, |i| anchor[i] + x[i]), array!(NU, |i| base[i] + u[i]));
            problem.add_term_forces((&point.0, &point.1, k), &mut on_state, &mut on_input);
            (plan.states[k], plan.inputs[k], before, x) = (on_state, on_input, u, next);
        }
        let (x, u) = (array!(NX, |i| anchor[i] + x[i]), array!(NU, |i| base[i] + before[i]));
        let (by_state, by_input) = problem.terminal_slopes(&x, &u);
        let (mut on_state, on_input) = (array!(NX, |i| -by_state[i]), &mut plan.inputs[N - 1]);
        add_scaled(on_input, -T::ONE, &by_input);
        problem.add_term_forces((&x, &u, N), &mut on_state, on_input);
        plan.states.rest[N - 1] = on_state;
    }
}
