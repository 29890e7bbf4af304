//! A model with its unknowns as further states: its steps, its readings and their derivatives.

use super::belief::{Belief, Moved, Sensitivity, square_length};
use super::elimination::Equation;
use super::factor::UNKNOWN;
use super::sensors::{Sensors, resized};
use crate::kernels::{Function, gradients, widen};
use crate::model::{Model, Rotations, Scheme, Stage, Weights, in_passes, integrate, linearise};
use crate::numbers::Dual;
use crate::unroll::rolled;
use crate::{Real, Scalar, Value};

/// An estimator is always at the start of the horizon.
pub(super) const NOW: Stage = Stage::new(0, 1);

/// A number in the precision of a scalar. The two are the same, which the compiler sees and the types do not.
#[inline(always)]
pub(super) fn constant<S: Scalar, T: Real>(value: T) -> S {
    S::from_f64(value.into())
}

#[derive(Clone)]
pub(super) struct System<
    M,
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
>(pub M);

/// An input, held for a share of a time step.
#[derive(Clone, Copy)]
pub(super) struct Hold<T, const NU: usize> {
    pub input: [T; NU],
    pub share: f32,
}

impl<M, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    System<M, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
{
    const IS_DISCRETE: bool = M::Integrator::RULE.order == 0;
    /// Whether a step is integrated from zero, which keeps a small change to a large state.
    /// An implicit one judges its rounding by the state's own size.
    pub const IN_DIFFERENCES: bool = !Self::IS_DISCRETE
        && !M::Integrator::RULE.is_implicit
        && !M::Integrator::JACOBIAN_RULE.is_implicit;

    pub const fn new(model: M) -> Self {
        const {
            assert!(
                NX >= 1 && NZ >= NX && NZ <= 32,
                "NZ counts the states and unknowns: at most 32"
            );
            assert!(NY >= 1 && NY <= 32, "an estimator has 1 to 32 readings");
        }
        Self(model)
    }

    #[inline(always)]
    pub fn rotations(&self) -> Rotations<NZ> {
        self.0.rotations().extended()
    }

    #[inline(always)]
    pub fn rest<T: Real>(&self) -> [T; NU] {
        widen(&self.0.weights(NOW).rest)
    }

    /// Whether a sensor's noise is small enough for it to count.
    #[inline(always)]
    pub fn uses(&self, sensor: usize) -> bool {
        self.0.noise().sensors.get(sensor).is_some_and(|&deviation| deviation < UNKNOWN)
    }

    /// The deviations of what a share of a time step adds.
    #[inline(always)]
    pub fn process_noise<T: Real>(&self, share: f32) -> [T; NZ] {
        let (deviations, root) = (self.0.noise().process, T::from(share).sqrt());
        array!(NZ, |i| T::from(deviations[i].at_most(UNKNOWN)) * root)
    }

    /// The next point, as two parts to add.
    #[inline(never)]
    pub fn step<T: Real>(&self, point: &[T; NZ], hold: &Hold<T, NU>) -> ([T; NZ], [T; NZ]) {
        let (motion, start) = self.motion(point, hold);
        Self::parts(point, integrate(&motion, &start, &[], NOW, motion.time_step()))
    }

    /// The same, with what its slopes do to an offset and to the columns of a matrix.
    #[inline(never)]
    pub fn carry<T: Real>(
        &self,
        (point, offset): (&[T; NZ], &[T; NZ]),
        columns: &[[T; NZ]; NZ],
        hold: &Hold<T, NU>,
        moved: &mut Moved<T, NZ>,
    ) {
        let (motion, start) = self.motion(point, hold);
        let slopes = linearise(&motion, &start, &[], NOW);
        (moved.base, moved.change) = if const { M::Integrator::JACOBIAN_RULE.is(M::Integrator::RULE) }
        {
            Self::parts(point, slopes.value())
        } else {
            self.step(point, hold)
        };
        // The offset goes round the same loop, which halves the code.
        for j in 0..core::hint::black_box(NZ + 1) {
            let column =
                slopes.apply(columns.get(j).unwrap_or(offset), &[], &[T::NEGATIVE_ZERO; NZ]);
            if j < NZ {
                unroll!(NZ, |i| moved.rows[i][j] = column[i]);
            } else {
                moved.offset = column;
            }
        }
    }

    /// Moves a belief on, about its point.
    #[inline(always)]
    pub fn advance<T: Real>(&self, belief: &mut Belief<T, NZ>, hold: &Hold<T, NU>) {
        let moved = &mut { Moved::ZERO };
        self.carry((&belief.point, &belief.offset), &belief.factor.columns, hold, moved);
        belief.follow(moved, &self.process_noise(hold.share), self.rotations());
    }

    /// Every sensor, linearised.
    #[inline(never)]
    pub fn sense<T: Real>(&self, point: &[T; NZ], input: &[T; NU]) -> [Sensitivity<T, NZ>; NY] {
        let readings = gradients(&Readings::<M, T, NX, NU, NC>(&self.0, input), point, &[]);
        array!(NY, |i| {
            let (reading, mut slopes, mut mask) = (&readings[i], [T::ZERO; NZ], 0);
            visit!(reading.each_state, |j, slope| (slopes[j], mask) = (slope, mask | 1 << j));
            Sensitivity { expected: reading.value.0, slopes, mask }
        })
    }

