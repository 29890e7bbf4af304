//! The state and the input to aim for, so that the weights leave no offset.
//!
//! It is worked out afresh at each step from the target and the unknowns, so nothing can wind up.

use crate::Real;
use crate::estimate::elimination::{Columns, Equation, eliminate};
use crate::estimate::sensors::Sensors;
use crate::estimate::system::System;
use crate::kernels::dot;
use crate::model::Stage;
use crate::unroll::{bits, rolled, tabulate};

/// The most points that one search tries.
const TRIALS: usize = 6;
/// The share of the first error's square at which a search has arrived.
const ARRIVED: f32 = 1e-7;
/// The share below which a target counts as held, though rounding or the trials ended the search.
const HELD: f32 = 1e-4;

/// The states with the unknowns, and the inputs.
#[derive(Clone, Copy)]
pub(super) struct Point<T, const NZ: usize, const NU: usize> {
    pub z: [T; NZ],
    pub u: [T; NU],
}

/// What each variable costs to move.
struct Prices<T, const NZ: usize, const NU: usize> {
    /// A change of one of these costs the same for each. An unknown's is zero.
    units: Point<T, NZ, NU>,
    /// A bit for each state that has a weight, and for each that has none.
    weighted: u32,
    free: u32,
}

impl<M, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    System<M, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
{
    /// The point near the target where the robot, with the unknowns of `estimate`, moves as the
    /// nominal one would at the target. If some input holds a target that `is_still`, neither moves.
    #[inline(never)]
    pub(super) fn aim<T: Real>(
        &self,
        target: &[T; NX],
        is_still: bool,
        estimate: &[T; NZ],
        horizon: usize,
    ) -> Point<T, NZ, NU> {
        let (prices, nominal) = (self.prices(horizon), self.0.prior().state);
        let z = tabulate(|i| target.get(i).copied().unwrap_or(nominal[i].into()));
        let mut point = Point { z, u: self.rest() };
        if is_still && prices.weighted != 0 {
            let (held, has_arrived) = self.search(point, None, &prices);
            point = if has_arrived { held } else { point };
        }
        let wanted = self.drift(&point.z, &point.u).each_ref().map(|equation| equation.right);
        point.z = tabulate(|i| if i < NX { point.z[i] } else { estimate[i] });
        self.search(point, Some(&wanted), &prices).0
    }

    fn prices<T: Real>(&self, horizon: usize) -> Prices<T, NZ, NU> {
        let [first, last] = [0, horizon].map(|k| self.0.weights(Stage::new(k, horizon)));
        let state = |i: usize| Some(first.state.get(i)?.at_least(*last.state.get(i)?));
        let unit = |weight: f32| T::from(if weight > 0.0 { 1.0 / Real::sqrt(weight) } else { 1.0 });
        let mask = |wanted: bool| {
            let chosen = rolled::<NX>().filter(|&i| (state(i) > Some(0.0)) == wanted);
            chosen.fold(0, |mask, i| mask | 1 << (i % 32))
        };
        let z = tabulate(|i| state(i).map_or(T::ZERO, unit));
        let units = Point { z, u: tabulate(|i| unit(first.input[i])) };
        Prices { units, weighted: mask(true), free: mask(false) }
    }

    /// Newton's method for the point with the `wanted` drift, and whether it got there. With none
    /// wanted, it seeks to stand still and leaves the weighted states alone.
    #[inline(never)]
    fn search<T: Real>(
        &self,
        mut point: Point<T, NZ, NU>,
        wanted: Option<&[T; NX]>,
        prices: &Prices<T, NZ, NU>,
    ) -> (Point<T, NZ, NU>, bool) {
        let Prices { units, weighted, free } = prices;
        let weighted = if wanted.is_some() { *weighted } else { 0 };
        let tiers = [Columns::Inputs, Columns::States(*free), Columns::States(weighted)];
        let (mut trial, mut scales) = (point, [T::ZERO; NX]);
        let (mut first, mut least) = (T::ZERO, T::INFINITY);
        for tried in 0..TRIALS {
            let mut equations = self.drift(&trial.z, &trial.u);
            if wanted.is_none() {
                drop_odometers(&mut equations, *free);
            }
            unroll!(NX, |i| equations[i].right =
                wanted.map_or(T::ZERO, |wanted| wanted[i]) - equations[i].right);
            let misses = array!(NX, |i| equations[i].right);
            if misses == [T::ZERO; NX] {
                return (trial, true);
            }
            let mut balance = || tabulate(|i| equations[i].balance(&units.z, &units.u));
            if tried == 0 {
                scales = balance();
            }
            let scaled = array!(NX, |i| misses[i] * scales[i]);
            let error = dot(&scaled, &scaled);
            if error < least {
                let is_slow = error > least * 0.8.into();
                (point, least, first) = (trial, error, if tried == 0 { error } else { first });
                if is_slow || least <= first * ARRIVED.into() {
                    break;
                } else if tried > 0 {
                    balance();
                }
                let step = cheapest_step(&mut equations, &tiers);
                trial.z = tabulate(|i| point.z[i] + step.z[i] * units.z[i]);
                trial.u = tabulate(|i| point.u[i] + step.u[i] * units.u[i]);
            } else if error <= least * 1.25.into() || !error.is_finite() {
                break;
            } else {
                trial.z = tabulate(|i| (point.z[i] + trial.z[i]) * T::HALF);
                trial.u = tabulate(|i| (point.u[i] + trial.u[i]) * T::HALF);
            }
        }
        (point, least <= first * HELD.into())
    }
}

/// Lets each state drift that has no weight and moves no other, such as the distance covered.
fn drop_odometers<T: Real, const NX: usize, const NZ: usize, const NU: usize>(
    equations: &mut [Equation<T, NZ, NU>; NX],
    free: u32,
) {
    let idle = equations.iter().fold(free, |idle, equation| idle & !equation.states_in_it());
    for j in bits::<NX>(idle) {
        equations[j] = Equation::ZERO;
    }
}

/// The least step that meets the equations, using each tier only for what those before cannot do.
fn cheapest_step<T: Real, const NZ: usize, const NU: usize>(
    equations: &mut [Equation<T, NZ, NU>],
    tiers: &[Columns],
) -> Point<T, NZ, NU> {
    for &tier in tiers {
        let count = match tier {
            Columns::States(mask) => mask.count_ones() as usize,
            Columns::Inputs => NU,
        };
        (0..count).all(|_| eliminate(&mut [equations], tier));
    }
    let mut step = Point { z: [T::ZERO; NZ], u: [T::ZERO; NU] };
    for &tier in tiers.iter().rev() {
        for equation in equations.iter().filter(|equation| equation.pivot_for == Some(tier)) {
            equation.meet(tier, (&mut step.z, &mut step.u));
        }
    }
    step
}
