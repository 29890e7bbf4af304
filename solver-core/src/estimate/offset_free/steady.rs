//! The state and the input to aim for, so that the weights leave no offset.
//!
//! It is the steady point, with its input within bounds, that costs least under the estimated unknowns.
//! Each step works it out afresh, so nothing can wind up.

use super::search::{Attempt, Search};
use crate::Real;
use crate::estimate::elimination::Variables;
use crate::estimate::sensors::{Sensors, resized};
use crate::estimate::system::System;
use crate::kernels::any;
use crate::unroll::tabulate;

/// The golden ratio less one. Its multiples fill an interval evenly, however many are taken.
const GOLDEN: f32 = 0.618_034;
/// Without bounds, other inputs are tried at up to this many decades from the one at rest, either way.
const DECADES: f32 = 2.0;

/// Where else to search from, when the input at rest leads nowhere. A squared rotor speed, for one,
/// has no slope at zero.
#[derive(Clone)]
pub(super) struct Leads<T, const NZ: usize, const NU: usize> {
    /// The last answer, if the search from rest did not find it.
    last: Option<Variables<T, NZ, NU>>,
    /// How many other inputs have been tried.
    tried: u8,
}

impl<T: Real, const NZ: usize, const NU: usize> Leads<T, NZ, NU> {
    pub const NONE: Self = Self { last: None, tried: 0 };

    /// The next of a sequence that spreads over an input's range.
    fn other_input(&self, index: usize, rest: T, [min, max]: [T; 2]) -> T {
        let stride = GOLDEN + 0.1 * Real::sqrt(index as f32);
        let turns = (f32::from(self.tried) + 1.0) * stride;
        let share = turns - (turns as u32) as f32;
        if (max - min).is_finite() {
            return min + (max - min) * share.into();
        }
        let side = 2.0 * share - 1.0;
        let decades = DECADES * (2.0 * side.abs() - 0.5);
        let reach = (T::ONE + rest.abs()) * Real::exp(decades * core::f32::consts::LN_10).into();
        let is_down = min == T::NEG_INFINITY && (side < 0.0 || max < T::INFINITY);
        if is_down { rest.at_most(max) - reach } else { rest.at_least(min) + reach }
    }

    /// Searches from rest, and then from the leads for as long as the target is not held. One new
    /// input is tried in a call, which bounds its work.
    #[inline(never)]
    fn best<M, const NX: usize, const NC: usize, const NY: usize, const NS: usize>(
        &mut self,
        mut search: Search<M, T, NX, NU, NC, NY, NZ, NS>,
    ) -> Variables<T, NZ, NU, NC>
    where
        M: Sensors<NX, NU, NC, NY, NZ>,
    {
        let (anchor, last) = (search.anchor, self.last.take());
        let mut best = Attempt::nothing(anchor);
        for lead in 0..core::hint::black_box(3) {
            let start = match (lead, &last) {
                (0, _) => anchor,
                (1, None) => continue,
                (1, Some(last)) => search.resuming(&last.z, &last.u),
                _ => {
                    let u = tabulate(|i| self.other_input(i, anchor.u[i], search.bounds(i)));
                    self.tried = self.tried.wrapping_add(1);
                    search.resuming(&anchor.z, &u)
                }
            };
            let attempt = search.run_from(start);
            if lead == 0 || attempt.is_better_than(&best) {
                let Variables { z, u, .. } = attempt.point;
                self.last =
                    (lead > 0 || !attempt.is_steady).then_some(Variables { z, u, residuals: [] });
                best = attempt;
            }
            if best.is_held {
                break;
            }
        }
        let Variables { z, u, residuals } = best.point;
        Variables { z, u, residuals: resized(&residuals) }
    }
}

impl<M, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    System<M, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
{
    /// The point to aim for, with the squared terms' residuals there.
    ///
    /// For a target that `is_still`, it is the best steady point. For any other, it is where the robot,
    /// with the unknowns of `estimate`, moves as the nominal one would at the target.
    #[inline(never)]
    pub(super) fn aim<T: Real>(
        &self,
        (target, is_still): (&[T; NX], bool),
        estimate: &[T; NZ],
        horizon: usize,
        leads: &mut Leads<T, NZ, NU>,
    ) -> Variables<T, NZ, NU, NC> {
        let z = tabulate(|i| target.get(i).copied().unwrap_or(estimate[i]));
        // The residuals' columns take stack, so only a model that has them pays for it.
        if const { NC > 0 } && is_still {
            let weights = self.squares(&z, horizon).1;
            if any(&array!(NC, |i| weights[i] > T::ZERO)) {
                return leads
                    .best(Search::<_, _, NX, NU, NC, NY, NZ, NC>::new(self, z, true, horizon));
            }
        }
        leads.best(Search::<_, _, NX, NU, NC, NY, NZ, 0>::new(self, z, is_still, horizon))
    }
}
