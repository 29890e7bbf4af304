//! Forward-mode derivatives that know which of their entries are zero.

use core::ops::{Add, Div, Mul, Neg};

use super::scalar::finite_slope;
use super::{Real, Scalar, Value, derived_operators};
use crate::numbers::pick;

/// Which of up to 32 variables a quantity depends on. Once a model is inlined, these are constants.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mask(u32);

impl super::Pick for Mask {
    #[inline(always)]
    fn pick(condition: bool, then: Self, otherwise: Self) -> Self {
        Self(pick(condition, then.0, otherwise.0))
    }
}

impl Mask {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u32::MAX);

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

    /// The variables in it, which must all be below `N`.
    #[inline(always)]
    pub fn indices<const N: usize>(self) -> impl Iterator<Item = usize> {
        crate::unroll::bits::<N>(self.0)
    }

    /// How many of the first `N` variables it has.
    #[inline(always)]
    pub fn count<const N: usize>(self) -> usize {
        (u64::from(self.0) & ((1 << N) - 1)).count_ones() as usize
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
/// `[entry; N]`, and masks are applied by `pick`, never by `if`.
pub(crate) trait Entry: Scalar {
    /// −0, with no derivatives.
    const NOTHING: Self;

    /// Whether it is a number alone, with no masks.
    const IS_PLAIN: bool = false;

    /// `self` if `condition` holds, and otherwise [`NOTHING`](Self::NOTHING).
    fn keep_if(self, condition: bool) -> Self;
}

impl<T: Real> Entry for Value<T> {
    const NOTHING: Self = Self(T::NEGATIVE_ZERO);
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn keep_if(self, condition: bool) -> Self {
        Self(pick(condition, self.0, T::NEGATIVE_ZERO))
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
        unroll!(all N, |i| self.entries[i] = S::one().keep_if(i == index));
    }

    #[inline(always)]
    fn keep_if(&mut self, condition: bool) {
        self.mask = pick(condition, self.mask, Mask::NONE);
        unroll!(all N, |i| self.entries[i] = self.entries[i].keep_if(condition));
    }

    #[inline(always)]
    fn multiply(&mut self, factor: &S) {
        unroll!(all N, |i| self.entries[i] = (self.entries[i] * *factor).keep_if(self.mask.has(i)));
    }

    #[inline(always)]
    fn scale(&mut self, factor: S::Real) {
        unroll!(all N, |i| self.entries[i] = self.entries[i].scale(factor).keep_if(self.mask.has(i)));
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.mask = self.mask.with(other.mask);
        unroll!(all N, |i| self.entries[i] += other.entries[i]);
    }
}

impl<T: Real, const N: usize> Slopes<Value<T>, N> {
    /// Adds `factor` times another's entries, if `condition` holds.
    #[inline(always)]
    pub fn add_scaled_if(&mut self, condition: bool, factor: T, other: &Self) {
        let mask = pick(condition, other.mask, Mask::NONE);
        self.mask = self.mask.with(mask);
        unroll!(all N, |i| {
            let product = other.entries[i].0 * factor;
            self.entries[i].0 += pick(mask.has(i), product, T::NEGATIVE_ZERO);
        });
    }

    /// The same with no test of the mask, for where that is not a constant.
    #[inline(always)]
    pub fn add_scaled(&mut self, factor: T, other: &Self) {
        self.mask = self.mask.with(other.mask);
        unroll!(all N, |i| self.entries[i].0 += other.entries[i].0 * factor);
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

    /// Drops the first derivatives if the factor that they have just been through is zero. Where
    /// there are second ones, the first are read from `value`, which drops its own.
    #[inline(always)]
    fn flat_if_zero(mut self, factor: S::Real) -> Self {
        if const { S::IS_PLAIN } {
            let counts = factor != S::Real::ZERO;
            unroll!(all NX, |i| self.dx.entries[i] = self.dx.entries[i].keep_if(counts));
            unroll!(all NU, |i| self.du.entries[i] = self.du.entries[i].keep_if(counts));
        }
        self
    }
}

impl<S: Entry, const NX: usize, const NU: usize> Scalar for Dual<S, NX, NU> {
    type Real = S::Real;

    const HAS_SLOPES: bool = NX + NU > 0 || S::HAS_SLOPES;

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

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn levelling(self, value: S::Real, slope: S::Real, curvature: S::Real) -> Self {
        let inner = self.value;
        let value = inner.levelling(value, slope, curvature);
        self.through(value, inner.chain(slope, curvature, S::Real::ZERO)).flat_if_zero(slope)
    }

    /// It is marked as depending on all that either does, so that the masks stay constants.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn select(condition: bool, then: Self, otherwise: Self) -> Self {
        let mut chosen = if condition { then } else { otherwise };
        chosen.dx.mask = then.dx.mask.with(otherwise.dx.mask);
        chosen.du.mask = then.du.mask.with(otherwise.du.mask);
        chosen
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
        let finite = inlined!(|slope: S| {
            slope.chain(finite_slope(slope.value()), S::Real::ONE, S::Real::ZERO)
        });
        let (quotient, reciprocal) = (self.value / other.value, finite(other.value.recip()));
        let fall = finite(quotient * reciprocal);
        self.through(quotient, reciprocal)
            + other.through(S::NOTHING, -fall).flat_if_zero(fall.value())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FUNCTIONS: usize = 33;

    /// Every operation of a [`Scalar`], each with its value by the standard library.
    fn functions<S: Scalar>(x: S, u: S) -> [(S, f64); FUNCTIONS] {
        let (a, b): (f64, f64) = (x.value().into(), u.value().into());
        let (z, c) = (x * u + 0.25, a * b + 0.25);
        [
            (-x + u * 3.0 - 1.0, -a + b * 3.0 - 1.0),
            (x / u / 4.0, a / b / 4.0),
            (z.squared(), c * c),
            (z.recip(), c.recip()),
            (z.sqrt(), c.sqrt()),
            (z.sin(), c.sin()),
            (z.cos(), c.cos()),
            (z.tan(), c.tan()),
            (z.asin(), c.asin()),
            (z.acos(), c.acos()),
            (z.atan(), c.atan()),
            (x.atan2(u), a.atan2(b)),
            (z.exp(), c.exp()),
            (z.ln(), c.ln()),
            (z.sinh(), c.sinh()),
            (z.cosh(), c.cosh()),
            ((x - u).tanh(), (a - b).tanh()),
            (z.powi(5), c.powi(5)),
            (z.powi(-3), c.powi(-3)),
            (z.powi(0) + z.powi(1), 1.0 + c),
            (z.powf(1.5), c.powf(1.5)),
            ((x * x - u).abs(), (a * a - b).abs()),
            (Scalar::max(x * x, u), (a * a).max(b)),
            (Scalar::min(x * x, u), (a * a).min(b)),
            (z.pow(x - u), c.powf(a - b)),
            ((-z).pow(S::from(3.0)), -c * c * c),
            (x.hypot(u), a.hypot(b)),
            (z.erf(), libm::erf(c)),
            (x.sign() * u, a.signum() * b),
            ((x * 4.5).floor() * u, (a * 4.5).floor() * b),
            ((x * 5.0).fmod(u * u), (a * 5.0) % (b * b)),
            (S::select(x > 0.0, x.ln(), u * x), if a > 0.0 { a.ln() } else { b * a }),
            ([x, u, z].into_iter().sum(), a + b + c),
        ]
    }

    #[test]
    fn derivatives_agree_with_finite_differences() {
        const H: f64 = 1e-4;
        for (a, b) in [(0.7, 0.6), (-0.3, -1.1), (0.1, -0.9)] {
            let x = Dual::<_, 1, 1>::state(Dual::<_, 1, 1>::state(Value(a), 0), 0);
            let u = Dual::input(Dual::input(Value(b), 0), 0);
            for (i, (f, value)) in functions(x, u).into_iter().enumerate() {
                let at = |da: f64, db: f64| functions(Value(a + da * H), Value(b + db * H))[i].1;
                let (by_x, by_u) = (f.dx.entries[0], f.du.entries[0]);
                let mixed =
                    (at(1.0, 1.0) - at(1.0, -1.0) - at(-1.0, 1.0) + at(-1.0, -1.0)) / (4.0 * H * H);
                let pairs = [
                    (f.value.value, value),
                    (f.value.dx.entries[0], (at(1.0, 0.0) - at(-1.0, 0.0)) / (2.0 * H)),
                    (by_u.value, (at(0.0, 1.0) - at(0.0, -1.0)) / (2.0 * H)),
                    (by_x.dx.entries[0], (at(1.0, 0.0) - 2.0 * value + at(-1.0, 0.0)) / (H * H)),
                    (by_u.du.entries[0], (at(0.0, 1.0) - 2.0 * value + at(0.0, -1.0)) / (H * H)),
                    (by_x.du.entries[0], mixed),
                    (by_u.dx.entries[0], mixed),
                ];
                for (which, (Value(exact), estimate)) in pairs.into_iter().enumerate() {
                    let close = (exact - estimate).abs() < 1e-5 * (1.0 + exact.abs());
                    assert!(close, "function {i}, entry {which}: {exact} against {estimate}");
                }
            }
        }
    }

    #[test]
    fn masks_do_not_depend_on_the_values() {
        for value in [-2.0, 0.0, 3.0f32] {
            let [a, b, _] = [0, 1, 2].map(|i| Dual::<_, 3, 1>::state(Value(value), i));
            let chosen = Scalar::select(a > 0.0, a, b);
            for f in [chosen, a.pow(b), a.hypot(b), a.fmod(b), a.sign() + b.floor()] {
                assert_eq!((f.dx.mask, f.du.mask), (Mask(0b011), Mask::NONE));
            }
        }
    }

    #[test]
    fn masks_hold_only_the_variables_used() {
        let [a, b, _] = [0, 1, 2].map(|i| Dual::<_, 3, 1>::state(Value(f32::INFINITY), i));
        let f = (a * b).sin() * 2.0;
        assert_eq!((f.dx.mask, f.du.mask), (Mask(0b011), Mask::NONE));
        // Not even a NaN reaches an entry outside the mask.
        assert!(f.dx.entries[0].0.is_nan() && f.dx.entries[2].0 == 0.0);
    }
}
