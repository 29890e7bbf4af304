//! The Newton core: it minimises the barrier function F = f + Σ terms within the bounds, whatever
//! the terms are.

mod arc;
mod escape;
mod search;
mod step;
mod trial;

pub(super) use search::WIDEST;
pub(super) use step::Prediction;
pub(super) use trial::Search;

use super::Functions;
use super::cholesky::Inertia;
use super::vector::add_scaled;
use super::workspace::{Term, Workspace};
use crate::Real;

/// The function to minimise.
#[derive(Clone, Copy)]
pub(super) struct Merit<T> {
    /// The objective's weight: one, or zero while only feasibility is sought.
    pub objective: T,
    pub inequality: Term<T>,
    /// Whether a line search may soften a constraint that holds it back.
    pub may_give: bool,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    /// The sum of the terms at these values of the constraints.
    pub fn barrier(&self, merit: Merit<T>, values: &Functions<T, M, P>) -> T {
        let terms = self.rows.iter().zip(values.constraints());
        terms.fold(T::ZERO, |sum, (row, c)| sum + row.expand(merit.inequality, row.scaled(c)).value)
    }

    /// ∇F at the iterate, projected onto the bounds.
    pub fn merit_gradient(&self, merit: Merit<T>) -> [T; N] {
        let mut gradient = self.gradient;
        for row in self.rows.iter() {
            let estimate = row.expand(merit.inequality, row.value).estimate;
            add_scaled(&mut gradient, -estimate, &row.gradient);
        }
        self.projected(&gradient)
    }

    /// Factors ∇²L + Σ w·∇c·∇cᵀ + damping·I, with the weights w of the rows' terms.
    fn factorise(&mut self, damping: T) -> Inertia {
        self.factorisations = self.factorisations.saturating_add(1);
        let lower = &mut self.factor.lower;
        *lower = self.hessian;
        for row in self.rows.iter().filter(|row| row.term.weight != T::ZERO) {
            for i in 0..N {
                let factor = row.term.weight * row.gradient[i];
                if factor != T::ZERO && !self.held[i] {
                    for j in 0..i + 1 {
                        lower[i][j] += factor * row.gradient[j];
                    }
                }
            }
        }
        for i in 0..N {
            lower[i][i] += damping;
        }
        self.factor.factor(&self.held)
    }
}
