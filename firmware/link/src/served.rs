//! What the server asks of a plain controller, and of one with an estimator.

use mbal::Error;
use mbal::estimate::{Estimator, Loop, OffsetFree, Sensors};
use mbal::mpc::{Controller, Model, Solution};

use crate::wire::Identity;

/// Takes steps from `NY` numbers, with a horizon of `N`.
pub(crate) trait Served<const NX: usize, const NU: usize, const N: usize, const NY: usize> {
    /// Forgets past steps, and says who it is.
    fn start<'a>(&mut self, name: &'a str) -> Result<Identity<'a>, Error>;

    fn step(
        &mut self,
        given: [f32; NY],
        targets: &[[f32; NX]],
    ) -> Result<Solution<'_, f32, NX, NU>, Error>;
}

impl<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Served<NX, NU, N, NX> for Controller<M, f32, NX, NU, N, NC>
{
    fn start<'a>(&mut self, name: &'a str) -> Result<Identity<'a>, Error> {
        self.reset();
        self.prepare()?;
        Ok(Identity::of(name, self))
    }

    #[inline(always)]
    fn step(
        &mut self,
        state: [f32; NX],
        targets: &[[f32; NX]],
    ) -> Result<Solution<'_, f32, NX, NU>, Error> {
        self.step(state, targets)
    }
}

impl<
    M,
    E,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> Served<NX, NU, N, NY> for Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    E: Estimator<f32, NU, NY, NZ>,
{
    fn start<'a>(&mut self, name: &'a str) -> Result<Identity<'a>, Error> {
        Identity::of_loop(name, self)
    }

    fn step(
        &mut self,
        readings: [f32; NY],
        targets: &[[f32; NX]],
    ) -> Result<Solution<'_, f32, NX, NU>, Error> {
        self.step(readings, targets)
    }
}
