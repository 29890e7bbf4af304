//! The Riccati recursion of the cost alone, whose gains differ by stage but not by call.

use crate::Real;
use crate::kernels::{Columns, Hessian, Ldl, add_scaled, all_finite, dot};
use crate::model::Model;
use crate::mpc::problem::{Policy, Problem};
use crate::unroll::rolled;

use super::terms::add_gradient;

/// Writes each stage's gain K, and H⁻¹ where the gain on the last input would go. That gain is H⁻¹·W.
///
/// Returns the relative error that rounding may have left in an H, which is infinite if one is
/// singular or not finite.
#[inline(never)]
pub(super) fn factorise<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    policy: &mut Policy<T, NX, NU, N>,
) -> T
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let (plant, mut loss) = (problem.linear_plant(0), T::ONE);
    let mut h = Hessian { xx: *problem.terminal, xu: [[T::ZERO; NU]; NX], uu: [[T::ZERO; NU]; NU] };
    // The cost-to-go's blocks in the last input v.
    let (mut vx, mut vv) = match problem.terminal_input_blocks() {
        Some(blocks) => (blocks.vx, blocks.vv),
        None => ([[T::ZERO; NX]; NU], [[T::ZERO; NU]; NU]),
    };
    let mut has_change = problem.terminal_input_blocks().is_some();
    add_squares(problem, N, &mut h);
    // The diagonal of P before anything was taken from it, which is the scale of its rounding.
    let mut gross = array!(NX, |i| h.xx[i][i]);

    for k in (0..N).rev() {
        let (q, r, _) = problem.weights(k);
        let w = problem.changes(k).map(|changes| changes.weights);
        let mut size = array!(NU, |j| vv[j][j].abs());
        unroll!(NX, |i| {
            let row = &plant.0[i];
            visit!(row.each_input, |j, b| size[j] += b * b * gross[i]);
        });
        plant.congruence(&mut h);
        if has_change {
            for m in rolled::<NU>() {
                let (by_state, by_input) = plant.pull_back(&vx[m]);
                unroll!(NX, |i| h.xu[i][m] += by_state[i]);
                for j in 0..NU {
                    h.uu[m][j] += by_input[j] + vv[m][j];
                    h.uu[j][m] += by_input[j];
                }
            }
        }
        unroll!(NX, |i| h.xx[i][i] += q[i]);
        unroll!(NU, |j| h.uu[j][j] += r[j] + w.map_or(T::ZERO, |w| w[j]));
        add_squares(problem, k, &mut h);

        let (factors, convex) = Ldl::new(&h.uu);
        let (gain, inverse) = (&mut policy.state_gains[k], &mut policy.change_gains[k]);
        for j in rolled::<NU>() {
            inverse[j] = factors.step(&array!(NU, |i| if i == j { -T::ONE } else { T::ZERO }));
            let lost = inverse[j][j] * size[j].at_least(h.uu[j][j]);
            if !(convex && lost > T::ZERO && all_finite(&inverse[j])) {
                return T::INFINITY;
            }
            loss = loss.at_least(lost);
        }
        for i in rolled::<NX>() {
            (gain[i], gross[i]) = (factors.step(&h.xu[i]), h.xx[i][i]);
            if !all_finite(&gain[i]) {
                return T::INFINITY;
            }
            for j in 0..=i {
                h.xx[i][j] += dot(&h.xu[j], &gain[i]);
                h.xx[j][i] = h.xx[i][j];
            }
        }
        has_change = w.is_some();
        if let Some(w) = w {
            for m in rolled::<NU>() {
                vx[m] = array!(NX, |i| -w[m] * gain[i][m]);
                vv[m] = array!(NU, |j| -w[m] * inverse[m][j] * w[j]);
                vv[m][m] += w[m];
            }
        }
    }
    loss * T::EPSILON
}

/// Adds the curvature of a stage's squared terms.
#[inline]
fn add_squares<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    problem: &Problem<M, T, NX, NU, N, NC>,
    k: usize,
    h: &mut Hessian<T, NX, NU>,
) where
    M: Model<NX, NU, NC>,
    T: Real,
{
    let terms = problem.terms_at(&[T::ZERO; NX], &[T::ZERO; NU], k);
    rows!(NC, |t| if let Some(weight) = terms[t].weight() {
        let (mut by_state, mut by_input) = ([T::ZERO; NX], [T::ZERO; NU]);
        add_gradient(&terms[t].value, T::ONE, &mut by_state, &mut by_input);
        add_square(h, weight, &by_state, &by_input);
    });
}

#[inline(never)]
fn add_square<T: Real, const NX: usize, const NU: usize>(
    h: &mut Hessian<T, NX, NU>,
    weight: T,
    by_state: &[T; NX],
    by_input: &[T; NU],
) {
    for i in rolled::<NX>() {
        add_scaled(&mut h.xx[i], weight * by_state[i], by_state);
        add_scaled(&mut h.xu[i], weight * by_state[i], by_input);
    }
    for j in rolled::<NU>() {
        add_scaled(&mut h.uu[j], weight * by_input[j], by_input);
    }
}
