//! The nearest point of a convex set that is known only by its tangent planes.

use super::Penalties;
use crate::Real;
use crate::kernels::{add_scaled, any, difference};
use crate::mpc::problem::Limit;

/// The most planes in one projection. A ball or a cone takes one, and an edge two.
pub(super) const PLANES: usize = 8;

/// The result of a projection, and what it cut off.
pub(super) type Earlier<'a, T, const D: usize> = (&'a [T; D], &'a [T; D]);

/// Distance weighted by ρ, among the variables that may move.
pub(super) struct Metric<'a, T, const D: usize> {
    pub penalties: &'a Penalties<T, D>,
    pub moves: [bool; D],
}

impl<T: Real, const D: usize> Metric<'_, T, D> {
    #[inline(always)]
    fn dot(&self, a: &[T; D], b: &[T; D]) -> T {
        let mut sum = T::NEGATIVE_ZERO;
        unroll!(D, |i| if self.moves[i] {
            sum += self.penalties.rho[i] * a[i] * b[i]
        });
        sum
    }

    /// The shortest move that raises a function with this gradient by `shortfall`, if any does.
    #[inline(always)]
    pub fn shortest(&self, shortfall: T, gradient: &[T; D]) -> Option<[T; D]> {
        let (mut direction, mut gain) = ([T::NEGATIVE_ZERO; D], T::NEGATIVE_ZERO);
        unroll!(D, |i| if self.moves[i] {
            direction[i] = gradient[i] * self.penalties.inverse[i];
            gain += direction[i] * gradient[i];
        });
        if gain > T::MIN_POSITIVE { Some(self.scaled(shortfall / gain, &direction)) } else { None }
    }

    /// The shortest move of z to behind the last plane of a projection, unless it is there.
    #[inline(always)]
    fn behind(&self, (point, normal): Earlier<T, D>, z: &[T; D]) -> Option<[T; D]> {
        // Otherwise the compiler holds these in registers all along, for a case that is rare.
        let (point, normal) = core::hint::black_box((point, normal));
        let beyond = self.dot(normal, &difference(z, point));
        if beyond > T::ZERO {
            Some(self.scaled(-beyond / self.dot(normal, normal), normal))
        } else {
            None
        }
    }

    #[inline(always)]
    fn scaled(&self, factor: T, v: &[T; D]) -> [T; D] {
        array!(D, |i| if self.moves[i] { factor * v[i] } else { T::NEGATIVE_ZERO })
    }
}

/// The nearest point of a box.
#[inline(always)]
pub(super) fn clamp<T: Real, const D: usize>(limits: &[Limit<T>; D], z: &[T; D]) -> [T; D] {
    array!(D, |i| limits[i].clamp(z[i]))
}

/// The shortest move into a box, unless the point is within `slack` of it already.
#[inline(always)]
pub(super) fn into_box<T: Real, const D: usize>(
    limits: &[Limit<T>; D],
    z: &[T; D],
    slack: T,
) -> Option<[T; D]> {
    if !any(&array!(D, |i| limits[i].is_broken_by(z[i], slack))) {
        return None;
    }
    Some(array!(D, |i| if limits[i].is_absent() {
        T::NEGATIVE_ZERO
    } else {
        limits[i].clamp(z[i]) - z[i]
    }))
}

/// Haugazeau's method. `mend` gives the shortest move onto a plane that cuts a point off from the
/// set, or `None` inside it.
///
/// Each point is the nearest to `wanted` behind two planes: the newest, and one through the point
/// before that stands for all the older ones. So the first point inside the set is the nearest.
/// Returns the last point, and whether it is inside.
///
/// An ellipse takes many planes. So an `earlier` projection on the same set lends its last plane,
/// and the search goes on from one iteration to the next.
#[inline(always)]
pub(super) fn nearest<T: Real, const D: usize>(
    wanted: &[T; D],
    metric: &Metric<T, D>,
    earlier: Option<Earlier<T, D>>,
    mend: impl Fn(&[T; D]) -> Option<[T; D]>,
) -> ([T; D], bool) {
    let mut z = *wanted;
    for plane in 0..PLANES {
        let Some(mut step) = mend(&z) else { return (z, true) };
        if plane == 2
            && let Some(earlier) = earlier
        {
            step = metric.behind(earlier, &z).unwrap_or(step);
        }
        if plane > 0 {
            let moved = difference(&z, wanted);
            let (old, cross, new) =
                (metric.dot(&moved, &moved), metric.dot(&moved, &step), metric.dot(&step, &step));
            let (along, spread) = (cross / new, old - cross * cross / new);
            // Parallel planes have no edge: the new one is further on, or the set is empty.
            if spread > T::from(1e-5) * old {
                // The new plane alone may do. Otherwise, slide along it as far as the old one.
                let back = if cross >= spread { T::ONE } else { cross / spread };
                step = metric.scaled(T::ONE + back * along, &step);
                add_scaled(&mut step, T::ONE, &metric.scaled(-back, &moved));
            }
        }
        add_scaled(&mut z, T::ONE, &step);
    }
    (z, false)
}
