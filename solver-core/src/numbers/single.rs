//! The `f32` functions that are hot enough to replace `libm`'s.
//!
//! On a Cortex-M4F, `libm::sincosf` computes in `f64` and takes about 3,200 modelled cycles, and
//! `libm::sqrtf` takes 72 where the instruction takes 14. These are also inlined, so that a model's
//! repeated calls are merged and its unused ones dropped.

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
    // Adding 1.5·2²³ rounds to an integer and leaves it in the low bits.
    const ROUND: f32 = 12_582_912.0;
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

/// ln(1 + x), to a few units in the last place.
#[inline(always)]
pub fn ln_1p(x: f32) -> f32 {
    const SQRT_HALF: u32 = core::f32::consts::FRAC_1_SQRT_2.to_bits();
    const INFINITY: u32 = f32::INFINITY.to_bits();

    let sum = 1.0 + x;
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
