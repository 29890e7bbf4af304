//! The number type that models are written in.

use core::fmt::Debug;
use core::iter::Sum;
use core::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_traits::{One, Zero};

use super::{Real, sealed::Sealed, special};

/// A number inside a model. The solver runs the same code on plain values and on values that carry
/// derivatives, in either precision.
///
/// Parameters and literals are `f32`, and go on the right: `x * 0.5`, `-x + 1.0`, `x > 0.0`,
/// or `S::from(1.0) / x`. Scalars can fill nalgebra's vectors and matrices.
///
/// ```
/// use mbal::{Scalar, Value};
///
/// fn drag<S: Scalar>(speed: S) -> S {
///     speed * speed.abs() * -0.25
/// }
/// assert_eq!(drag(Value(2.0f64)).0, -1.0);
/// ```
pub trait Scalar:
    Sealed
    + Copy
    + Default
    + Debug
    + PartialOrd
    + PartialOrd<f32>
    + 'static
    + From<f32>
    + Zero
    + One
    + Sum
    + Neg<Output = Self>
    + Sub<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + Add<f32, Output = Self>
    + Sub<f32, Output = Self>
    + Mul<f32, Output = Self>
    + Div<f32, Output = Self>
{
    /// The precision that the solver computes in.
    type Real: Real;

    /// Whether it carries the values of any derivatives.
    #[doc(hidden)]
    const HAS_SLOPES: bool = true;

    /// A constant of the solver's precision.
    fn constant(value: Self::Real) -> Self;

    /// The value, without its derivatives.
    fn value(self) -> Self::Real;

    /// A function with hand-written derivatives, such as a look-up table. The arguments are its
    /// value and its first two derivatives at `self.value()`.
    fn chain(self, value: Self::Real, slope: Self::Real, curvature: Self::Real) -> Self;

    /// [`chain`](Self::chain) for a function that levels off. Where its slope is zero so are its
    /// derivatives, even if those of `self` have overflowed.
    #[doc(hidden)]
    #[inline(always)]
    fn levelling(self, value: Self::Real, slope: Self::Real, curvature: Self::Real) -> Self {
        self.chain(value, slope, curvature)
    }

    /// A constant that keeps all its digits when the solver runs in `f64`.
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self::constant(Self::Real::from_f64(value))
    }

    /// `self` times a constant of the solver's precision.
    #[inline(always)]
    fn scale(self, factor: Self::Real) -> Self {
        self * Self::constant(factor)
    }

    /// x².
    #[inline(always)]
    fn squared(self) -> Self {
        let (x, two) = (self.value(), Self::Real::from(2.0));
        self.chain(x * x, x + x, two)
    }

    /// 1/x.
    #[inline(always)]
    fn recip(self) -> Self {
        let r = Self::Real::ONE / self.value();
        self.levelling(r, finite_slope(-r * r), (r + r) * r * r)
    }

    /// The square root. At zero, where it has no derivatives, they are taken as zero.
    #[inline(always)]
    fn sqrt(self) -> Self {
        let (root, zero) = (self.value().sqrt(), Self::Real::ZERO);
        let slope = if root == zero { zero } else { Self::Real::HALF / root };
        self.chain(root, slope, -(slope + slope) * slope * slope)
    }

    /// The sine and the cosine.
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value().sin_cos();
        (self.chain(sin, cos, -sin), self.chain(cos, -sin, -cos))
    }

    /// The sine.
    #[inline(always)]
    fn sin(self) -> Self {
        self.sin_cos().0
    }

    /// The cosine.
    #[inline(always)]
    fn cos(self) -> Self {
        self.sin_cos().1
    }

    /// The tangent.
    #[inline(always)]
    fn tan(self) -> Self {
        let (sin, cos) = self.value().sin_cos();
        let tan = sin / cos;
        let slope = Self::Real::ONE + tan * tan;
        self.chain(tan, slope, (tan + tan) * slope)
    }

    /// The arcsine.
    #[inline(always)]
    fn asin(self) -> Self {
        let (x, one) = (self.value(), Self::Real::ONE);
        let cos = ((one - x) * (one + x)).sqrt();
        let slope = one / cos;
        self.chain(x.atan2(cos), finite_slope(slope), x * slope * slope * slope)
    }

    /// The arccosine.
    #[inline(always)]
    fn acos(self) -> Self {
        let (x, one) = (self.value(), Self::Real::ONE);
        let sin = ((one - x) * (one + x)).sqrt();
        let slope = -one / sin;
        self.chain(sin.atan2(x), finite_slope(slope), x * slope * slope * slope)
    }

    /// The arctangent.
    #[inline(always)]
    fn atan(self) -> Self {
        let (x, one) = (self.value(), Self::Real::ONE);
        let slope = one / (one + x * x);
        self.levelling(x.atan2(one), slope, -(x + x) * slope * slope)
    }

    /// The angle of the point (`x`, `self`). At the origin its derivatives are taken as zero.
    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        let (y0, x0, zero, one) = (self.value(), x.value(), Self::Real::ZERO, Self::Real::ONE);
        // The point over its length squared, by way of its larger entry, since that square may be out of range.
        let size = y0.abs().at_least(x0.abs());
        let unit = one / size;
        let (cos, sin) = (x0 * unit, y0 * unit);
        let scale = unit / (cos * cos + sin * sin);
        let [cos, sin] = if scale.is_finite() { [cos * scale, sin * scale] } else { [zero; 2] };
        // In axes that have the point at (1, 0), a move turns it by across·(1 − along), to second order.
        let across = self.levelling(zero, cos, zero) - x.levelling(zero, sin, zero);
        let along = x.scale(cos) + self.scale(sin);
        // As a difference of squares, that product costs first derivatives nothing.
        let square =
            inlined!(|of: Self, factor| of.levelling(Self::Real::NEGATIVE_ZERO, zero, factor));
        let half = Self::Real::HALF;
        across.chain(y0.atan2(x0), one, zero)
            + square(across - along, half)
            + square(across + along, -half)
    }

    /// eˣ.
    #[inline(always)]
    fn exp(self) -> Self {
        let e = self.value().exp();
        self.levelling(e, e, e)
    }

    /// The natural logarithm.
    #[inline(always)]
    fn ln(self) -> Self {
        let r = Self::Real::ONE / self.value();
        self.chain(self.value().ln(), finite_slope(r), -r * r)
    }

    /// The hyperbolic sine.
    #[inline(always)]
    fn sinh(self) -> Self {
        let (sinh, cosh) = sinh_cosh(self.value());
        self.chain(sinh, cosh, sinh)
    }

    /// The hyperbolic cosine.
    #[inline(always)]
    fn cosh(self) -> Self {
        let (sinh, cosh) = sinh_cosh(self.value());
        self.chain(cosh, sinh, cosh)
    }

    /// The hyperbolic tangent.
    #[inline(always)]
    fn tanh(self) -> Self {
        let (x, one) = (self.value(), Self::Real::ONE);
        let decay = (-(x + x).abs()).exp_m1();
        let tanh = if x < Self::Real::ZERO { decay } else { -decay } / (decay + one + one);
        let slope = one - tanh * tanh;
        self.levelling(tanh, slope, -(tanh + tanh) * slope)
    }

    /// `self` to a whole power.
    #[inline(always)]
    fn powi(self, exponent: i32) -> Self {
        let base = if exponent < 0 { self.recip() } else { self };
        match exponent.unsigned_abs() {
            0 => Self::one(),
            1 => base,
            2 => base.squared(),
            n => {
                let (x, order) = (base.value(), Self::Real::from(n as f32));
                let low = whole_power(x, n - 2);
                base.chain(low * x * x, order * low * x, order * (order - Self::Real::ONE) * low)
            }
        }
    }

    /// `self` to a constant power. For a variable one, use [`pow`](Self::pow).
    #[inline(always)]
    fn powf(self, exponent: f32) -> Self {
        fixed_power(self, exponent.into())
    }

    /// `self` to a variable power. Unless `self` is above zero, the slope in `exponent` is taken as zero.
    #[inline(always)]
    fn pow(self, exponent: Self) -> Self {
        // xʸ = xᵖ·e^((y − p)·ln x), whose second factor is exactly one at y = p.
        let (p, one) = (exponent.value(), Self::Real::ONE);
        let log = Self::select(self > 0.0, self.ln(), Self::zero());
        fixed_power(self, p) * ((exponent - Self::constant(p)) * log).chain(one, one, one)
    }

    /// √(`self`² + `other`²), with no overflow in the squares.
    #[inline(always)]
    fn hypot(self, other: Self) -> Self {
        let larger = self.value().abs().at_least(other.value().abs());
        let least = Self::Real::MIN_POSITIVE / Self::Real::EPSILON;
        let size = if larger.is_finite() { larger.at_least(least) } else { Self::Real::ONE };
        let unit = Self::constant(size);
        ((self / unit).squared() + (other / unit).squared()).sqrt().scale(size)
    }

    /// The error function.
    #[inline(always)]
    fn erf(self) -> Self {
        let x = self.value();
        let slope = Self::Real::from_f64(core::f64::consts::FRAC_2_SQRT_PI) * (-x * x).exp();
        self.levelling(special::erf(x), slope, -(x + x) * slope)
    }

    /// −1, 0 or 1, with a slope of zero. NaN stays NaN.
    #[inline(always)]
    fn sign(self) -> Self {
        let (x, zero, one) = (self.value(), Self::Real::ZERO, Self::Real::ONE);
        let otherwise = if x < zero { -one } else { x };
        self.levelling(if x > zero { one } else { otherwise }, zero, zero)
    }

    /// The greatest whole number that is not above `self`, with a slope of zero.
    #[inline(always)]
    fn floor(self) -> Self {
        self.levelling(special::floor(self.value()), Self::Real::ZERO, Self::Real::ZERO)
    }

    /// What is left of `self` after whole multiples of `divisor`. It has the sign of `self`.
    #[inline(always)]
    fn fmod(self, divisor: Self) -> Self {
        let (x, y) = (self.value(), divisor.value());
        let left = special::fmod(x, y);
        (self - divisor.scale((x - left) / y)).chain(left, Self::Real::ONE, Self::Real::ZERO)
    }

    /// `then` if `condition` holds, and else `otherwise`. A NaN in the other one does no harm.
    ///
    /// It is faster than an `if`, after which the compiler cannot tell which derivatives are zero.
    #[inline(always)]
    fn select(condition: bool, then: Self, otherwise: Self) -> Self {
        if condition { then } else { otherwise }
    }

    /// The absolute value. Its kink slows Newton's method if a solution sits on it.
    #[inline(always)]
    fn abs(self) -> Self {
        let (x, zero, one) = (self.value(), Self::Real::ZERO, Self::Real::ONE);
        self.chain(x.abs(), if x < zero { -one } else { one }, zero)
    }

    /// The larger of the two. If one is NaN it is the other, as for `f32::max`.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(self >= other || is_nan(other.value()), self, other)
    }

    /// The smaller of the two. If one is NaN it is the other.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(self <= other || is_nan(other.value()), self, other)
    }
}

