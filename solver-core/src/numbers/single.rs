//! The `f32` functions that are hot enough to replace `libm`'s.
//!
//! On a Cortex-M4F, `libm::sincosf` computes in `f64` and takes about 3,200 modelled cycles, and
//! `libm::sqrtf` takes 72 where the instruction takes 14. These also have no side effects, so a
//! model's repeated calls are merged and its unused ones dropped.

/// Adding 1.5·2²³ rounds to an integer and leaves it in the low bits.
const ROUND: f32 = 12_582_912.0;

/// The correctly rounded square root, by the FPU's instruction.
#[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
#[inline(always)]
#[allow(unsafe_code)]
pub fn sqrt(x: f32) -> f32 {
    let root: f32;
    // SAFETY: every hard-float target has `vsqrt.f32`, and it touches only the registers declared.
    // The value travels in a core register because stable Rust refuses `sreg` on these targets.
    unsafe {
        core::arch::asm!(
            "vmov s0, {0}", "vsqrt.f32 s0, s0", "vmov {0}, s0",
            inout(reg) x => root, out("s0") _, options(pure, nomem, nostack),
        );
    }
    root
}

#[cfg(not(all(target_arch = "arm", target_abi = "eabihf")))]
pub use libm::sqrtf as sqrt;

/// The sine and cosine, to about 1e-7 for angles up to 1e3.
#[inline(always)]
pub fn sin_cos(x: f32) -> (f32, f32) {
    // π/2 in two parts. The first is so short that its multiples are exact.
    const HEAD: f32 = 1.570_312_5;
    const TAIL: f32 = (core::f64::consts::FRAC_PI_2 - HEAD as f64) as f32;
    const LARGEST: f32 = 4_194_304.0;

    let rounded = x * core::f32::consts::FRAC_2_PI + ROUND;
    let quarters = rounded - ROUND;
    let r = x - quarters * HEAD - quarters * TAIL;
    let r = if x.abs() <= LARGEST { r } else { f32::NAN };
    let z = r * r;
    // Minimax polynomials on [−π/4, π/4].
    let sin = r + r * z * (-0.166_666_55 + z * (8.332_161e-3 + z * -1.951_529_6e-4));
    let cos = 1.0 + z * (-0.5 + z * (4.166_664_6e-2 + z * (-1.388_731_6e-3 + z * 2.443_315_7e-5)));

    let quadrant = rounded.to_bits();
    let (sin, cos) = if quadrant & 1 == 0 { (sin, cos) } else { (cos, -sin) };
    if quadrant & 2 == 0 { (sin, cos) } else { (-sin, -cos) }
}

/// Splits eˣ into 2ⁿ·(1 + p), and returns n and p.
#[inline(always)]
fn split_exp(x: f32) -> (i32, f32) {
    // ln 2 in two parts, like π/2 above.
    const HEAD: f32 = 0.693_359_4;
    const TAIL: f32 = (core::f64::consts::LN_2 - HEAD as f64) as f32;

    let rounded = x * core::f32::consts::LOG2_E + ROUND;
    let twos = rounded - ROUND;
    let r = x - twos * HEAD - twos * TAIL;
    // Taylor's series, whose first term left out is below rounding for |r| ≤ ½·ln 2.
    let tail = 1.0 / 24.0 + r * (1.0 / 120.0 + r * (1.0 / 720.0 + r * (1.0 / 5040.0)));
    let rise = r + r * r * (0.5 + r * (1.0 / 6.0 + r * tail));
    (rounded.to_bits().wrapping_sub(ROUND.to_bits()) as i32, rise)
}

/// 2ⁿ, for n from −126 to 127.
#[inline(always)]
fn two_to(n: i32) -> f32 {
    f32::from_bits((n.wrapping_add(127) as u32) << 23)
}

/// eˣ, to about one unit in the last place.
#[inline(never)]
pub fn exp(x: f32) -> f32 {
    if x.abs() > 87.0 {
        // 2ⁿ alone may be out of range, so it is applied in halves.
        let (n, rise) = split_exp(x.clamp(-120.0, 120.0));
        return (1.0 + rise) * two_to(n >> 1) * two_to(n - (n >> 1));
    }
    let (n, rise) = split_exp(x);
    (1.0 + rise) * two_to(n)
}

/// eˣ − 1, to a few units in the last place.
#[inline(never)]
pub fn exp_m1(x: f32) -> f32 {
    if x < -18.0 {
        return -1.0;
    } else if x > 18.0 {
        return exp(x);
    }
    let (n, rise) = split_exp(x);
    rise * two_to(n) + (two_to(n) - 1.0)
}

/// The angle of the point (x, y), to a few units in the last place.
#[inline(never)]
pub fn atan2(y: f32, x: f32) -> f32 {
    use core::f32::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

    let (across, along) = (y.abs(), x.abs());
    let is_steep = across > along;
    let (low, high) = if is_steep { (along, across) } else { (across, along) };
    // The angle is taken from the nearest multiple of π/4, which leaves a tangent within tan(π/8).
    let (base, t) = if low == high {
        (if high == 0.0 { 0.0 } else { FRAC_PI_4 }, 0.0)
    } else if low > (SQRT_2 - 1.0) * high {
        (FRAC_PI_4, (0.5 * (low - high)) / (0.5 * low + 0.5 * high))
    } else {
        (0.0, low / high)
    };
    let z = t * t;
    // A minimax polynomial.
    let series = -0.333_329_5 + z * (0.199_777_11 + z * (-0.138_776_86 + z * 8.053_745e-2));
    let angle = base + (t + t * z * series);
    let angle = if is_steep { FRAC_PI_2 - angle } else { angle };
    (if x.is_sign_negative() { PI - angle } else { angle }).copysign(y)
}

