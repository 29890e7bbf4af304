//! A value with its gradient and Hessian, carried forward through a model.

use core::ops::{Add, Div, Mul, Neg};

use super::{Mask, Real, Scalar, derived_operators};
use crate::numbers::pick;

/// Up to this many variables the loops are unrolled, so that the compiler folds the masks and
/// emits no code for a zero. Beyond it the code would grow faster than it would speed up.
const UNROLLED: usize = 8;

/// A second-order Taylor expansion in `N` variables. Only the Hessian's lower triangle is kept, and
/// an entry outside the masks is −0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jet<T, const N: usize> {
    pub value: T,
    pub gradient: [T; N],
    pub hessian: [[T; N]; N],
    /// The variables that the value depends on.
    sloped: Mask,
    /// Those of them that it depends on nonlinearly.
    curved: Mask,
}

derived_operators!([T: Real, const N: usize] Jet<T, N>);

/// Runs a block for each variable. Where the loop is unrolled, the block must apply the mask itself
/// with [`add_if`], since branches in an inlined model take the compiler far longer than selects.
macro_rules! over {
    ($i:ident in $mask:expr => $body:expr) => {
        if const { N <= UNROLLED } {
            unroll!(N, |$i| $body)
        } else {
            (0..N).filter(|&$i| $mask.has($i)).for_each(|$i| $body)
        }
    };
}

#[inline(always)]
fn add_if<T: Real>(condition: bool, sum: &mut T, term: T) {
    *sum += pick(condition, term, T::NEGATIVE_ZERO);
}

impl<T: Real, const N: usize> Jet<T, N> {
    const NOTHING: Self = Self {
        value: T::NEGATIVE_ZERO,
        gradient: [T::NEGATIVE_ZERO; N],
        hessian: [[T::NEGATIVE_ZERO; N]; N],
        sloped: Mask::NONE,
        curved: Mask::NONE,
    };

    /// The variables themselves, at the point `x`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn variables(x: &[T; N]) -> [Self; N] {
        let mut variables = const { [Self::NOTHING; N] };
        unroll!(N, |i| {
            variables[i].value = x[i];
            variables[i].gradient[i] = T::ONE;
            variables[i].sloped = Mask::only(i);
        });
        variables
    }

    /// Adds `factor` times the derivatives of `other`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_derivatives(&mut self, factor: T, other: &Self) {
        let Self { gradient, hessian, sloped, curved, .. } = other;
        over!(i in sloped => add_if(sloped.has(i), &mut self.gradient[i], factor * gradient[i]));
        over!(i in curved => over!(j in curved => {
            let counts = (j <= i) & curved.has(i) & curved.has(j);
            add_if(counts, &mut self.hessian[i][j], factor * hessian[i][j]);
        }));
        self.sloped = self.sloped.with(other.sloped);
        self.curved = self.curved.with(other.curved);
    }

    /// Adds the lower triangle of `factor`·∇a·∇bᵀ to the Hessian.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_outer(&mut self, factor: T, a: &Self, b: &Self) {
        over!(i in a.sloped => over!(j in b.sloped => {
            let counts = (j <= i) & a.sloped.has(i) & b.sloped.has(j);
            add_if(counts, &mut self.hessian[i][j], factor * a.gradient[i] * b.gradient[j]);
        }));
        let both = self.curved.with(a.sloped).with(b.sloped);
        self.curved = pick(a.sloped.any() & b.sloped.any(), both, self.curved);
    }
}

impl<T: Real, const N: usize> Scalar for Jet<T, N> {
    type Real = T;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn constant(value: T) -> Self {
        Self { value, ..Self::NOTHING }
    }

    #[inline(always)]
    fn value(self) -> T {
        self.value
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn chain(self, value: T, slope: T, curvature: T) -> Self {
        let mut result = Self::constant(value);
        result.add_derivatives(slope, &self);
        result.add_outer(curvature, &self, &self);
        result
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn levelling(self, value: T, slope: T, curvature: T) -> Self {
        let mut result = self.chain(value, slope, curvature);
        let gradient = &mut result.gradient;
        over!(i in self.sloped => gradient[i] = pick(slope != T::ZERO, gradient[i], T::NEGATIVE_ZERO));
        result
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn scale(self, factor: T) -> Self {
        let mut result = Self::constant(self.value * factor);
        result.add_derivatives(factor, &self);
        result
    }

    /// At zero the slope is steep rather than zero, or x − √x would look optimal on its bound.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        let slope = T::HALF / if root == T::ZERO { T::EPSILON.sqrt() } else { root };
        self.chain(root, slope, -(slope + slope) * slope * slope)
    }
}

impl<T: Real, const N: usize> Neg for Jet<T, N> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        self.scale(-T::ONE)
    }
}

impl<T: Real, const N: usize> Add for Jet<T, N> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add(mut self, other: Self) -> Self {
        self.value += other.value;
        self.add_derivatives(T::ONE, &other);
        self
    }
}

impl<T: Real, const N: usize> Mul for Jet<T, N> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul(self, other: Self) -> Self {
        let mut result = Self::constant(self.value * other.value);
        result.add_derivatives(other.value, &self);
        result.add_derivatives(self.value, &other);
        result.add_outer(T::ONE, &self, &other);
        result.add_outer(T::ONE, &other, &self);
        result
    }
}

impl<T: Real, const N: usize> Div for Jet<T, N> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn div(self, other: Self) -> Self {
        Self { value: self.value / other.value, ..Mul::mul(self, other.recip()) }
    }
}
