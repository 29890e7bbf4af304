//! The part of each input that the targets add, where one gain serves every stage.

use super::plant::is_zero;
use super::regulator::Regulator;
use super::responses::Responses;
use crate::Real;
use crate::kernels::{add_product, all_finite, difference, product};
use crate::model::Model;
use crate::mpc::problem::times;

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Responses<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Writes the offsets that make u_k = K·(x_k − origin) + offset_k optimal when no bound is active.
    /// Returns whether they are finite.
    #[inline(never)]
    pub fn regulate(&self, offsets: &mut [[T; NU]; N]) -> bool {
        let (problem, gain) = (self.problem, &self.regulator.gain);
        let plant = self.plant();
        let (rest, goal) = (problem.weights(0).2, problem.final_target);
        let mut steady = rest;
        add_product(&mut steady, gain, &difference(&problem.origin(&plant), goal));

        // Measured from the final target, only a drift or a moving target needs the backward sweep.
        let drift = plant.drift(goal, &rest);
        if problem.targets.len() == 1 && is_zero(&drift) {
            offsets[..core::hint::black_box(N).min(N)].fill(steady);
            return all_finite(&steady);
        }
        self.preview(&steady, &drift, offsets)
    }

    #[inline(never)]
    fn preview(&self, steady: &[T; NU], drift: &[T; NX], offsets: &mut [[T; NU]; N]) -> bool {
        let (problem, plant, Regulator { gain, root }) =
            (self.problem, self.plant(), self.regulator);
        let (q, goal, pull) =
            (problem.weights(0).0, problem.final_target, times(problem.terminal, drift));
        let mut derivative = pull;
        for k in (0..N).rev() {
            let mut by_input = [T::NEGATIVE_ZERO; NU];
            plant.add_on_input(&mut by_input, &derivative);
            let mut offset = *steady;
            add_product(&mut offset, root, &product(root, &by_input).map(|push| -push));
            offsets[k] = offset;
            let (by_state, target) =
                (plant.on_state(&derivative, gain, &by_input), problem.target(k));
            derivative = array!(NX, |i| by_state[i] + pull[i] + q[i] * (goal[i] - target[i]));
        }
        all_finite(&offsets[0])
    }
}
