//! The weight on the final state, which is worked out before any state is known.

use super::checks::check_terminal;
use super::fingerprint::Fingerprint;
use super::lqr::Lqr;
use crate::model::{Model, Stage, Terminal};
use crate::{Error, Fault, Real};

#[derive(Clone)]
pub(in crate::mpc) struct TerminalWeight<T, const NX: usize> {
    pub matrix: [[T; NX]; NX],
    /// Identifies the LQR problem last solved, so that a moved bound does not solve it again.
    regulator: Option<Fingerprint>,
}

impl<T: Real, const NX: usize> TerminalWeight<T, NX> {
    pub const UNKNOWN: Self = Self { matrix: [[T::ZERO; NX]; NX], regulator: None };

    /// Works the weight out for the model as it is now.
    #[inline(never)]
    pub fn refresh<M: Model<NX, NU, NC>, const NU: usize, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
    ) -> Result<(), Error> {
        let solved = self.regulator.take();
        let last_weights = || model.weights(Stage::new(N, N)).state;
        let about = match model.terminal() {
            Terminal::Stage => return self.scale(&last_weights(), 1.0),
            Terminal::Scaled(factor) => return self.scale(&last_weights(), factor),
            Terminal::Matrix(matrix) => return check_terminal(matrix, &mut self.matrix),
            Terminal::Lqr => [0.0; NX],
            Terminal::LqrAbout(state) => state,
        };
        let mut lqr = Lqr::ZERO;
        let fingerprint = lqr.fill::<M, N, NC>(model, &about)?;
        if solved != Some(fingerprint) && !lqr.cost_to_go(&mut self.matrix) {
            return Err(Error::new("terminal", Fault::NotStabilisable));
        }
        self.regulator = Some(fingerprint);
        Ok(())
    }

    fn scale(&mut self, weights: &[f32; NX], factor: f32) -> Result<(), Error> {
        Error::if_negative("terminal", factor)?;
        self.matrix.as_flattened_mut().fill(T::ZERO);
        for (i, &weight) in weights.iter().enumerate() {
            self.matrix[i][i] = T::from(factor) * weight.into();
        }
        Ok(())
    }
}
