//! The terminal cost of one call.
//!
//! An LQR weight with W or squared terms is not least at the target unless the input at rest holds
//! that target and the terms vanish there. Left so, it would pull the robot away from its optimum.

use super::Problem;
use super::align::about;
use super::lqr::{Joint, Lqr, Regulator, States, StatesAndInputs};
use super::residuals::{has_squares, residuals};
use super::terminal::{InputBlocks, TerminalWeight, change_weights, fill_plant};
use crate::Real;
use crate::kernels::{add_product, add_scaled, difference, dot, product, widen};
use crate::model::{Model, Scheme, Stage, Terminal, duration, simulate, term_values};

/// The part of the terminal cost that only W and squared terms bring.
pub(in crate::mpc) struct Tail<'a, T, const NX: usize, const NU: usize> {
    /// The final state and the last input that cost least.
    centre: Joint<T, NX, NU>,
    blocks: Option<&'a InputBlocks<T, NX, NU>>,
}

/// Whether the model can have a [`Tail`]. For most the compiler can tell, and drops the code.
#[inline(always)]
fn may_have_tail<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    horizon: usize,
) -> bool
where
    M: Model<NX, NU, NC>,
{
    matches!(model.terminal(), Terminal::Lqr | Terminal::LqrAbout(_))
        && (model.weights(Stage::new(horizon - 1, horizon)).change.is_some()
            || has_squares(model, horizon))
}

impl<T: Real, const NX: usize, const NU: usize> TerminalWeight<T, NX, NU> {
    #[inline(always)]
    pub fn has_tail<M: Model<NX, NU, NC>, const NC: usize>(
        &self,
        model: &M,
        horizon: usize,
    ) -> bool {
        (self.scope.change || self.scope.squares) && may_have_tail(model, horizon)
    }