    /// The readings, with angles and quaternions as near as they can be to those expected.
    #[inline(always)]
    pub fn align<T: Real>(&self, readings: &[T; NY], expected: &[T; NY]) -> [T; NY] {
        let rotations = self.0.reading_rotations();
        if !rotations.any() {
            return *readings;
        }
        // What is missing must have no say in a quaternion's side.
        let present = array!(NY, |i| if readings[i].is_finite() { readings[i] } else { T::ZERO });
        let near = rotations.nearest(present, expected);
        array!(NY, |i| if readings[i].is_finite() { near[i] } else { readings[i] })
    }

    /// How fast each state moves, as an equation whose left side has the slopes of that. A
    /// quaternion also moves for not being of unit length.
    #[inline(never)]
    pub fn drift<T: Real, const NS: usize>(
        &self,
        z: &[T; NZ],
        u: &[T; NU],
    ) -> [Equation<T, NZ, NU, NS>; NX] {
        let mut rates = gradients(&Drift::<M, NC, NY>(&self.0), z, u);
        let (x, rotations) = (array!(NX, |i| Dual::state(Value(z[i]), i)), self.0.rotations());
        unroll!(NX, |first| if rotations.starts_quaternion(first) {
            let excess = square_length(&x, first) - 1.0;
            unroll!(4, |i| if let Some((rate, &entry)) =
                rates.get_mut(first + i).zip(x.get(first + i))
            {
                *rate += entry * excess
            });
        });
        let mut equations = [Equation::ZERO; NX];
        unroll!(NX, |i| {
            equations[i].set(&rates[i]);
            equations[i].right -= if Self::IS_DISCRETE { z[i] } else { T::ZERO };
        });
        for i in rolled::<NX>().filter(|_| Self::IS_DISCRETE) {
            equations[i].states.get_mut(i).into_iter().for_each(|own| own.add(-T::ONE, T::ONE));
        }
        equations
    }

    /// The model of one step from a point, and the state that it starts in.
    #[inline(always)]
    fn motion<'a, T: Real>(
        &'a self,
        point: &'a [T; NZ],
        hold: &'a Hold<T, NU>,
    ) -> (Motion<'a, M, T, NX, NU, NC, NY, NZ>, [T; NZ]) {
        let start = if Self::IN_DIFFERENCES { [T::NEGATIVE_ZERO; NZ] } else { *point };
        (Motion { system: self, origin: point, hold }, start)
    }

    #[inline(always)]
    fn parts<T: Real>(point: &[T; NZ], end: [T; NZ]) -> ([T; NZ], [T; NZ]) {
        if Self::IN_DIFFERENCES { (*point, end) } else { (end, [T::ZERO; NZ]) }
    }
}

/// The readings under an input.
struct Readings<'a, M, T, const NX: usize, const NU: usize, const NC: usize>(&'a M, &'a [T; NU]);

impl<M, T, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    Function<T, NZ, 0, NY> for Readings<'_, M, T, NX, NU, NC>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    const IN_PASSES: bool = in_passes(M::TERM_OPERATIONS, NZ);

    #[inline(always)]
    fn at<S: Scalar<Real = T>>(&self, z: [S; NZ], _: [S; 0]) -> [S; NY] {
        self.0.readings(z, array!(all NU, |i| S::constant(self.1[i])))
    }
}

/// The dynamics, as a function of the unknowns too.
struct Drift<'a, M, const NC: usize, const NY: usize>(&'a M);

impl<M, T, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    Function<T, NZ, NU, NX> for Drift<'_, M, NC, NY>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    const IN_PASSES: bool = in_passes(M::DYNAMICS_OPERATIONS, NZ + NU);

    #[inline(always)]
    fn at<S: Scalar<Real = T>>(&self, z: [S; NZ], u: [S; NU]) -> [S; NX] {
        self.0.dynamics_with(z, u, NOW)
    }
}

/// A system under a held input, as a model with no inputs for the integrators to step.
struct Motion<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> {
    system: &'a System<M, NX, NU, NC, NY, NZ>,
    origin: &'a [T; NZ],
    hold: &'a Hold<T, NU>,
}

impl<M, T, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    Model<NZ, 0> for Motion<'_, M, T, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    type Integrator = M::Integrator;

    const DYNAMICS_OPERATIONS: usize = M::DYNAMICS_OPERATIONS;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        self.system.0.time_step() * self.hold.share
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, mut z: [S; NZ], _: [S; 0], stage: Stage) -> [S; NZ] {
        if const { System::<M, NX, NU, NC, NY, NZ>::IN_DIFFERENCES } {
            z = array!(all NZ, |i| z[i] + constant::<S, T>(self.origin[i]));
        }
        let Hold { input, share } = self.hold;
        let next = self.system.0.dynamics_with(z, array!(all NU, |i| constant(input[i])), stage);
        if const { !System::<M, NX, NU, NC, NY, NZ>::IS_DISCRETE } {
            return resized(&next);
        }
        // A discrete model has no part steps, so interpolate its whole one.
        array!(NZ, |i| next
            .get(i)
            .map_or(z[i], inlined!(|&next: &S| next * *share + z[i] * (1.0 - share))))
    }

    fn weights(&self, _: Stage) -> Weights<NZ, 0> {
        Weights::new([0.0; NZ], [])
    }
}
