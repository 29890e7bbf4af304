//! A scalar with no derivatives.

use core::ops::{Add, Div, Mul, Neg};

use super::{Real, Scalar, derived_operators};

/// A plain `f32` or `f64` as a [`Scalar`], for calling a model's functions yourself.
#[derive(Clone, Copy, Debug)]
pub struct Value<T>(pub T);

derived_operators!([T: Real] Value<T>);

impl<T: Real> Scalar for Value<T> {
    type Real = T;

    const HAS_SLOPES: bool = false;

    #[inline(always)]
    fn constant(value: T) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn value(self) -> T {
        self.0
    }

    #[inline(always)]
    fn chain(self, value: T, _: T, _: T) -> Self {
        Self(value)
    }
}

impl<T: Real> Neg for Value<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

macro_rules! operators {
    ($($Op:ident $op:ident),*) => {$(
        impl<T: Real> $Op for Value<T> {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                Self(self.0.$op(other.0))
            }
        }
    )*};
}
operators!(Add add, Mul mul, Div div);
