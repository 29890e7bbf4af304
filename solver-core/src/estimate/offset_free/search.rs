//! Newton's method for the cheapest point at which the robot has a wanted drift.
//!
//! Each step meets the linearised equations with the inputs if it can, then with the states that have
//! no weight, and only then with the weighted states and the squared terms' residuals.

use super::cheapest::{Equations, Tiers, cheapest};
use crate::estimate::elimination::{Equation, Variables};
use crate::estimate::sensors::Sensors;
use crate::estimate::system::{NOW, System};
use crate::kernels::{Function, dot, gradients, values};
use crate::model::{Stage, in_passes};
use crate::unroll::{bits, rolled, tabulate};
use crate::{Real, Scalar};

/// The most points that one search tries. A search that needs more carries on at the next step.
const TRIALS: usize = 10;
/// The shares of the first error's square at which a search has arrived, and at which a point counts
/// as steady although rounding or the trials ended the search.
const ARRIVED: f32 = 1e-7;
const STEADY: f32 = 1e-4;
/// How much less than that the estimate of a point's way to the cheapest must be. It is too low after a
/// step that ran across the steady points, and not along them.
const CAUTION: f32 = 0.01;
/// The share of the size of an equation's parts that counts as error to begin with. It keeps those
/// shares above rounding.
const LEAST_ERROR: f32 = 1e-3;
/// The share of a step that is tried after it has failed. Less comes back sooner from an exponential.
const BACKTRACK: f32 = 0.25;
/// The share of the error's square that a step must get below, for the search to go on.
const STALLED: f32 = 0.99;
/// The share of the error's square, or of the cost, that another lead must get below to be followed.
/// It stops the aim from flitting between equal answers.
const PROGRESS: f32 = 0.8;

/// Where a search ended.
pub(super) struct Attempt<T, const NZ: usize, const NU: usize, const NS: usize> {
    pub point: Variables<T, NZ, NU, NS>,
    /// The square of its error in the equations, and twice its cost in the states and the residuals.
    error: T,
    cost: T,
    /// Whether the first is negligible, and whether both are.
    pub is_steady: bool,
    pub is_held: bool,
}

impl<T: Real, const NZ: usize, const NU: usize, const NS: usize> Attempt<T, NZ, NU, NS> {
    pub fn nothing(point: Variables<T, NZ, NU, NS>) -> Self {
        Self { point, error: T::INFINITY, cost: T::INFINITY, is_steady: false, is_held: false }
    }

    pub fn is_better_than(&self, other: &Self) -> bool {
        if other.is_steady {
            self.is_steady && self.cost < other.cost * PROGRESS.into()
        } else {
            self.is_steady || self.error < other.error * PROGRESS.into()
        }
    }
}

/// `NS` is `NC` if the squared terms count, and otherwise zero.
pub(super) struct Search<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
    const NS: usize,
> {
    system: &'a System<M, NX, NU, NC, NY, NZ>,
    /// The point that costs nothing.
    pub anchor: Variables<T, NZ, NU, NS>,
    tiers: Tiers<T, NZ, NU, NS>,
    /// The stage whose squared terms count.
    stage: Stage,
    wanted: [T; NX],
    /// A bit for each state that may drift.
    idle: u32,
    /// What each equation's error is multiplied by, once there has been a finite point.
    scales: Option<([T; NX], [T; NS])>,
    /// The square of the error there.
    first_error: T,
}

impl<
    'a,
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
    const NS: usize,
