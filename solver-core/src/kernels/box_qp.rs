//! A small quadratic minimised within bounds.

use super::{Ldl, add_product, any};
use crate::Real;

/// Minimises gᵀd + ½·dᵀHd over `min` ≤ d ≤ `max`, a box that holds zero.
///
/// Returns d and the factors of H without the variables that ended on a bound. This is a primal
/// active-set method, so d goes downhill even if the bound on its passes cuts it short.
#[inline(always)]
pub(crate) fn minimise_in_box<T: Real, const N: usize>(
    h: &[[T; N]; N],
    g: &[T; N],
    min: &[T; N],
    max: &[T; N],
) -> ([T; N], Ldl<T, N>) {
    let (mut d, mut gradient) = ([T::ZERO; N], *g);
    let pressed =
        |d: T, slope: T, min: T, max: T| if slope > T::ZERO { d <= min } else { d >= max };
    let mut held = array!(N, |i| pressed(d[i], g[i], min[i], max[i]));
    let mut passes_left = 3 * N;
    loop {
        let factors = Ldl::new(h, &held);
        let step = factors.step(&gradient);

        let (mut length, mut blocking) = (T::ONE, N);
        unroll!(N, |i| {
            let end = d[i] + length * step[i];
            if end < min[i] || end > max[i] {
                length = (end.at_least(min[i]).at_most(max[i]) - d[i]) / step[i];
                blocking = i;
            }
        });
        unroll!(N, |i| d[i] += length * step[i]);
        if (blocking == N && !any(&held)) || passes_left == 0 {
            return (d, factors);
        }
        passes_left -= 1;

        gradient = *g;
        add_product(&mut gradient, h, &d);
        let mut changed = blocking < N;
        unroll!(N, |i| if i == blocking {
            d[i] = if step[i] < T::ZERO { min[i] } else { max[i] };
            held[i] = true;
        } else if !changed && held[i] && !pressed(d[i], gradient[i], min[i], max[i]) {
            held[i] = false;
            changed = true;
        });
        if !changed {
            return (d, factors);
        }
    }
}
