//! Chooses among the equal values of angles and quaternions, so that a solver can subtract them.

use crate::Real;
use crate::kernels::widen;
use crate::model::{Model, Scheme, Terminal};

/// The state that the terminal weight is worked out about.
#[inline(always)]
pub(in crate::mpc) fn about<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
) -> [T; NX]
where
    M: Model<NX, NU, NC>,
{
    if let Terminal::LqrAbout(state) = model.terminal() { widen(&state) } else { [T::ZERO; NX] }
}

/// `state` with each quaternion on the side where the last plan started, so that its states, gains
/// and multipliers all still hold. A linear plant is true on one side only, which is the target's.
#[inline(always)]
pub(in crate::mpc) fn align_state<M, T: Real, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    state: [T; NX],
    last_start: Option<&[T; NX]>,
    final_target: &[T; NX],
) -> [T; NX]
where
    M: Model<NX, NU, NC>,
{
    let rotations = model.rotations();
    if !rotations.has_quaternion() {
        return state;
    }
    match last_start {
        Some(start) if !M::Integrator::LINEAR => rotations.facing(state, start),
        _ => rotations.facing(state, &rotations.facing(*final_target, &about(model))),
    }
}

/// The targets, each the short way from the one before, and the first from `start`.
/// The last fills the rest of the horizon.
#[inline(never)]
pub(in crate::mpc) fn align_targets<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
>(
    model: &M,
    start: &[T; NX],
    targets: &[[T; NX]],
) -> [[T; NX]; N]
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (rotations, mut before, mut aligned) = (model.rotations(), *start, [*start; N]);
    for (k, entry) in aligned.iter_mut().enumerate() {
        if let Some(target) = targets.get(k) {
            before = rotations.nearest(*target, &before);
        }
        *entry = before;
    }
    aligned
}