#[inline(always)]
fn is_nan<T: Real>(value: T) -> bool {
    value.partial_cmp(&value).is_none()
}

/// A slope, or a huge one in place of one that is not finite. A factor of zero then still wins, as
/// it must for the arcsine of a clamped value, and any other still overflows in the solver.
#[inline(always)]
pub(super) fn finite_slope<T: Real>(slope: T) -> T {
    if slope.abs() < T::INFINITY { slope } else { T::EPSILON / T::MIN_POSITIVE }
}

#[inline(always)]
fn fixed_power<S: Scalar>(base: S, p: S::Real) -> S {
    let (x, one) = (base.value(), S::Real::ONE);
    // A vanishing factor must win over the infinite power beside it at x = 0.
    let term = |factor, power| {
        if factor == S::Real::ZERO { factor } else { factor * x.powf(power) }
    };
    base.levelling(x.powf(p), finite_slope(term(p, p - one)), term(p * (p - one), p - one - one))
}

fn sinh_cosh<T: Real>(x: T) -> (T, T) {
    let (up, down) = (x.exp_m1(), (-x).exp_m1());
    (T::HALF * (up - down), T::HALF * (up + down) + T::ONE)
}

#[inline(always)]
fn whole_power<T: Real>(mut base: T, mut exponent: u32) -> T {
    let mut power = T::ONE;
    while exponent > 0 {
        if exponent & 1 == 1 {
            power *= base;
        }
        base *= base;
        exponent >>= 1;
    }
    power
}

