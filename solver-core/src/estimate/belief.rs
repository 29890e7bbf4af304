//! A Gaussian belief, and what a reading and a step do to it. It knows no model.

use super::factor::Factor;
use super::sensors::Range;
use crate::kernels::{add_scaled, all_finite, dot, inverse};
use crate::model::Rotations;
use crate::unroll::{bits, rolled, tabulate};
use crate::{Real, Scalar, Value};

/// The mean is `point + offset`, and models are linearised at `point`.
///
/// In a filter the offset is only what rounding would drop, so that small changes add up far from
/// zero. In a window's arrival cost, the point is the window's own answer.
#[derive(Clone, Copy)]
pub(super) struct Belief<T, const N: usize> {
    pub point: [T; N],
    pub offset: [T; N],
    pub factor: Factor<T, N>,
}

/// One sensor, linearised at a point.
#[derive(Clone, Copy)]
pub(super) struct Sensitivity<T, const N: usize> {
    pub expected: T,
    pub slopes: [T; N],
    /// A bit for each slope that can be other than zero.
    pub mask: u32,
}

/// A reading, set against a belief.
pub(super) struct Innovation<T, const N: usize> {
    pub error: T,
    /// The error's variance.
    pub variance: T,
    /// The sensor's part of that.
    noise: T,
    seen: [T; N],
}

/// One step of a model from a belief's point.
pub(super) struct Moved<T, const N: usize> {
    /// The next point is their sum.
    pub base: [T; N],
    pub change: [T; N],
    /// A·offset, and the rows of A·L.
    pub offset: [T; N],
    pub rows: [[T; N]; N],
}

impl<T: Real, const N: usize> Moved<T, N> {
    pub const ZERO: Self = Self {
        base: [T::ZERO; N],
        change: [T::ZERO; N],
        offset: [T::ZERO; N],
        rows: [[T::ZERO; N]; N],
    };
}

impl<T: Real, const N: usize> Belief<T, N> {
    pub const ZERO: Self = Self { point: [T::ZERO; N], offset: [T::ZERO; N], factor: Factor::ZERO };

    pub fn new(point: [T; N], deviations: &[T; N]) -> Self {
        Self { point, offset: [T::ZERO; N], factor: Factor::diagonal(deviations) }
    }

    /// `noise` is the sensor's variance, which must be above zero.
    #[inline(always)]
    pub fn innovation(&self, sensor: &Sensitivity<T, N>, reading: T, noise: T) -> Innovation<T, N> {
        let (mut error, mut seen) = (reading - sensor.expected, [T::ZERO; N]);
        for i in bits::<N>(sensor.mask) {
            error -= sensor.slopes[i] * self.offset[i];
            unroll!(N, |j| seen[j] += sensor.slopes[i] * self.factor.columns[j][i]);
        }
        let mut variance = noise;
        unroll!(N, |j| variance += self.factor.variances[j] * seen[j] * seen[j]);
        Innovation { error, variance, noise, seen }
    }

    #[inline(never)]
    pub fn absorb(&mut self, innovation: &Innovation<T, N>) {
        let gain = self.factor.absorb(&innovation.seen, innovation.noise);
        let scale = T::ONE / innovation.variance;
        // The gain is scaled first, since the error over a tiny variance may overflow.
        unroll!(N, |i| self.offset[i] += gain[i] * scale * innovation.error);
    }

    /// Moves only what a sensor reads, until it agrees, and adds the sensor's doubt to that. Where it
    /// reads several entries, each moves by its own variance.
    #[cold]
    #[inline(never)]
    pub fn jump(&mut self, sensor: &Sensitivity<T, N>, innovation: &Innovation<T, N>) {
        let direction: [T; N] = tabulate(|i| self.factor.entry(i, i) * sensor.slopes[i]);
        let scale = inverse(dot(&direction, &sensor.slopes));
        let (mut rows, mut doubt) = (self.factor.columns, [T::ZERO; N]);
        for i in rolled::<N>() {
            self.offset[i] += direction[i] * scale * innovation.error;
            doubt[i] = (direction[i] * scale).abs() * innovation.noise.sqrt();
            rows[i] = tabulate(|j| self.factor.columns[j][i]);
        }
        self.factor.propagate(&mut rows, &doubt);
    }

