//! Automatic derivatives against finite differences.

use mbal::Scalar;
use mbal::dense::{Derivatives, Differentiable, Functions, Problem};

/// Every operation, in any number of variables.
struct Everything;

impl<const N: usize> Problem<N, 1, 1> for Everything {
    fn evaluate<S: Scalar>(&self, all: &[S; N]) -> Functions<S, 1, 1> {
        let (x, y, z) = (all[0], all[1], all[N - 1]);
        let chained: S = all.windows(2).map(|pair| pair[0] * pair[1].sin()).sum();
        Functions {
            objective: chained + (x / y).exp() * z.ln() - (x * z).sqrt() / 3.0 + y.powi(-3),
            inequalities: [x.atan2(y - z) + (x * y).tanh() * z.powf(1.7) - y.asin() * x.cosh()],
            equalities: [-(x - z).abs() * y.tan() + z.acos().max(x) * x.sinh() + y.atan().recip()],
        }
    }
}

type Expansion<const N: usize> = ([[f64; N]; 3], [[f64; N]; N]);
const WEIGHTS: [f64; 3] = [0.7, -1.3, 2.1];

fn expand<const N: usize>(x: &[f64; N]) -> Expansion<N> {
    let (mut gradients, mut hessian) = ([[0.0; N]; 3], [[0.0; N]; N]);
    let ([objective, c, g], [for_f, for_c, for_g]) = (gradients.each_mut(), WEIGHTS);
    let out = Derivatives { objective, inequalities: [c], equalities: [g], hessian: &mut hessian };
    let weights = Functions { objective: for_f, inequalities: [for_c], equalities: [for_g] };
    Everything.derivatives(x, &weights, out);
    (gradients, hessian)
}

fn check<const N: usize>() {
    const H: f64 = 1e-6;
    let x: [f64; N] = std::array::from_fn(|j| 0.3 + 0.5 * j as f64 / N as f64);
    let (gradients, hessian) = expand(&x);
    let values = |x| {
        let values = Everything.values(&x);
        [values.objective, values.inequalities[0], values.equalities[0]]
    };
    let agree = |exact: f64, above: f64, below: f64| {
        (exact - (above - below) / (2.0 * H)).abs() < 1e-6 * exact.abs().max(1.0)
    };
    for i in 0..N {
        let (mut above, mut below) = (x, x);
        above[i] += H;
        below[i] -= H;
        for f in 0..3 {
            assert!(agree(gradients[f][i], values(above)[f], values(below)[f]), "{f} by {i}");
        }
        for j in 0..=i {
            let slope = |x| (0..3).map(|f| WEIGHTS[f] * expand(&x).0[f][j]).sum();
            assert!(agree(hessian[i][j], slope(above), slope(below)), "Hessian at {i}, {j}");
        }
    }
}

#[test]
fn with_unrolled_loops() {
    check::<3>();
}

#[test]
fn with_more_variables_than_a_mask_has_bits() {
    check::<34>();
}
