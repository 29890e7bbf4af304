//! An independent solver for linear problems: condense, then a primal-dual interior-point
//! method, in `f64` with nalgebra. It shares no code with the controller.

use mbal::mpc::{Model, Stage, advance};
use nalgebra::{DMatrix, DVector};

fn diagonal(weights: &[f32]) -> DMatrix<f64> {
    DMatrix::from_diagonal(&DVector::from_iterator(
        weights.len(),
        weights.iter().map(|&w| w.into()),
    ))
}

/// A, B and c, read off the model's responses to unit vectors.
fn matrices<M: Model<NX, NU>, const NX: usize, const NU: usize>(
    model: &M,
) -> (DMatrix<f64>, DMatrix<f64>, DVector<f64>) {
    fn unit<const D: usize>(j: usize) -> [f64; D] {
        std::array::from_fn(|i| f64::from(i == j))
    }
    let c = advance(model, [0.0; NX], [0.0; NU]);
    let a = DMatrix::from_fn(NX, NX, |i, j| advance(model, unit(j), [0.0; NU])[i] - c[i]);
    let b = DMatrix::from_fn(NX, NU, |i, j| advance(model, [0.0; NX], unit(j))[i] - c[i]);
    (a, b, DVector::from_row_slice(&c))
}

/// The LQR gain of u = K·x and its cost-to-go, by plain Riccati iteration.
pub fn lqr<M: Model<NX, NU>, const NX: usize, const NU: usize>(
    model: &M,
) -> (DMatrix<f64>, DMatrix<f64>) {
    let ((a, b, _), weights) = (matrices(model), model.weights(Stage::new(0, 1)));
    let (q, r) = (diagonal(&weights.state), diagonal(&weights.input));
    let (mut gain, mut p) = (DMatrix::zeros(NU, NX), q.clone());
    for _ in 0..100_000 {
        gain = -(&r + b.transpose() * &p * &b).try_inverse().unwrap() * b.transpose() * &p * &a;
        let closed = &a + &b * &gain;
        let next = &q + gain.transpose() * &r * &gain + closed.transpose() * &p * &closed;
        if (&next - std::mem::replace(&mut p, next.clone())).amax() <= 1e-12 * next.amax() {
            break;
        }
    }
    (gain, p)
}

/// The optimal inputs with an LQR terminal weight, or `None` if no feasible ones were found.
pub fn solve<M: Model<NX, NU>, const NX: usize, const NU: usize>(
    model: &M,
    start: [f32; NX],
    targets: &[[f32; NX]],
    horizon: usize,
) -> Option<Vec<f64>> {
    let ((a, b, c), size) = (matrices(model), horizon * NU);
    let vector = |values: &[f32]| diagonal(values).diagonal();
    // Each quantity is `map`·u + `free`.
    let (mut map, mut free) = (DMatrix::zeros(NX, size), vector(&start));
    let (mut hessian, mut gradient) = (DMatrix::zeros(size, size), DVector::zeros(size));
    let mut rows = Vec::new();
    for k in 0..horizon {
        let (now, next) = (Stage::new(k, horizon), Stage::new(k + 1, horizon));
        let pick = DMatrix::from_fn(NU, size, |i, j| f64::from(j == k * NU + i));
        (map, free) = (&a * map + &b * &pick, &a * free + &c);

        let q = if next.is_last { lqr(model).1 } else { diagonal(&model.weights(next).state) };
        let r = diagonal(&model.weights(now).input);
        hessian += map.transpose() * &q * &map + pick.transpose() * &r * &pick;
        gradient += map.transpose() * &q * (&free - vector(&targets[k.min(targets.len() - 1)]));
        gradient -= pick.transpose() * &r * vector(&model.weights(now).rest);

        let (inputs, states) = (model.bounds(now), model.bounds(next));
        let mut bound = |row: DVector<f64>, free: f64, min: f32, max: f32| {
            rows.extend([(-&row, free - f64::from(max)), (row, f64::from(min) - free)]);
        };
        (0..NU).for_each(|i| {
            bound(pick.row(i).transpose(), 0.0, inputs.input_min[i], inputs.input_max[i])
        });
        (0..NX).for_each(|i| {
            bound(map.row(i).transpose(), free[i], states.state_min[i], states.state_max[i])
        });
    }

    rows.retain(|(_, least)| least.is_finite());
    let c = DMatrix::from_fn(rows.len(), size, |i, j| rows[i].0[j]);
    interior_point(&hessian, &gradient, &c, &DVector::from_fn(rows.len(), |i, _| rows[i].1))
}

/// Minimises ½·uᵀHu + gᵀu subject to C·u ≥ d.
pub fn interior_point(
    h: &DMatrix<f64>,
    g: &DVector<f64>,
    c: &DMatrix<f64>,
    d: &DVector<f64>,
) -> Option<Vec<f64>> {
    let (h, g) = (h / h.amax(), g / h.amax());
    let (mut u, mut slack) = (DVector::zeros(g.len()), DVector::repeat(d.len(), 1.0));
    let mut dual = slack.clone();
    for _ in 0..80 {
        let gap = slack.dot(&dual) / d.len().max(1) as f64;
        let (stationarity, infeasibility) =
            (&h * &u + &g - c.transpose() * &dual, c * &u - d - &slack);
        if gap < 1e-13 && stationarity.norm() < 1e-8 && infeasibility.norm() < 1e-10 {
            return Some(u.data.into());
        }
        let weights = dual.component_div(&slack);
        let weighted = c.map_with_location(|i, _, entry| weights[i] * entry);
        let pull = slack.map(|s| 0.2 * gap / s) - &dual - weights.component_mul(&infeasibility);
        let step =
            (&h + c.tr_mul(&weighted)).lu().solve(&(c.transpose() * &pull - stationarity))?;
        let (slack_step, dual_step) = (c * &step + infeasibility, pull - weighted * &step);
        let pairs = slack.iter().zip(&slack_step).chain(dual.iter().zip(&dual_step));
        let length = pairs
            .filter(|(_, step)| **step < 0.0)
            .fold(1.0f64, |length, (at, step)| length.min(-0.99 * at / step));
        u += step * length;
        slack += slack_step * length;
        dual += dual_step * length;
    }
    None
}

/// The cost of a sequence of inputs, toward a set point.
pub fn cost<M: Model<NX, NU>, const NX: usize, const NU: usize>(
    model: &M,
    start: [f32; NX],
    target: [f32; NX],
    inputs: &[f64],
) -> f64 {
    let (weights, stages) = (model.weights(Stage::new(0, 1)), inputs.as_chunks::<NU>().0);
    let (mut x, mut sum) = (start.map(f64::from), 0.0);
    for (k, &u) in stages.iter().enumerate() {
        x = advance(model, x, u);
        let error = DVector::from_fn(NX, |i, _| x[i] - f64::from(target[i]));
        let effort = DVector::from_fn(NU, |i, _| u[i] - f64::from(weights.rest[i]));
        let q = if k + 1 == stages.len() { lqr(model).1 } else { diagonal(&weights.state) };
        sum += error.dot(&(q * &error)) + effort.dot(&(diagonal(&weights.input) * &effort));
    }
    sum / 2.0
}