> Search<'a, M, T, NX, NU, NC, NY, NZ, NS>
{
    /// `z` is the target, and then the unknowns.
    #[inline(never)]
    pub fn new(
        system: &'a System<M, NX, NU, NC, NY, NZ>,
        z: [T; NZ],
        is_still: bool,
        horizon: usize,
    ) -> Self {
        let [first, last] = [0, horizon].map(|k| system.0.weights(Stage::new(k, horizon)));
        let (stage, squares) =
            if NS > 0 { system.squares(&z, horizon) } else { (NOW, [T::ZERO; NC]) };
        let weight = |i: usize| Some(T::from(first.state.get(i)?.at_least(*last.state.get(i)?)));
        let unit = |weight: T| if weight > T::ZERO { T::ONE / weight.sqrt() } else { T::ONE };
        let mask = |is_weighted: bool| {
            let chosen = rolled::<NX>().filter(|&i| (weight(i) > Some(T::ZERO)) == is_weighted);
            chosen.fold(0, |mask, i| mask | 1 << (i % 32))
        };
        let units = Variables {
            z: tabulate(|i| weight(i).map_or(T::ZERO, unit)),
            u: tabulate(|i| unit(first.input[i].into())),
            residuals: tabulate(|i| match squares.get(i) {
                Some(&weight) if weight > T::ZERO => unit(weight),
                _ => T::ZERO,
            }),
        };
        let bounds = [[T::NEG_INFINITY, T::INFINITY]; NU];
        let mut search = Self {
            system,
            anchor: Variables { z, u: system.rest(), ..Variables::ZERO },
            tiers: Tiers { units, bounds, weighted: mask(true), free: mask(false) },
            stage,
            wanted: [T::ZERO; NX],
            idle: 0,
            scales: None,
            first_error: T::ZERO,
        };
        search.choose_drift(is_still && (search.tiers.weighted != 0 || NS > 0));
        search
    }

    /// Has the robot stand still, within its inputs' bounds, or else move as the nominal one would.
    #[inline(always)]
    fn choose_drift(&mut self, is_still: bool) {
        let (model, free) = (&self.system.0, self.tiers.free);
        let nominal = model.prior().state;
        let z = tabulate(|i| if i < NX { self.anchor.z[i] } else { nominal[i].into() });
        let (rates, squares) = self.linearise(&Variables { z, ..self.anchor });
        // A state with no weight that moves no other, such as the distance covered, may drift.
        let idle = rates.iter().chain(&squares).fold(free, |idle, row| idle & !row.states_in_it());
        // If the targets themselves keep another such state running, they ask for a cruise.
        let is_cruise = bits::<NX>(free & !idle).any(|i| {
            let has_input = rates[i].inputs.iter().any(|entry| entry.value != T::ZERO);
            let pushes = |j: usize| rates[i].states[j].value * z[j] != T::ZERO;
            let is_pushed = bits::<NZ>(self.tiers.weighted).any(pushes);
            is_pushed
                && rates[i].right != T::ZERO
                && !has_input
                && rates[i].states_in_it() & free == 0
        });
        if is_still && !is_cruise {
            let bounds = model.bounds(NOW);
            self.tiers.bounds =
                array!(NU, |i| [bounds.input_min[i].into(), bounds.input_max[i].into()]);
            self.idle = idle;
        } else {
            self.wanted = tabulate(|i| -rates[i].right);
            self.tiers.units.residuals = [T::ZERO; NS];
        }
    }

    /// An input's least and greatest value.
    pub fn bounds(&self, input: usize) -> [T; 2] {
        self.tiers.bounds[input]
    }

    /// The anchor, with these inputs and with the states that have no weight taken from `z`.
    pub fn resuming(&self, z: &[T; NZ], u: &[T; NU]) -> Variables<T, NZ, NU, NS> {
        let mut start = Variables { u: *u, ..self.anchor };
        bits::<NZ>(self.tiers.free & !self.idle).for_each(|i| start.z[i] = z[i]);
        start
    }

    /// The equations for a step from a point.
    #[inline(never)]
    fn linearise(&self, point: &Variables<T, NZ, NU, NS>) -> Equations<T, NX, NZ, NU, NS> {
        let (mut rates, mut squares) =
            (self.system.drift(&point.z, &point.u), [Equation::ZERO; NS]);
        for i in rolled::<NX>() {
            rates[i].right = self.wanted[i] - rates[i].right;
        }
        bits::<NX>(self.idle).for_each(|i| rates[i] = Equation::ZERO);
        if const { NS > 0 } {
            let residuals = Residuals::<M, NX, NY>(&self.system.0, self.stage);
            let found: [_; NC] = gradients(&residuals, &point.z, &point.u);
            for (i, residual) in found.iter().enumerate().take(NS) {
                if self.tiers.units.residuals[i] > T::ZERO {
                    squares[i].set(residual);
                    squares[i].residuals[i].value = -T::ONE;
                    squares[i].right = point.residuals[i] - squares[i].right;
                }
            }
        }
        (rates, squares)
    }

    /// The square of the equations' error, by the measure that the first finite point gave.
    #[inline(always)]
    fn error(
        &mut self,
        point: &Variables<T, NZ, NU, NS>,
        rows: &Equations<T, NX, NZ, NU, NS>,
    ) -> T {
        let error = |(of_rates, of_squares): &([T; NX], [T; NS])| {
            let pairs = rows.0.iter().zip(of_rates).chain(rows.1.iter().zip(of_squares));
            pairs
                .fold(T::ZERO, |sum, (row, &scale)| sum + (row.right * scale) * (row.right * scale))
        };
        if let Some(scales) = &self.scales {
            return error(scales);
        }
        let mut least = T::ZERO;
        let mut scale = |row: &Equation<T, NZ, NU, NS>| {
            let (scale, mut size) = ({ *row }.balance(&self.tiers.units), T::ZERO);
            let scale = if scale == T::ZERO { T::ONE } else { scale };
            row.each_product(point, |part| size += part.abs() * scale * LEAST_ERROR.into());
            least += size * size;
            scale
        };
        let scales = (tabulate(|i| scale(&rows.0[i])), tabulate(|i| scale(&rows.1[i])));
        let first = error(&scales);
        if (first + least).is_finite() {
            (self.scales, self.first_error) = (Some(scales), first + least);
        }
        first
    }

    #[inline(never)]
    fn in_units(
        &self,
        point: &Variables<T, NZ, NU, NS>,
        from: &Variables<T, NZ, NU, NS>,
    ) -> Variables<T, NZ, NU, NS> {
        let moves = point.zip(from, |at, from| at - from);
        moves.zip(&self.tiers.units, |by, unit| if unit > T::ZERO { by / unit } else { T::ZERO })
    }

    /// Twice a point's cost in the states and the residuals.
    #[inline(always)]
    fn cost(&self, point: &Variables<T, NZ, NU, NS>) -> T {
        let moves = self.in_units(point, &self.anchor);
        bits::<NZ>(self.tiers.weighted)
            .fold(dot(&moves.residuals, &moves.residuals), |sum, i| sum + moves.z[i] * moves.z[i])
    }

    /// Takes Newton steps while they help, and shortens one that does not.
    #[inline(never)]
    pub fn run_from(&mut self, mut trial: Variables<T, NZ, NU, NS>) -> Attempt<T, NZ, NU, NS> {
        trial.u = self.tiers.clamp(&trial.u);
        let mut best = Attempt::nothing(trial);
        for tried in 0..TRIALS {
            let mut rows = self.linearise(&trial);
            let error = self.error(&trial, &rows);
            let arrived = self.first_error * ARRIVED.into();
            if error < best.error {
                let is_slow = error > best.error * STALLED.into();
                let stride = self.in_units(&trial, &best.point);
                (best.point, best.error, best.cost) = (trial, error, self.cost(&trial));
                // A lead may be steady already, and not yet the cheapest.
                let has_moved = tried > 0 || error == T::ZERO;
                // The error over the stride is how far the equations have turned, and a cost pulls that
                // share of itself along them.
                let square = dot(&stride.z, &stride.z) + dot(&stride.residuals, &stride.residuals);
                let is_cheapest = best.cost * error <= arrived * square * CAUTION.into();
                if is_slow || (has_moved && error <= arrived && is_cheapest) {
                    break;
                }
                let again = || self.linearise(&best.point);
                trial = cheapest(&mut rows, again, [&best.point, &self.anchor], &self.tiers);
            } else if tried == 0 || best.error <= arrived || error == best.error {
                break;
            } else {
                trial = best.point.zip(&trial, |near, far| near + (far - near) * BACKTRACK.into());
            }
        }
        best.is_steady = best.error <= self.first_error * STEADY.into();
        best.is_held = best.is_steady && best.cost <= self.first_error * ARRIVED.into();
        best
    }
}