/// Gives a type all the operators that [`Scalar`] asks for, from its own `+`, `*`, `/` and negation.
macro_rules! derived_operators {
    ([$($generics:tt)*] $type:ty) => {
        $crate::numbers::derived_operators!(@each [$($generics)*] $type, Add add AddAssign add_assign, |x, c| core::ops::Add::add(x, Self::from(c)));
        $crate::numbers::derived_operators!(@each [$($generics)*] $type, Sub sub SubAssign sub_assign, |x, c| core::ops::Sub::sub(x, Self::from(c)));
        $crate::numbers::derived_operators!(@each [$($generics)*] $type, Mul mul MulAssign mul_assign, |x, c| $crate::Scalar::scale(x, c.into()));
        $crate::numbers::derived_operators!(@each [$($generics)*] $type, Div div DivAssign div_assign, |x, c| core::ops::Div::div(x, Self::from(c)));

        impl<$($generics)*> $crate::numbers::sealed::Sealed for $type {}

        impl<$($generics)*> core::ops::Sub for $type {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn sub(self, other: Self) -> Self {
                core::ops::Add::add(self, -other)
            }
        }

        impl<$($generics)*> From<f32> for $type {
            #[inline(always)]
            fn from(value: f32) -> Self {
                <Self as $crate::Scalar>::constant(value.into())
            }
        }

        impl<$($generics)*> Default for $type {
            #[inline(always)]
            fn default() -> Self {
                // Adding −0 is exact, so the compiler drops it from a sum. It keeps +0.
                Self::from(-0.0)
            }
        }

        impl<$($generics)*> PartialEq for $type {
            #[inline(always)]
            fn eq(&self, other: &Self) -> bool {
                $crate::Scalar::value(*self) == $crate::Scalar::value(*other)
            }
        }

        impl<$($generics)*> PartialOrd for $type {
            #[inline(always)]
            fn partial_cmp(&self, other: &Self) -> Option<core::cmp::Ordering> {
                $crate::Scalar::value(*self).partial_cmp(&$crate::Scalar::value(*other))
            }
        }

        impl<$($generics)*> PartialEq<f32> for $type {
            #[inline(always)]
            fn eq(&self, other: &f32) -> bool {
                *self == Self::from(*other)
            }
        }

        impl<$($generics)*> PartialOrd<f32> for $type {
            #[inline(always)]
            fn partial_cmp(&self, other: &f32) -> Option<core::cmp::Ordering> {
                self.partial_cmp(&Self::from(*other))
            }
        }

        impl<$($generics)*> num_traits::Zero for $type {
            #[inline(always)]
            fn zero() -> Self {
                Self::from(0.0)
            }
            #[inline(always)]
            fn is_zero(&self) -> bool {
                *self == Self::from(0.0)
            }
        }

        impl<$($generics)*> num_traits::One for $type {
            #[inline(always)]
            fn one() -> Self {
                Self::from(1.0)
            }
        }

        impl<$($generics)*> core::iter::Sum for $type {
            #[inline(always)]
            fn sum<Terms: Iterator<Item = Self>>(terms: Terms) -> Self {
                terms.fold(Self::default(), core::ops::Add::add)
            }
        }
    };
    (@each [$($generics:tt)*] $type:ty, $Op:ident $op:ident $Assign:ident $assign:ident, |$x:ident, $c:ident| $with_constant:expr) => {
        impl<$($generics)*> core::ops::$Op<f32> for $type {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $op(self, $c: f32) -> Self {
                let $x = self;
                $with_constant
            }
        }

        impl<$($generics)*> core::ops::$Assign for $type {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $assign(&mut self, other: Self) {
                *self = core::ops::$Op::$op(*self, other);
            }
        }
    };
}
pub(crate) use derived_operators;
