//! The second-order multiplier update: Newton's method on the dual function.
//!
//! It runs in two stages. The first-order update gives λ̄. Then the
//! idle multipliers go to zero, and the active constraints A are met as equalities by a force p:
//!
//! (∇c_A·(∇²F)⁻¹·∇c_Aᵀ)·p = −c_A.
//!
//! Conjugate gradients solve that with the step's own factor. They need no second matrix, and
//! repeated constraints do not trouble them. With the terms' weights as a preconditioner, the
//! eigenvalues gather at one as k grows.

use crate::Real;
use crate::dense::vector::{add_scaled, dot, largest};
use crate::dense::workspace::{Row, Term, Workspace};

/// How many times the guess at the active set may lose the members whose multipliers turn negative.
const GUESSES: usize = 3;

/// One constraint's part in the dual system.
#[derive(Clone, Copy, Default)]
struct Unknown<T> {
    is_active: bool,
    force: T,
    residual: T,
    direction: T,
}

struct Unknowns<T, const M: usize, const P: usize>([Unknown<T>; M], [Unknown<T>; P]);

impl<T, const M: usize, const P: usize> Unknowns<T, M, P> {
    #[inline(always)]
    fn beside<'a, const N: usize>(
        &'a mut self,
        workspace: &'a Workspace<T, N, M, P>,
    ) -> impl Iterator<Item = (&'a mut Unknown<T>, &'a Row<T, N>)> {
        let rows = &workspace.rows;
        let inequalities = self.0.iter_mut().zip(&rows.inequalities);
        inequalities.chain(self.1.iter_mut().zip(&rows.equalities))
    }
}

pub(super) fn update<T: Real, const N: usize, const M: usize, const P: usize>(
    workspace: &mut Workspace<T, N, M, P>,
    _: Term<T>,
) {
    let mut unknowns = Unknowns([Unknown::default(); M], [Unknown::default(); P]);
    // The dual function is smooth only where F has a true minimum.
    let safe = workspace.damping == T::ZERO && newton_multipliers(workspace, &mut unknowns);
    for (row, unknown) in workspace.rows.iter_mut().zip(unknowns.0.iter().chain(&unknowns.1)) {
        let multiplier = if safe { unknown.force } else { row.term.estimate };
        if multiplier.is_finite() {
            row.multiplier = multiplier;
        }
    }
}

/// Leaves the new multipliers in `force`, and tells whether they are safe to use.
fn newton_multipliers<T: Real, const N: usize, const M: usize, const P: usize>(
    workspace: &Workspace<T, N, M, P>,
    unknowns: &mut Unknowns<T, M, P>,
) -> bool {
    for (unknown, row) in unknowns.beside(workspace) {
        unknown.is_active = row.is_equality || row.term.estimate > row.predicted;
    }
    for _ in 0..GUESSES {
        let Some(shift) = solve_dual(workspace, unknowns) else { return false };
        // The dual's quadratic model holds only nearby, and only while the same bounds hold.
        let mut end = workspace.step;
        add_scaled(&mut end, T::ONE, &shift);
        if largest(&shift) > T::ONE || workspace.step_limits(T::INFINITY).project(end) != end {
            return false;
        }
        let mut consistent = true;
        for (unknown, row) in unknowns.beside(workspace) {
            let change = dot(&row.gradient, &shift);
            if unknown.is_active {
                unknown.force += row.term.estimate - row.term.weight * change;
                unknown.is_active = row.is_equality || unknown.force >= T::ZERO;
                consistent &= unknown.is_active;
            } else if row.predicted + change < -row.noise {
                return false;
            }
        }
        if consistent {
            return true;
        }
    }
    false
}

/// Finds the forces on the active constraints, and returns how far they shift the minimiser.
fn solve_dual<T: Real, const N: usize, const M: usize, const P: usize>(
    workspace: &Workspace<T, N, M, P>,
    unknowns: &mut Unknowns<T, M, P>,
) -> Option<[T; N]> {
    let mut released = [T::ZERO; N];
    for (unknown, row) in unknowns.beside(workspace) {
        (unknown.force, unknown.direction) = (T::ZERO, T::ZERO);
        if !unknown.is_active && row.term.estimate > T::EPSILON * T::EPSILON {
            add_scaled(&mut released, -row.term.estimate, &row.gradient);
        }
    }
    let mut shift =
        if largest(&released) > T::ZERO { workspace.factor.solve(released) } else { released };
    let (mut size, mut noise, mut worst, mut count) = (T::ZERO, T::ZERO, T::ZERO, 0);
    for (unknown, row) in unknowns.beside(workspace).filter(|pair| pair.0.is_active) {
        unknown.residual = -row.predicted - dot(&row.gradient, &shift);
        size += row.term.weight * unknown.residual * unknown.residual;
        noise += row.term.weight * row.noise * row.noise;
        worst = worst.at_least(unknown.residual.abs());
        count += 1;
    }
    // A relative error as small as the residual itself keeps the order at two.
    let accuracy = worst.at_most(T::from(0.01));
    let target = accuracy * accuracy * size + T::from(0.01) * noise;

    let mut carried = T::ZERO;
    for _ in 0..count + 2 {
        if size <= target {
            return Some(shift);
        }
        let mut push = [T::ZERO; N];
        for (unknown, row) in unknowns.beside(workspace).filter(|pair| pair.0.is_active) {
            unknown.direction = row.term.weight * unknown.residual + carried * unknown.direction;
            add_scaled(&mut push, unknown.direction, &row.gradient);
        }
        let response = workspace.factor.solve(push);
        let curvature = dot(&push, &response);
        // With hardly any response, the linearised constraints contradict each other.
        if !(curvature.is_finite() && curvature > T::from(1e-3) * size) {
            return None;
        }
        let (length, before) = (size / curvature, size);
        add_scaled(&mut shift, length, &response);
        size = T::ZERO;
        for (unknown, row) in unknowns.beside(workspace).filter(|pair| pair.0.is_active) {
            unknown.force += length * unknown.direction;
            unknown.residual -= length * dot(&row.gradient, &response);
            size += row.term.weight * unknown.residual * unknown.residual;
        }
        carried = size / before;
    }
    (size <= target).then_some(shift)
}