/// The terms' values, as a function of the unknowns too.
struct Residuals<'a, M, const NX: usize, const NY: usize>(&'a M, Stage);

impl<M, T, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    Function<T, NZ, NU, NC> for Residuals<'_, M, NX, NY>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    const IN_PASSES: bool = in_passes(M::TERM_OPERATIONS, NZ + NU);

    #[inline(always)]
    fn at<S: Scalar<Real = T>>(&self, z: [S; NZ], u: [S; NU]) -> [S; NC] {
        let terms = self.0.terms_with(z, u, self.1);
        array!(all NC, |i| terms[i].value)
    }
}

impl<M, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    System<M, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
{
    /// The stage that stands for the horizon, which is the last if only that has squared terms, and
    /// their weights there.
    #[inline(always)]
    pub(super) fn squares<T: Real>(&self, z: &[T; NZ], horizon: usize) -> (Stage, [T; NC]) {
        let at = inlined!(|index| {
            let stage = Stage::new(index, horizon);
            let terms = self.0.terms_with(values(z), values(&self.rest()), stage);
            (stage, array!(NC, |i| terms[i].weight().unwrap_or(T::ZERO)))
        });
        let early = at(1);
        if early.1.iter().any(|&weight| weight > T::ZERO) { early } else { at(horizon) }
    }
}
