//! Forward-mode derivatives that know which of their entries are zero.

use core::hint::select_unpredictable;
use core::ops::{Add, Div, Mul, Neg};

use super::{Real, Scalar, Value, derived_operators};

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

/// A scalar that a [`Dual`] can be made of.
///
/// An inlined model is thousands of these operations, and each loop or branch among them costs
/// the compiler time in proportion to all the others. So arrays start as constants, never as
/// `[entry; N]`, and masks are applied by `select`, never by `if`.
pub(crate) trait Entry: Scalar {
    /// −0, with no derivatives.
    const NOTHING: Self;

    /// `self` if `condition` holds, and otherwise [`NOTHING`](Self::NOTHING).
    fn keep_if(self, condition: bool) -> Self;
}

impl<T: Real> Entry for Value<T> {
    const NOTHING: Self = Self(T::NEGATIVE_ZERO);

    #[inline(always)]
    fn keep_if(self, condition: bool) -> Self {
        Self(select_unpredictable(condition, self.0, T::NEGATIVE_ZERO))
    }
}

impl<S: Entry, const NX: usize, const NU: usize> Entry for Dual<S, NX, NU> {
    const NOTHING: Self = Self { value: S::NOTHING, dx: Slopes::NONE, du: Slopes::NONE };

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn keep_if(mut self, condition: bool) -> Self {
        self.value = self.value.keep_if(condition);
        self.dx.keep_if(condition);
        self.du.keep_if(condition);
        self
    }
}

impl<S: Entry, const N: usize> Slopes<S, N> {
    const NONE: Self = Self { mask: Mask::NONE, entries: [S::NOTHING; N] };

    #[inline(always)]
    fn seed(&mut self, index: usize) {
        self.mask = Mask::only(index);
        unroll!(i in N => self.entries[i] = S::one().keep_if(i == index));
    }

    #[inline(always)]
    fn keep_if(&mut self, condition: bool) {
        self.mask = select_unpredictable(condition, self.mask, Mask::NONE);
        unroll!(i in N => self.entries[i] = self.entries[i].keep_if(condition));
    }

    #[inline(always)]
    fn multiply(&mut self, factor: &S) {
        unroll!(i in N => self.entries[i] = (self.entries[i] * *factor).keep_if(self.mask.has(i)));
    }

    #[inline(always)]
    fn scale(&mut self, factor: S::Real) {
        unroll!(i in N => self.entries[i] = self.entries[i].scale(factor).keep_if(self.mask.has(i)));
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.mask = self.mask.with(other.mask);
        unroll!(i in N => self.entries[i] += other.entries[i]);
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

derived_operators!([S: Entry, const NX: usize, const NU: usize] Dual<S, NX, NU>);

impl<S: Entry, const NX: usize, const NU: usize> Dual<S, NX, NU> {
    /// The variable `index` of the first group.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn state(value: S, index: usize) -> Self {
        let mut variable = Self { value, ..Self::NOTHING };
        variable.dx.seed(index);
        variable
    }

    /// The variable `index` of the second group.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn input(value: S, index: usize) -> Self {
        let mut variable = Self { value, ..Self::NOTHING };
        variable.du.seed(index);
        variable
    }

    /// The chain rule: a function of `self` with this value and slope.
    #[inline(always)]
    fn through(mut self, value: S, slope: S) -> Self {
        self.dx.multiply(&slope);
        self.du.multiply(&slope);
        self.value = value;
        self
    }
}

impl<S: Entry, const NX: usize, const NU: usize> Scalar for Dual<S, NX, NU> {
    type Real = S::Real;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn constant(value: S::Real) -> Self {
        Self { value: S::constant(value), ..Self::NOTHING }
    }

    #[inline(always)]
    fn value(self) -> S::Real {
        self.value.value()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn scale(mut self, factor: S::Real) -> Self {
        self.value = self.value.scale(factor);
        self.dx.scale(factor);
        self.du.scale(factor);
        self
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

impl<S: Entry, const NX: usize, const NU: usize> Neg for Dual<S, NX, NU> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        self.scale(-S::Real::ONE)
    }
}

impl<S: Entry, const NX: usize, const NU: usize> Add for Dual<S, NX, NU> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add(mut self, other: Self) -> Self {
        self.value += other.value;
        self.dx.add(&other.dx);
        self.du.add(&other.du);
        self
    }
}

impl<S: Entry, const NX: usize, const NU: usize> Mul for Dual<S, NX, NU> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul(self, other: Self) -> Self {
        self.through(self.value * other.value, other.value) + other.through(S::NOTHING, self.value)
    }
}

impl<S: Entry, const NX: usize, const NU: usize> Div for Dual<S, NX, NU> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn div(self, other: Self) -> Self {
        let (quotient, reciprocal) = (self.value / other.value, other.value.recip());
        self.through(quotient, reciprocal) + other.through(S::NOTHING, -quotient * reciprocal)
    }
}
