//! Forward-mode derivatives that know which of their entries are zero.

use core::ops::{Add, Div, Mul, Neg};

use super::{Real, Scalar, derived_operators};

/// Which of up to 32 variables a quantity depends on. Once a model is inlined, these are constants.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mask(u32);

impl Mask {
    pub const NONE: Self = Self(0);

    #[inline(always)]
    pub fn only(index: usize) -> Self {
        Self(1 << (index % crate::unroll::LONGEST))
    }

    #[inline(always)]
    pub fn has(self, index: usize) -> bool {
        self.0 & Self::only(index).0 != 0
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0 != 0
    }

    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The derivatives with respect to one group of variables. An entry outside the mask is −0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slopes<S, const N: usize> {
    pub mask: Mask,
    pub entries: [S; N],
}

impl<S: Scalar, const N: usize> Slopes<S, N> {
    #[inline(always)]
    fn none() -> Self {
        Self { mask: Mask::NONE, entries: [S::default(); N] }
    }

    #[inline(always)]
    fn unit(index: usize) -> Self {
        let entries = array!(i in N => if i == index { S::one() } else { S::default() });
        Self { mask: Mask::only(index), entries }
    }

    #[inline(always)]
    fn times(&self, factor: S) -> Self {
        let Self { mask, entries } = self;
        let entries =
            array!(i in N => if mask.has(i) { entries[i] * factor } else { S::default() });
        Self { mask: *mask, entries }
    }

    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        let entries = array!(i in N => self.entries[i] + other.entries[i]);
        Self { mask: self.mask.with(other.mask), entries }
    }
}

/// A value with its derivatives in two groups of variables, the states and the inputs.
///
/// `S` is a plain value for first derivatives, and itself a `Dual` for second ones. With no room
/// for entries (`Dual<S, 0, 0>`) the masks still tell what the value depends on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<S, const NX: usize, const NU: usize> {
    pub value: S,
    pub dx: Slopes<S, NX>,
    pub du: Slopes<S, NU>,
}

derived_operators!([S: Scalar, const NX: usize, const NU: usize] Dual<S, NX, NU>);

impl<S: Scalar, const NX: usize, const NU: usize> Dual<S, NX, NU> {
    /// The variable `index` of the first group.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn state(value: S, index: usize) -> Self {
        Self { value, dx: Slopes::unit(index), du: Slopes::none() }
    }

    /// The variable `index` of the second group.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn input(value: S, index: usize) -> Self {
        Self { value, dx: Slopes::none(), du: Slopes::unit(index) }
    }

    /// The chain rule: a function of `self` with this value and slope.
    #[inline(always)]
    fn through(&self, value: S, slope: S) -> Self {
        Self { value, dx: self.dx.times(slope), du: self.du.times(slope) }
    }
}

impl<S: Scalar, const NX: usize, const NU: usize> Scalar for Dual<S, NX, NU> {
    type Real = S::Real;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn constant(value: S::Real) -> Self {
        Self { value: S::constant(value), dx: Slopes::none(), du: Slopes::none() }
    }

    #[inline(always)]
    fn value(self) -> S::Real {
        self.value.value()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn chain(self, value: S::Real, slope: S::Real, curvature: S::Real) -> Self {
        let inner = self.value;
        self.through(
            inner.chain(value, slope, curvature),
            inner.chain(slope, curvature, S::Real::ZERO),
        )
    }
}

impl<S: Scalar, const NX: usize, const NU: usize> Neg for Dual<S, NX, NU> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        self.through(-self.value, S::from(-1.0))
    }
}

impl<S: Scalar, const NX: usize, const NU: usize> Add for Dual<S, NX, NU> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add(self, other: Self) -> Self {
        let value = self.value + other.value;
        Self { value, dx: self.dx.plus(&other.dx), du: self.du.plus(&other.du) }
    }
}

impl<S: Scalar, const NX: usize, const NU: usize> Mul for Dual<S, NX, NU> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul(self, other: Self) -> Self {
        self.through(self.value * other.value, other.value)
            + other.through(S::default(), self.value)
    }
}

impl<S: Scalar, const NX: usize, const NU: usize> Div for Dual<S, NX, NU> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn div(self, other: Self) -> Self {
        let (quotient, reciprocal) = (self.value / other.value, other.value.recip());
        self.through(quotient, reciprocal) + other.through(S::default(), -quotient * reciprocal)
    }
}