    #[inline(always)]
    pub fn tail(&self, centre: Joint<T, NX, NU>) -> Tail<'_, T, NX, NU> {
        Tail { centre, blocks: self.scope.change.then_some(&self.blocks) }
    }

    /// The centre for the targets of stages N − 1 and N, once the weight has [faced](Self::face) them.
    #[inline(never)]
    pub fn centre<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        [before, target]: [&[T; NX]; 2],
    ) -> Joint<T, NX, NU> {
        let stage = Stage::new(N - 1, N);
        let rest = widen(&model.weights(stage).rest);
        // The regulator is for quaternions on one side.
        let signs = if M::Integrator::LINEAR {
            [T::ONE; NX]
        } else {
            model.rotations().signs(target, &about(model))
        };
        let turned = |x: &[T; NX]| array!(NX, |i| x[i] * signs[i]);

        // Past the horizon the target either holds or goes on as it came, whichever takes less.
        let drift_from =
            |x| difference(&simulate(model, x, rest, stage, duration(model, stage)), target);
        let size = |drift: &[T; NX]| dot(drift, &product(&self.matrix, drift));
        let mut drift = drift_from(*target);
        if before != target {
            let moving = drift_from(*before);
            drift = if size(&moving) < size(&drift) { moving } else { drift };
        }
        let terms = term_values(model, (&turned(target), &rest), stage);
        let offsets = array!(NC, |t| {
            let value = terms[t].value.0;
            if terms[t].weight().is_some() && value.is_finite() { value } else { T::ZERO }
        });

        let mut centre = Joint { states: *target, inputs: rest };
        if drift.iter().chain(&offsets).any(|&entry| entry != T::ZERO) {
            self.face(model, target);
            let shift = self.shift::<M, N, NC>(model, &turned(&drift), &offsets);
            self.face(model, target);
            add_scaled(&mut centre.states, T::ONE, &turned(&shift.states));
            add_scaled(&mut centre.inputs, T::ONE, &shift.inputs);
        }
        centre
    }

    /// How far a drift and the terms' offsets move the centre. It builds the regulator again, since
    /// keeping it would take memory from every model.
    #[inline(never)]
    fn shift<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        drift: &[T; NX],
        offsets: &[T; NC],
    ) -> Joint<T, NX, NU> {
        let (mut plant, none) = (Lqr::ZERO, Joint { states: [T::ZERO; NX], inputs: [T::ZERO; NU] });
        if fill_plant::<M, T, NX, NU, N, NC>(model, &mut plant).is_err() {
            return none;
        }
        let residuals = residuals::<M, T, NX, NU, N, NC>(model);
        let residuals = if self.scope.squares { &residuals[..] } else { &[] };
        let offset = |t: usize| offsets.get(t).copied().unwrap_or_default();
        match change_weights::<M, T, NX, NU, N, NC>(model).filter(|_| self.scope.change) {
            Some(change) => {
                Regulator::<StatesAndInputs<NX, NU>, T, NX, NU>::new(&plant, &change, residuals)
                    .centre(&self.joint(), drift, &offset)
            }
            None => {
                let regulator = Regulator::<States<NX>, T, NX, NU>::new(&plant, &[], residuals);
                Joint { states: regulator.centre(&self.matrix, drift, &offset), ..none }
            }
        }
    }
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Problem<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// The terminal weight's blocks in the last input, if it has them.
    #[inline(always)]
    pub fn terminal_input_blocks(&self) -> Option<&InputBlocks<T, NX, NU>> {
        self.model.weights(Stage::new(N - 1, N)).change?;
        self.tail()?.blocks
    }

    /// The terminal cost's gradients in x_N and in u_{N−1}.
    #[inline(always)]
    pub fn terminal_gradients(&self, x: &[T; NX], u: &[T; NU]) -> ([T; NX], [T; NU]) {
        let (error, effort) = self.terminal_errors(x, u);
        let (mut by_state, mut by_input) = (product(self.terminal, &error), [T::ZERO; NU]);
        if let Some(InputBlocks { vx, vv }) = self.terminal_input_blocks() {
            add_product(&mut by_state, vx, &effort);
            by_input = product(vx, &error);
            add_product(&mut by_input, vv, &effort);
        }
        (by_state, by_input)
    }

    /// The terminal cost and those gradients, in little flash.
    #[inline(never)]
    pub fn terminal_cost(&self, x: &[T; NX], u: &[T; NU]) -> (T, [T; NX], [T; NU]) {
        let (by_state, by_input) = self.terminal_gradients(x, u);
        (T::HALF * self.twice_cost_with(x, u, &by_state, &by_input), by_state, by_input)
    }

    /// The terminal cost's second derivative along a step in x_N and u_{N−1}.
    #[inline(never)]
    pub fn terminal_curvature(&self, dx: &[T; NX], du: &[T; NU]) -> T {
        let mut curvature = dot(dx, &product(self.terminal, dx));
        if let Some(InputBlocks { vx, vv }) = self.terminal_input_blocks() {
            curvature += T::from(2.0) * dot(du, &product(vx, dx)) + dot(du, &product(vv, du));
        }
        curvature
    }

    #[inline(always)]
    fn twice_cost_with(
        &self,
        x: &[T; NX],
        u: &[T; NU],
        by_state: &[T; NX],
        by_input: &[T; NU],
    ) -> T {
        let (error, effort) = self.terminal_errors(x, u);
        let mut cost = dot(&error, by_state);
        if self.terminal_input_blocks().is_some() {
            cost += dot(&effort, by_input);
        }
        // Rounding can take it below zero where the weight is singular.
        if self.tail().is_some() { cost.at_least(T::ZERO) } else { cost }
    }

    #[inline(always)]
    fn tail(&self) -> Option<&Tail<'_, T, NX, NU>> {
        self.tail.filter(|_| may_have_tail(self.model, N))
    }

    #[inline(always)]
    fn terminal_errors(&self, x: &[T; NX], u: &[T; NU]) -> ([T; NX], [T; NU]) {
        match self.tail() {
            Some(Tail { centre, .. }) => {
                (difference(x, &centre.states), difference(u, &centre.inputs))
            }
            None => (difference(x, self.target(N)), [T::ZERO; NU]),
        }
    }
}
