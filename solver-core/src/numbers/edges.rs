//! Ordinary formulas where `f32` overflows or underflows, against their closed forms in `f64`.

use super::{Dual, Jet, Scalar, Value};

/// Each formula, with its value and its slope. One that has none at this point gives NaN for them.
fn formulas<S: Scalar>(x: S) -> impl Iterator<Item = (&'static str, S, [f64; 2])> {
    let (a, one, none): (f64, _, _) = (x.value().into(), S::from(1.0), [f64::NAN; 2]);
    let unless_zero = |both| if a == 0.0 { none } else { both };
    let is_normal = a.abs() >= 1e-37;
    let logistic = 1.0 / (1.0 + (-100.0 * a).exp());
    let logistic = [logistic, 100.0 * logistic * (1.0 - logistic)];
    let (clamped, inside) = (a.clamp(-1.0, 1.0), f64::from(a.abs() < 1.0));
    let arcsine = if a.abs() == 1.0 {
        none
    } else {
        [clamped.asin(), inside / (1.0 - inside * a * a).sqrt()]
    };
    let growth = (x * 100.0).exp();
    [
        ("logistic", one / ((x * -100.0).exp() + 1.0), logistic),
        ("logistic by recip", ((x * -100.0).exp() + 1.0).recip(), logistic),
        ("logistic by a power", ((x * -100.0).exp() + 1.0).powf(-1.0), logistic),
        ("Gompertz", (-(x.exp())).exp(), [(-a.exp()).exp(), -(a - a.exp()).exp()]),
        ("sech²", x.cosh().powi(-2), [a.cosh().powi(-2), -2.0 * a.tanh() / a.cosh().powi(2)]),
        ("tanh of a growth", growth.tanh(), if a > 0.5 { [1.0, 0.0] } else { none }),
        ("erf of a growth", growth.erf(), if a > 0.5 { [1.0, 0.0] } else { none }),
        (
            "atan of a growth",
            growth.atan() - one.atan2(growth),
            if a > 0.5 { [core::f64::consts::FRAC_PI_2, 0.0] } else { none },
        ),
        ("capped growth", Scalar::min(growth, one), if a > 0.5 { [1.0, 0.0] } else { none }),
        ("clamped arcsine", Scalar::min(Scalar::max(x, -one), one).asin(), arcsine),
        ("v·|v|^0.85", x * x.abs().powf(0.85), [a * a.abs().powf(0.85), 1.85 * a.abs().powf(0.85)]),
        ("v·√|v|", x * x.abs().sqrt(), [a * a.abs().sqrt(), 1.5 * a.abs().sqrt()]),
        (
            "power of a floor",
            Scalar::max(x, S::from(0.0)).powf(0.3),
            if a < 0.0 { [0.0; 2] } else { none },
        ),
        (
            "guarded ratio",
            x / Scalar::max(x, S::from(1e-30)),
            if a == 0.0 { [0.0, 1e30] } else { none },
        ),
        ("bump", (-x.squared().recip()).exp(), if a.abs() < 1e-3 { [0.0; 2] } else { none }),
        ("sinc", x.sin() / x, if a.abs() < 1e-10 { unless_zero([1.0, 0.0]) } else { none }),
        ("hypot", (x * 3.0).hypot(x * 4.0), unless_zero([5.0 * a.abs(), 5.0 * a.signum()])),
        (
            "drag along an angle",
            x.atan2(x * 2.0).cos() * x,
            if is_normal { [0.894_427_2 * a.abs(), 0.894_427_2 * a.signum()] } else { none },
        ),
        ("a NaN in max", Scalar::max((-x.abs() - 1.0).sqrt(), x), [a, 1.0]),
        ("a NaN in min", Scalar::min(x, (-x.abs() - 1.0).ln()), [a, 1.0]),
        ("a NaN not selected", S::select(true, x, (-x.abs() - 1.0).ln()), [a, 1.0]),
    ]
    .into_iter()
}

fn check<S: Scalar<Real = f32>>(variable: impl Fn(f32) -> S, slope: impl Fn(&S) -> f32) {
    let sizes =
        [0.0, 1e-44, 1e-39, 1e-30, 1e-20, 1e-3, 0.5, 0.86, 0.88, 1.5, 88.0, 89.0, 1e3, 1e15];
    for x in sizes.into_iter().flat_map(|size| [size, -size]) {
        for (name, found, exact) in formulas(variable(x)).filter(|formula| !formula.2[0].is_nan()) {
            for (found, exact) in [found.value(), slope(&found)].into_iter().zip(exact) {
                let is_near = (f64::from(found) - exact).abs() <= 1e-4 * (1.0 + exact.abs());
                assert!(is_near, "{name} at {x:e} gives {found:e}, not {exact:e}");
            }
        }
    }
}

#[test]
fn first_derivatives_are_right_wherever_they_are_finite() {
    check(|x| Dual::<_, 1, 0>::state(Value(x), 0), |f| f.dx.entries[0].0);
}

#[test]
fn they_are_so_beside_second_derivatives() {
    check(
        |x| Dual::<_, 1, 0>::state(Dual::<_, 1, 0>::state(Value(x), 0), 0),
        |f| f.value.dx.entries[0].0,
    );
}

#[test]
fn a_logistic_switch_has_a_gradient_in_the_dense_solver_too() {
    for x in [-0.87f32, -2.0] {
        let [x] = Jet::variables(&[x]);
        let switch = Jet::from(1.0) / ((x * -100.0).exp() + 1.0);
        assert!(switch.value.abs() + switch.gradient[0].abs() < 1e-30, "{switch:?}");
    }
}

#[test]
fn an_angle_has_its_slopes_at_any_distance() {
    for size in [1e-37f32, 1e-30, 1.0, 1e30, 1e37] {
        let [y, x] =
            [(3.0, 0), (-4.0, 1)].map(|(at, i)| Dual::<_, 2, 0>::state(Value(at * size), i));
        let slopes = y.atan2(x).dx.entries.map(|slope| slope.0 * size * 25.0);
        assert!((slopes[0] + 4.0).abs() + (slopes[1] + 3.0).abs() < 1e-4, "{size}: {slopes:?}");
    }
}
