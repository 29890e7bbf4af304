//! The one gain that serves every stage, where the terminal weight is LQR's.

use crate::Real;
use crate::mpc::problem::Lqr;
use crate::unroll::rolled;

#[derive(Clone)]
pub(super) struct Regulator<T, const NX: usize, const NU: usize> {
    /// The LQR gain, by columns.
    pub gain: [[T; NU]; NX],
    /// C with C·Cᵀ = (R + BᵀPB)⁻¹, by columns.
    pub root: [[T; NU]; NU],
}

impl<T: Real, const NX: usize, const NU: usize> Regulator<T, NX, NU> {
    pub const ZERO: Self = Self { gain: [[T::ZERO; NU]; NX], root: [[T::ZERO; NU]; NU] };

    #[inline(never)]
    pub fn factorise(&mut self, lqr: &Lqr<T, NX, NU>, cost_to_go: &[[T; NX]; NX]) {
        let factors = lqr.gain(cost_to_go, &mut self.gain);
        for j in rolled::<NU>() {
            self.root[j] = factors.inverse_root(j);
        }
    }
}
