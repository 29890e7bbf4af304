//! The cost's own curvature in each variable, which is the unit of a solver's fixed parameter.

use super::lqr::Lqr;
use crate::Real;
use crate::kernels::inverse;
use crate::unroll::{rolled, tabulate};

/// The longest chain of integrators that is followed from an input to a state.
pub(in crate::mpc) const CHAIN: usize = 4;

#[derive(Clone)]
pub(in crate::mpc) struct Curvatures<T, const NX: usize, const NU: usize> {
    pub states: [T; NX],
    pub inputs: [T; NU],
}

impl<T: Real, const NX: usize, const NU: usize> Curvatures<T, NX, NU> {
    /// Those of a linear plant with this cost-to-go.
    pub fn of(lqr: &Lqr<T, NX, NU>, cost_to_go: &[[T; NX]; NX]) -> Self {
        let inputs = lqr.input_curvature(cost_to_go);
        let variance =
            |row: &[T], of: &[T]| row.iter().zip(of).fold(T::ZERO, |sum, (&s, &v)| sum + s * s * v);
        let (freedom, mut reach) = (inputs.map(inverse), [T::ZERO; NX]);
        for _ in rolled::<CHAIN>() {
            reach = tabulate(|i| variance(&lqr.a[i], &reach) + variance(&lqr.b[i], &freedom));
        }
        let mut curvatures = Self { states: tabulate(|i| cost_to_go[i][i]), inputs };
        curvatures.settle(&reach);
        curvatures
    }

    /// Makes every curvature positive. A state with little or no weight is stiff through the inputs
    /// that it takes to move it: `reach` is how far they can, as a variance.
    #[inline(always)]
    pub fn settle(&mut self, reach: &[T; NX]) {
        for i in rolled::<NX>() {
            let through_inputs = inverse(reach[i] * T::from(100.0));
            self.states[i] = if self.states[i] > T::ZERO {
                self.states[i] + through_inputs.at_most(self.states[i] * T::from(1e3))
            } else {
                through_inputs
            };
        }
        // With no curvature to go by, any scale is as good as another.
        let make_usable = |curvature: &mut T| {
            if !(*curvature > T::ZERO && curvature.is_finite()) {
                *curvature = T::ONE;
            }
        };
        rolled::<NX>().for_each(|i| make_usable(&mut self.states[i]));
        rolled::<NU>().for_each(|i| make_usable(&mut self.inputs[i]));
    }
}
