//! Stages of different lengths.

use super::{Model, Role, Scheme, Stage, Term};
use crate::{Error, Fault};

/// The seconds from the start of the plan to a stage: the moment that its state, its target and
/// its terms are for. It adds up the [`stretch`](Model::stretch) of the stages before.
#[inline(always)]
pub fn stage_time<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    stage: Stage,
) -> f32
where
    M: Model<NX, NU, NC>,
{
    let before = (0..stage.index).map(|k| model.stretch(Stage::new(k, stage.index)));
    before.fold(0.0, |sum, steps| sum + steps) * model.time_step()
}

/// The time steps that a stage stands for. The last, which has no length, counts as the one before.
#[inline(always)]
pub(crate) fn stretch<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    stage: Stage,
) -> f32
where
    M: Model<NX, NU, NC>,
{
    let index = stage.index.saturating_sub(usize::from(stage.is_last));
    model.stretch(Stage { index, is_last: false })
}

/// The seconds that a stage lasts.
#[inline(always)]
pub(crate) fn duration<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    stage: Stage,
) -> f32
where
    M: Model<NX, NU, NC>,
{
    model.time_step() * stretch(model, stage)
}

/// Whether every stage lasts one time step.
#[inline(always)]
pub(crate) fn is_even<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    horizon: usize,
) -> bool
where
    M: Model<NX, NU, NC>,
{
    (0..horizon).all(|k| model.stretch(Stage::new(k, horizon)) == 1.0)
}

#[inline(always)]
pub(crate) fn check_stretch<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    horizon: usize,
) -> Result<(), Error>
where
    M: Model<NX, NU, NC>,
{
    if is_even(model, horizon) {
        return Ok(());
    }
    for k in 0..horizon {
        let steps = model.stretch(Stage::new(k, horizon));
        Error::unless_positive("stretch", steps).map_err(|error| error.at(k))?;
        let refuse = |wanted| Err(Error::new("stretch", Fault::OutOfRange(wanted)).at(k));
        if steps != 1.0 && k == 0 {
            return refuse("1, since the first stage lasts one time step");
        } else if steps != 1.0 && M::Integrator::RULE.order == 0 {
            return refuse("1 with `Discrete`, whose step has one length");
        }
    }
    Ok(())
}

impl<S> Term<S> {
    /// The term of a stage that lasts this many time steps.
    #[inline(always)]
    pub(crate) fn stretched(self, steps: f32) -> Self {
        let role = match self.role {
            Role::Constraint { min, max, price } => {
                Role::Constraint { min, max, price: price * steps }
            }
            Role::Cost { weight } => Role::Cost { weight: weight * steps },
            Role::Objective { factor } => Role::Objective { factor: factor * steps },
        };
        Self { role, ..self }
    }
}
