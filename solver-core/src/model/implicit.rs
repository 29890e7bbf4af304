//! Alexander's two-stage, singly diagonally implicit Runge-Kutta method, which is L-stable.

use super::{Model, Rates, Stage};
use crate::Real;
use crate::kernels::{Affine, Jacobian, Lu, gradients};
use crate::unroll::{rolled, tabulate};

/// The share of the step that each of the two equations spans: 1 − √½.
const SHARE: f64 = 1.0 - core::f64::consts::FRAC_1_SQRT_2;

/// The most Newton iterations on one equation.
const ITERATIONS: usize = 12;

/// The state `dt` later, or NaN if an equation is not solved. `jacobian` is carried along.
#[inline(never)]
pub(super) fn cross<
    M: Model<NX, NU, NC>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const NC: usize,
>(
    model: &M,
    mut x: [T; NX],
    u: &[T; NU],
    stage: Stage,
    dt: f32,
    steps: usize,
    mut jacobian: Option<&mut Affine<T, NX, NU>>,
) -> [T; NX] {
    let span = T::from_f64(SHARE) * T::from(dt) / T::from(steps as f32);
    let rates = |x: &[T; NX]| {
        let (rates, mut local) = (Jacobian(gradients(&Rates(model, stage), x, u)), Affine::ZERO);
        local.store(&rates);
        (rates.value(), local)
    };
    // The second equation starts where the first one's rate leads in the rest of the step.
    let onward = |from: &[T; NX], to: &[T; NX]| -> [T; NX] {
        tabulate(|i| from[i] + (to[i] - from[i]) * T::from_f64(1.0 / SHARE - 1.0))
    };
    for _ in 0..steps {
        let first = Root::find(&rates, &x, x, span);
        let second = Root::find(&rates, &onward(&x, &first.point), first.point, span);
        x = second.point;
        for (input, column) in jacobian.iter_mut().flat_map(|jacobian| jacobian.columns()) {
            let base = onward(column, &first.respond(column, input, span));
            *column = second.respond(&base, input, span);
        }
    }
    x
}

/// The solution of z = base + span·f(z, u), with what its derivatives need.
struct Root<T, const NX: usize, const NU: usize> {
    point: [T; NX],
    /// The factors of I − span·∂f/∂x.
    factors: Lu<T, NX>,
    by_input: [[T; NX]; NU],
}

/// f and its derivatives, at a state.
type Linearised<'a, T, const NX: usize, const NU: usize> =
    dyn Fn(&[T; NX]) -> ([T; NX], Affine<T, NX, NU>) + 'a;

impl<T: Real, const NX: usize, const NU: usize> Root<T, NX, NU> {
    #[inline(never)]
    fn find(rates: &Linearised<T, NX, NU>, base: &[T; NX], guess: [T; NX], span: T) -> Self {
        let mut root = Self { point: guess, factors: Lu::ZERO, by_input: [[T::ZERO; NX]; NU] };
        for _ in 0..ITERATIONS {
            let (z, (rate, local)) = (root.point, rates(&root.point));
            root.by_input = local.by_input;
            root.factors.factor(|i, j| T::from(f32::from(i == j)) - span * local.by_state[j][i]);
            let change = root.factors.solve(tabulate(|i| base[i] - z[i] + span * rate[i]));
            root.point = tabulate(|i| z[i] + change[i]);
            // The error left is about the square of the last change. Rounding in the states that
            // drive one, which may cancel, is beyond any iteration.
            let settled = |i: usize| {
                let drive = rolled::<NX>()
                    .fold(T::ZERO, |sum, j| sum + (local.by_state[j][i] * z[j]).abs());
                let rounding = T::from(16.0) * T::EPSILON * (z[i].abs() + span * drive);
                change[i].abs() <= T::EPSILON.sqrt() * (root.point[i] - base[i]).abs() + rounding
            };
            if rolled::<NX>().all(settled) {
                return root;
            }
        }
        Self { point: [f32::NAN.into(); NX], ..root }
    }

    /// How the solution moves with the base, and with a unit of one input.
    #[inline(never)]
    fn respond(&self, base: &[T; NX], input: Option<usize>, span: T) -> [T; NX] {
        let push = input.and_then(|j| self.by_input.get(j));
        self.factors.solve(tabulate(|i| base[i] + push.map_or(T::ZERO, |push| span * push[i])))
    }
}
