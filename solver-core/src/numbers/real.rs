//! The precision that a solver computes in.

use core::fmt::{Debug, Display};
use core::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::{Pick, sealed::Sealed, single};

/// `f32` or `f64`. Every function gives the same bits on every target, and those of `f32` never
/// compute in `f64`.
pub trait Real:
    Sealed
    + Pick
    + Copy
    + Default
    + Debug
    + Display
    + PartialOrd
    + Send
    + Sync
    + 'static
    + From<f32>
    + Into<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
{
    /// 0.
    const ZERO: Self;
    /// −0. Adding it is exact, so the compiler drops it from a sum, where it would keep +0.
    const NEGATIVE_ZERO: Self;
    /// ½.
    const HALF: Self;
    /// 1.
    const ONE: Self;
    /// The gap between 1 and the next number.
    const EPSILON: Self;
    /// The smallest positive number of full precision.
    const MIN_POSITIVE: Self;
    /// +∞.
    const INFINITY: Self;
    /// −∞.
    const NEG_INFINITY: Self;

    /// The nearest number to `value`. A constant is converted at compile time.
    fn from_f64(value: f64) -> Self;
    /// The nearest `f32`.
    fn to_f32(self) -> f32;
    /// Whether this is neither NaN nor infinite.
    fn is_finite(self) -> bool;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The sine and the cosine. In `f32` they are NaN beyond 2²² radians.
    fn sin_cos(self) -> (Self, Self);
    /// The angle of the point (`x`, `self`).
    fn atan2(self, x: Self) -> Self;
    /// eˣ.
    fn exp(self) -> Self;
    /// eˣ − 1, accurate near zero.
    fn exp_m1(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// ln(1 + x), accurate near zero.
    fn ln_1p(self) -> Self;
    /// `self` to the power `exponent`.
    fn powf(self, exponent: Self) -> Self;

    /// The larger of the two, or `self` if either is NaN. `f32::max` is a library call on a chip.
    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        if self < floor { floor } else { self }
    }

    /// The smaller of the two, or `self` if either is NaN.
    #[inline(always)]
    fn at_most(self, ceiling: Self) -> Self {
        if self > ceiling { ceiling } else { self }
    }
}

macro_rules! real {
    ($float:ident: $(fn $name:ident($($argument:ident)?) -> $output:ty = $function:path;)*) => {
        impl Sealed for $float {}

        impl Real for $float {
            const ZERO: Self = 0.0;
            const NEGATIVE_ZERO: Self = -0.0;
            const HALF: Self = 0.5;
            const ONE: Self = 1.0;
            const EPSILON: Self = $float::EPSILON;
            const MIN_POSITIVE: Self = $float::MIN_POSITIVE;
            const INFINITY: Self = $float::INFINITY;
            const NEG_INFINITY: Self = $float::NEG_INFINITY;

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn to_f32(self) -> f32 {
                self as f32
            }

            $(#[inline(always)]
            fn $name(self $(, $argument: Self)?) -> $output {
                $function(self $(, $argument)?)
            })*
        }
    };
}

real! { f32:
    fn is_finite() -> bool = f32::is_finite;
    fn abs() -> Self = f32::abs;
    fn sqrt() -> Self = single::sqrt;
    fn sin_cos() -> (Self, Self) = single::sin_cos;
    fn atan2(x) -> Self = single::atan2;
    fn exp() -> Self = single::exp;
    fn exp_m1() -> Self = single::exp_m1;
    fn ln() -> Self = single::ln;
    fn ln_1p() -> Self = single::ln_1p;
    fn powf(exponent) -> Self = libm::powf;
}

real! { f64:
    fn is_finite() -> bool = f64::is_finite;
    fn abs() -> Self = f64::abs;
    fn sqrt() -> Self = libm::sqrt;
    fn sin_cos() -> (Self, Self) = libm::sincos;
    fn atan2(x) -> Self = libm::atan2;
    fn exp() -> Self = libm::exp;
    fn exp_m1() -> Self = libm::expm1;
    fn ln() -> Self = libm::log;
    fn ln_1p() -> Self = libm::log1p;
    fn powf(exponent) -> Self = libm::pow;
}
