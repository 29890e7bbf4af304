//! The operations in an expression, with their first and second derivatives.

use mbal::{Real, Scalar, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Negate,
    /// To a constant power, which a negative base may have.
    Power(f64),
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Sqrt,
}

pub const FUNCTIONS: [(&str, Unary); 12] = [
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("asin", Unary::Asin),
    ("acos", Unary::Acos),
    ("atan", Unary::Atan),
    ("sinh", Unary::Sinh),
    ("cosh", Unary::Cosh),
    ("tanh", Unary::Tanh),
    ("exp", Unary::Exp),
    ("log", Unary::Log),
    ("sqrt", Unary::Sqrt),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

impl Unary {
    pub fn value<T: Real>(self, a: T) -> T {
        let scalar = Value(a);
        match self {
            Self::Negate => -a,
            Self::Power(2.0) => a * a,
            Self::Power(exponent) => a.powf(T::from_f64(exponent)),
            Self::Sin => scalar.sin().0,
            Self::Cos => scalar.cos().0,
            Self::Tan => scalar.tan().0,
            Self::Asin => scalar.asin().0,
            Self::Acos => scalar.acos().0,
            Self::Atan => scalar.atan().0,
            Self::Sinh => scalar.sinh().0,
            Self::Cosh => scalar.cosh().0,
            Self::Tanh => scalar.tanh().0,
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Sqrt => a.sqrt(),
        }
    }

    /// The slope and the curvature at `a`, where the value is `y`.
    pub fn derivatives<T: Real>(self, a: T, y: T) -> (T, T) {
        let (zero, one, two) = (T::ZERO, T::ONE, T::from(2.0));
        match self {
            Self::Negate => (-one, zero),
            Self::Power(2.0) => (a + a, two),
            Self::Power(exponent) => power_derivatives(a, T::from_f64(exponent)),
            Self::Sqrt => power_derivatives(a, T::HALF),
            Self::Sin => (Self::Cos.value(a), -y),
            Self::Cos => (-Self::Sin.value(a), -y),
            Self::Tan => (one + y * y, two * y * (one + y * y)),
            Self::Asin | Self::Acos => {
                let sign = if self == Self::Asin { one } else { -one };
                let slope = sign / ((one - a) * (one + a)).at_least(T::EPSILON).sqrt();
                (slope, a * slope * slope * slope)
            }
            Self::Atan => {
                let slope = one / (one + a * a);
                (slope, -two * a * slope * slope)
            }
            Self::Sinh => (Self::Cosh.value(a), y),
            Self::Cosh => (Self::Sinh.value(a), y),
            Self::Tanh => (one - y * y, -two * y * (one - y * y)),
            Self::Exp => (y, y),
            Self::Log => (one / a, -one / (a * a)),
        }
    }
}

/// A derivative that is infinite at zero is taken just beside it, so that a solution may lie there.
fn power_derivatives<T: Real>(a: T, exponent: T) -> (T, T) {
    let term = |factor: T, power: T| match factor {
        _ if factor == T::ZERO => factor,
        _ if a == T::ZERO && power < T::ZERO => factor * T::EPSILON.powf(power),
        _ => factor * a.powf(power),
    };
    let lower = exponent - T::ONE;
    (term(exponent, lower), term(exponent * lower, lower - T::ONE))
}

impl Binary {
    pub fn value<T: Real>(self, a: T, b: T) -> T {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
        }
    }

    /// The derivatives by `[a, b]` and by `[aa, ab, bb]`, where the value is `y`.
    pub fn derivatives<T: Real>(self, a: T, b: T, y: T) -> ([T; 2], [T; 3]) {
        let (zero, one) = (T::ZERO, T::ONE);
        match self {
            Self::Add => ([one, one], [zero; 3]),
            Self::Subtract => ([one, -one], [zero; 3]),
            Self::Multiply => ([b, a], [zero, one, zero]),
            Self::Divide => ([one / b, -y / b], [zero, -one / (b * b), (y + y) / (b * b)]),
            Self::Power => {
                let (slope, curvature) = power_derivatives(a, b);
                let base = if a == zero { T::EPSILON } else { a };
                let log = base.ln();
                let mixed = base.powf(b - one) * (one + b * log);
                ([slope, y * log], [curvature, mixed, y * log * log])
            }
        }
    }
}