    /// Brings the entries from `first` on within a range. Each takes along those that are correlated with it.
    #[inline(never)]
    pub fn confine(&mut self, range: &Range<N>, first: usize) {
        for i in rolled::<N>().skip(first) {
            let mean = self.point[i] + self.offset[i];
            let excess = mean - range.clamp(i, mean);
            if excess != T::ZERO {
                let column: [T; N] = tabulate(|j| self.factor.entry(j, i));
                add_scaled(&mut self.offset, -excess * inverse(column[i]), &column);
            }
        }
        // One may have taken another out again.
        for i in rolled::<N>().skip(first) {
            let mean = self.point[i] + self.offset[i];
            if range.clamp(i, mean) != mean {
                (self.point[i], self.offset[i]) = (range.clamp(i, mean), T::ZERO);
            }
        }
    }

    /// Follows a step that adds noise with these deviations.
    #[inline(always)]
    pub fn follow(&mut self, moved: &mut Moved<T, N>, noise: &[T; N], rotations: Rotations<N>) {
        (self.point, self.offset) = (moved.base, moved.change);
        self.gather();
        add_scaled(&mut self.offset, T::ONE, &moved.offset);
        // A quaternion's length is known, so no error lies along it.
        unroll!(N, |first| if rotations.starts_quaternion(first) {
            let (mut along, unit) = ([T::ZERO; N], normalised(self.point.map(Value), rotations));
            for (row, entry) in moved.rows.iter().zip(&unit).skip(first).take(4) {
                add_scaled(&mut along, entry.0, row);
            }
            for (row, entry) in moved.rows.iter_mut().zip(&unit).skip(first).take(4) {
                add_scaled(row, -entry.0, &along);
            }
        });
        self.factor.propagate(&mut moved.rows, noise);
    }

    /// Moves the point to the mean, with angles within ±π and quaternions of unit length.
    #[inline(always)]
    pub fn settle(&mut self, rotations: Rotations<N>) {
        self.gather();
        let turns = rotations.turns(&self.point, &[T::ZERO; N]);
        let unit = normalised(self.point.map(Value), rotations);
        self.point =
            array!(N, |i| if rotations.is_angle(i) { unit[i].0 + turns[i] } else { unit[i].0 });
    }

    /// Moves the point to another, and keeps the mean.
    pub fn move_to(&mut self, point: &[T; N], rotations: Rotations<N>) {
        let near = rotations.nearest(*point, &self.point);
        unroll!(N, |i| self.offset[i] += self.point[i] - near[i]);
        // Whole turns would otherwise mount up, and take the angles' digits.
        let turns = rotations.turns(&near, &[T::ZERO; N]);
        self.point = array!(N, |i| near[i] + turns[i]);
    }

    /// Adds the offset to the point, and leaves in it what rounding dropped.
    #[inline(always)]
    fn gather(&mut self) {
        unroll!(N, |i| {
            let sum = self.point[i] + self.offset[i];
            self.offset[i] -= sum - self.point[i];
            self.point[i] = sum;
        });
    }

    #[inline(never)]
    pub fn is_finite(&self) -> bool {
        all_finite(&self.point) && all_finite(&self.offset) && self.factor.is_finite()
    }
}

/// The same state, with each quaternion of unit length.
#[inline(always)]
pub(super) fn normalised<S: Scalar, const N: usize>(
    mut z: [S; N],
    rotations: Rotations<N>,
) -> [S; N] {
    unroll!(N, |first| if rotations.starts_quaternion(first) {
        let scale = square_length(&z, first).sqrt().recip();
        unroll!(4, |i| if let Some(entry) = z.get_mut(first + i) {
            *entry *= scale
        });
    });
    z
}

/// That of the quaternion which starts at `first`.
#[inline(always)]
pub(super) fn square_length<S: Scalar, const N: usize>(z: &[S; N], first: usize) -> S {
    let mut square = S::default();
    unroll!(4, |i| if let Some(entry) = z.get(first + i) {
        square += entry.squared()
    });
    square
}