/// The natural logarithm, to a few units in the last place.
#[inline(never)]
pub fn ln(x: f32) -> f32 {
    const RAISE: i32 = 24;
    if x < f32::MIN_POSITIVE {
        let raised = x * two_to(RAISE);
        return logarithm(raised, raised - 1.0) - RAISE as f32 * core::f32::consts::LN_2;
    }
    logarithm(x, x - 1.0)
}

/// ln(1 + x), to a few units in the last place.
#[inline(always)]
pub fn ln_1p(x: f32) -> f32 {
    logarithm(1.0 + x, x)
}

/// The logarithm of `sum`, which is 1 + x and is not subnormal.
#[inline(always)]
fn logarithm(sum: f32, x: f32) -> f32 {
    const SQRT_HALF: u32 = core::f32::consts::FRAC_1_SQRT_2.to_bits();
    const INFINITY: u32 = f32::INFINITY.to_bits();

    if !(1..INFINITY).contains(&sum.to_bits()) {
        return if sum == 0.0 {
            f32::NEG_INFINITY
        } else if sum > 0.0 {
            sum
        } else {
            f32::NAN
        };
    }
    // 1 + x = 2ᵉ·(1 + f) with 1 + f in [√½, √2), and ln(1 + f) = 2·atanh(f / (2 + f)).
    let exponent = (sum.to_bits().wrapping_sub(SQRT_HALF) as i32) >> 23;
    let mantissa = f32::from_bits(sum.to_bits().wrapping_sub((exponent << 23) as u32));
    let f = if exponent == 0 { x } else { mantissa - 1.0 };
    let s = f / (2.0 + f);
    let z = s * s;
    let series = s * (2.0 + z * (2.0 / 3.0 + z * (0.4 + z * (2.0 / 7.0))));
    series + exponent as f32 * core::f32::consts::LN_2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sine_and_cosine_agree_with_double_precision() {
        for i in -200_000..=200_000 {
            let x = i as f32 * 5e-3;
            let ((sin, cos), exact) = (sin_cos(x), libm::sincos(x.into()));
            assert!((f64::from(sin) - exact.0).abs() < 1.5e-7, "sin {x}");
            assert!((f64::from(cos) - exact.1).abs() < 1.5e-7, "cos {x}");
        }
        assert!([1e7, f32::INFINITY, f32::NAN].iter().all(|&x| sin_cos(x).0.is_nan()));
    }

    /// Magnitudes from the least subnormal to overflow, of both signs, and the special values.
    fn everywhere() -> impl Iterator<Item = f32> + Clone {
        let finite = (0..=f32::INFINITY.to_bits()).step_by(20_011).map(f32::from_bits);
        finite.chain([1.0, 88.7, 88.8, 103.0, f32::INFINITY, f32::NAN]).flat_map(|x| [x, -x])
    }

    fn assert_near(name: &str, x: f32, found: f32, exact: f64) {
        let allowed = 4e-7 * exact.abs() + 3e-45;
        let is_same = found == exact as f32 || (found.is_nan() && exact.is_nan());
        assert!(is_same || (f64::from(found) - exact).abs() <= allowed, "{name} {x:e}: {found:e}");
    }

    #[test]
    fn exponentials_and_the_logarithm_agree_with_double_precision_everywhere() {
        for x in everywhere() {
            assert_near("exp", x, exp(x), libm::exp(x.into()));
            assert_near("exp_m1", x, exp_m1(x), libm::expm1(x.into()));
            assert_near("ln", x, ln(x), libm::log(x.into()));
        }
    }

    #[test]
    fn angles_agree_with_double_precision_in_every_quadrant() {
        for x in [0.0, 1e-30, 1.0, 3e38, f32::INFINITY, f32::NAN].into_iter().flat_map(|x| [x, -x])
        {
            for y in everywhere() {
                assert_near("atan2", y, atan2(y, x), libm::atan2(y.into(), x.into()));
            }
        }
    }

    #[test]
    fn logarithm_agrees_with_double_precision() {
        for x in (-3000..3000).map(|i| libm::powf(10.0, i as f32 / 100.0)) {
            for x in [x, -x].into_iter().filter(|&x| x > -1.0) {
                let exact = libm::log1p(x.into());
                assert!((f64::from(ln_1p(x)) / exact - 1.0).abs() < 5e-7, "ln_1p {x}");
            }
        }
        assert_eq!([ln_1p(-1.0), ln_1p(f32::INFINITY)], [f32::NEG_INFINITY, f32::INFINITY]);
        assert!(ln_1p(-2.0).is_nan() && ln_1p(f32::NAN).is_nan());
    }
}
