//! How the plan answers a force, by a sweep of vectors each way.

use super::plant::Plant;
use super::responses::Responses;
use super::row::{Quantity, Row, Variable, reach};
use super::terms::{add_gradient, along};
use crate::Real;
use crate::kernels::{add_product, add_scaled};
use crate::model::Model;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Adds to u_k the feedback on a state and the input before it, and its push if it is one of the
    /// first `pushed`.
    #[inline(always)]
    pub fn steer(
        &self,
        k: usize,
        (x, before): (&[T; NX], &[T; NU]),
        pushed: usize,
        u: &mut [T; NU],
    ) {
        let (gain, inverse) = if self.problem.is_tabulated() {
            (&self.regulator.gain, &self.regulator.root)
        } else {
            (&self.gains[k], &self.inverses[k])
        };
        if let Some(changes) = self.problem.changes(k) {
            let mut push = array!(NU, |i| changes.weights[i] * before[i]);
            if k < pushed {
                add_scaled(&mut push, T::ONE, &self.pushes[k]);
            }
            add_product(u, inverse, &push);
        } else if k < pushed {
            add_product(u, inverse, &self.pushes[k]);
        }
        add_product(u, gain, x);
    }

    /// Takes forces back through stage k: that on x_{k+1}, and that on u_k from outside and from
    /// the stage after. Leaves what they are on x_k and u_{k−1}, and returns the push on u_k, or
    /// the step that it makes.
    #[inline(always)]
    pub fn pull_back(
        &self,
        plant: &Plant<T, NX, NU>,
        k: usize,
        (on_state, on_input): (&mut [T; NX], &mut [T; NU]),
        wants_step: bool,
    ) -> [T; NU] {
        let mut push = *on_input;
        plant.add_on_input(&mut push, on_state);
        *on_state = plant.on_state(on_state, &self.gains[k], &push);
        let mut step = [T::NEGATIVE_ZERO; NU];
        *on_input = step;
        if wants_step || self.problem.changes(k).is_some() {
            add_product(&mut step, &self.inverses[k], &push);
        }
        if let Some(changes) = self.problem.changes(k) {
            *on_input = array!(NU, |i| changes.weights[i] * step[i]);
        }
        if wants_step { step } else { push }
    }

    /// Simulates `stages` stages of the closed loop into the plan, with the first `pushed` pushes.
    #[inline(never)]
    pub fn respond(
        &mut self,
        start: &[T; NX],
        drift: Option<&[T; NX]>,
        pushed: usize,
        stages: usize,
    ) {
        let (plant, none) = (self.plant().0, [T::NEGATIVE_ZERO; NX]);
        let (mut x, mut before) = (*start, [T::ZERO; NU]);
        self.plan.states.first = x;
        for k in 0..stages.min(N) {
            let mut u = [T::NEGATIVE_ZERO; NU];
            self.steer(k, (&x, &before), pushed, &mut u);
            (before, x) = (u, plant.apply(&x, &u, &none));
            if let Some(drift) = drift {
                add_scaled(&mut x, T::ONE, drift);
            }
            (self.plan.inputs[k], self.plan.states.rest[k]) = (before, x);
        }
    }

    /// Writes the pushes of these rows' multipliers for so many stages, or adds those of their last
    /// `change`.
    #[inline(never)]
    pub fn sweep_pushes(&mut self, rows: &[Row<T>], change: bool, stages: usize) {
        let (problem, stages) = (self.problem, stages.min(N));
        // The forces on u_k and x_{k+1} are kept in the plan, for the stages that are marked.
        let zero = core::hint::black_box(0);
        self.marks.rest[..stages].fill(zero);
        for row in rows {
            let (k, quantity) = problem.locate(row.variable);
            let (now, earlier) = (k.min(N - 1), k.saturating_sub(1).min(N - 1));
            let is_of_two = matches!(quantity, Quantity::Change(_) | Quantity::Term(_));
            for k in [now, earlier].into_iter().take(1 + usize::from(is_of_two)) {
                if core::mem::replace(&mut self.marks.rest[k], 1) == 0 {
                    let zero = T::from(f32::from_bits(zero));
                    (self.plan.inputs[k], self.plan.states.rest[k]) = ([zero; NU], [zero; NX]);
                }
            }
            let (forces, force) = (&mut *self.plan, row.force(change));
            let add = |entry: Option<&mut T>, force| entry.map(|entry| *entry += force);
            match quantity {
                Quantity::Input(i) => add(forces.inputs[now].get_mut(i), force),
                Quantity::State(i) => add(forces.states.rest[now].get_mut(i), force),
                Quantity::Change(i) => {
                    add(forces.inputs[earlier].get_mut(i), -force);
                    add(forces.inputs[now].get_mut(i), force)
                }
                Quantity::Term(i) => {
                    let (terms, u) = (problem.affine_terms(k), &mut forces.inputs[now]);
                    each_term!(|t| if t == i {
                        add_gradient(&terms[t].value, force, &mut forces.states[k], u)
                    });
                    None
                }
            };
        }
        let plant = self.plant();
        let (mut on_state, mut on_input) = ([T::ZERO; NX], [T::ZERO; NU]);
        for k in (0..stages).rev() {
            if self.marks.rest[k] != 0 {
                add_scaled(&mut on_state, T::ONE, &self.plan.states.rest[k]);
                add_scaled(&mut on_input, T::ONE, &self.plan.inputs[k]);
            }
            let push = self.pull_back(&plant, k, (&mut on_state, &mut on_input), false);
            self.pushes[k] =
                if change { array!(NU, |i| self.pushes[k][i] + push[i]) } else { push };
        }
    }

    /// A quantity of the plan that is not a term.
    #[inline(always)]
    pub fn entry(&self, k: usize, quantity: Quantity) -> T {
        let (now, earlier) = (k.min(N - 1), k.wrapping_sub(1).min(N - 1));
        let input = |k: usize, i: usize| self.plan.inputs[k][i.min(NU - 1)];
        match quantity {
            Quantity::Input(i) => input(now, i),
            Quantity::State(i) => self.plan.states.rest[now][i.min(NX - 1)],
            Quantity::Change(i) => input(now, i) - input(earlier, i),
            Quantity::Term(_) => T::ZERO,
        }
    }

    /// How far the last response moved a variable.
    #[inline(always)]
    pub fn moved(&self, variable: Variable) -> T {
        let (plan, (k, quantity)) = (&*self.plan, self.problem.locate(variable));
        let Quantity::Term(i) = quantity else { return self.entry(k, quantity) };
        let (terms, u) = (self.problem.affine_terms(k), &plan.inputs[k.min(N - 1)]);
        let mut moved = T::ZERO;
        each_term!(|t| if t == i {
            moved = along(&terms[t].value, &plan.states[k], u)
        });
        moved
    }

    /// Writes how far the first `pushed` pushes move each of `rows`.
    #[inline(never)]
    pub fn sweep_column(&mut self, pushed: usize, rows: &[Row<T>], column: &mut [T]) {
        self.respond(&[T::ZERO; NX], None, pushed, reach(rows, N));
        for (entry, row) in column.iter_mut().zip(rows) {
            *entry = self.moved(row.variable);
        }
    }
}
