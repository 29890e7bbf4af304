//! The cheapest point that meets linear equations, with its inputs within their bounds.

use crate::Real;
use crate::estimate::elimination::{Columns, Equation, Variables, eliminate};
use crate::kernels::inverse;
use crate::unroll::{bits, rolled, tabulate};

/// The drift of each state, and then each residual's definition.
pub(super) type Equations<T, const NX: usize, const NZ: usize, const NU: usize, const NS: usize> =
    ([Equation<T, NZ, NU, NS>; NX], [Equation<T, NZ, NU, NS>; NS]);

/// What each variable costs to move, and how far it may.
pub(super) struct Tiers<T, const NZ: usize, const NU: usize, const NS: usize> {
    /// A change of one of these costs the same for each. It is zero for what cannot move.
    pub units: Variables<T, NZ, NU, NS>,
    /// Each input's least and greatest value.
    pub bounds: [[T; 2]; NU],
    /// A bit for each state that has a weight, and for each that has none.
    pub weighted: u32,
    pub free: u32,
}

impl<T: Real, const NZ: usize, const NU: usize, const NS: usize> Tiers<T, NZ, NU, NS> {
    pub fn clamp(&self, u: &[T; NU]) -> [T; NU] {
        tabulate(|i| u[i].at_least(self.bounds[i][0]).at_most(self.bounds[i][1]))
    }
}

/// The point nearest to `anchor` that meets `rows`, which are the equations for a step from `point`.
///
/// It is an active-set method. A round fixes the input that is furthest out of bounds, or else frees one
/// that is drawn inward. It uses the rows up, and `again` gives them afresh.
#[inline(never)]
pub(super) fn cheapest<
    T: Real,
    const NX: usize,
    const NZ: usize,
    const NU: usize,
    const NS: usize,
>(
    rows: &mut Equations<T, NX, NZ, NU, NS>,
    again: impl Fn() -> Equations<T, NX, NZ, NU, NS>,
    [point, anchor]: [&Variables<T, NZ, NU, NS>; 2],
    tiers: &Tiers<T, NZ, NU, NS>,
) -> Variables<T, NZ, NU, NS> {
    let (units, offset) = (&tiers.units, point.zip(anchor, |at, from| at - from));
    // A bit for each input that is fixed on a bound, and for each that may yet be freed: once, so that it cannot cycle.
    let (mut active, mut may_free, mut answer) = (0u32, u32::MAX, *anchor);
    for round in 0..=3 * NU {
        if round > 0 {
            *rows = again();
        }
        for row in rows.0.iter_mut().chain(&mut rows.1) {
            row.right += row.left(&offset);
            row.balance(units);
        }
        let mut step = Variables::ZERO;
        bits::<NU>(active)
            .for_each(|i| step.u[i] = (answer.u[i] - anchor.u[i]) * inverse(units.u[i]));
        let pull = solve(rows, tiers, active, &mut step);
        let wanted = anchor.zip(&step.zip(units, |by, unit| by * unit), |from, by| from + by);
        let within = tiers.clamp(&wanted.u);
        let u = tabulate(|i| if active >> (i % 32) & 1 == 1 { answer.u[i] } else { within[i] });
        answer = Variables { u, ..wanted };

        let excess = |i: usize| ((wanted.u[i] - within[i]) * inverse(units.u[i])).abs();
        let outside = bits::<NU>(!active).filter(|&i| excess(i) > T::ZERO);
        let is_drawn_in = |&i: &usize| {
            let [min, max] = tiers.bounds[i];
            (pull[i] > T::ZERO && u[i] < max) || (pull[i] < T::ZERO && u[i] > min)
        };
        if let Some(worst) = outside.reduce(|a, b| if excess(b) > excess(a) { b } else { a }) {
            active |= 1 << (worst % 32);
        } else if let Some(freed) = bits::<NU>(active & may_free).find(is_drawn_in) {
            (active, may_free) = (active & !(1 << (freed % 32)), may_free & !(1 << (freed % 32)));
        } else {
            break;
        }
    }
    answer
}

/// Completes the least `step` that meets the rows, using each tier only for what those before cannot do.
/// Returns which way each `active` input would rather move.
#[inline(always)]
fn solve<T: Real, const NX: usize, const NZ: usize, const NU: usize, const NS: usize>(
    (rates, squares): &mut Equations<T, NX, NZ, NU, NS>,
    tiers: &Tiers<T, NZ, NU, NS>,
    active: u32,
    step: &mut Variables<T, NZ, NU, NS>,
) -> [T; NU] {
    let order = [
        Some(Columns { inputs: !active, ..Columns::of_states(0) }),
        Some(Columns::of_states(tiers.free)),
        Some(Columns { residuals: true, ..Columns::of_states(tiers.weighted) }),
        // The rows that nothing can meet.
        None,
    ];
    for columns in order.into_iter().flatten() {
        (0..NX + NS).all(|_| eliminate(&mut [rates, squares], columns));
    }
    // The dearest tier that an input has any say in decides its pull.
    let mut pull = [T::ZERO; NU];
    for (rank, tier) in order.into_iter().enumerate().rev() {
        let mut own: [T; NU] = tabulate(|i| if rank == 0 { -step.u[i] } else { T::ZERO });
        for row in rates.iter().chain(&*squares).filter(|row| row.pivot_for == tier) {
            let multiplier = match tier {
                Some(columns) => row.meet(columns, step),
                None => row.right - row.left(step),
            };
            bits::<NU>(active).for_each(|i| own[i] += multiplier * row.inputs[i].value);
        }
        for i in rolled::<NU>() {
            pull[i] = if pull[i] == T::ZERO { own[i] } else { pull[i] };
        }
    }
    pull
}
