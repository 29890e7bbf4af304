//! The solver's memory: the iterate, and the problem's expansion around it.
//!
//! The expansion is *scaled*: each variable, each constraint and the objective is divided by its
//! own unit, so that Newton's method and the papers' rules see numbers near one.

use super::cholesky::Cholesky;
use super::{Bounds, Differentiable, Functions};
use crate::Real;
use crate::barrier::{Expansion, quadratic};

/// A barrier term, from a constraint's value, its multiplier and its curvature at zero.
pub(super) type Term<T> = fn(T, T, T) -> Expansion<T>;

/// One constraint, scaled.
#[derive(Clone, Copy)]
pub(super) struct Row<T, const N: usize> {
    pub is_equality: bool,
    pub unit: T,
    pub value: T,
    pub gradient: [T; N],
    /// The rounding error in `value`.
    pub noise: T,
    /// How far inside the constraint the solver aims, so that rounding does not break it.
    pub margin: T,
    /// The multiplier in the barrier term. It changes only at an update.
    pub multiplier: T,
    /// The curvature of the barrier term at zero.
    pub stiffness: T,
    /// What k is divided by for this constraint, where k is far too stiff for its multiplier.
    pub give: T,
    /// The best guess at the true multiplier. It follows every Newton step.
    pub estimate: T,
    /// The linearised value at the end of the step.
    pub predicted: T,
    /// The barrier term at `predicted`.
    pub term: Expansion<T>,
    /// The rate of change of `predicted` along the direction in hand.
    pub rate: T,
}

impl<T: Real, const N: usize> Row<T, N> {
    const EMPTY: Self = Self {
        is_equality: false,
        unit: T::ZERO,
        value: T::ZERO,
        gradient: [T::ZERO; N],
        noise: T::ZERO,
        margin: T::ZERO,
        multiplier: T::ZERO,
        stiffness: T::ZERO,
        give: T::ZERO,
        estimate: T::ZERO,
        predicted: T::ZERO,
        term: Expansion { value: T::ZERO, estimate: T::ZERO, weight: T::ZERO },
        rate: T::ZERO,
    };

    /// This constraint's term, were its value `c`.
    #[inline(always)]
    pub fn expand(&self, inequality: Term<T>, c: T) -> Expansion<T> {
        if self.is_equality {
            quadratic(c, self.multiplier, self.stiffness)
        } else {
            inequality(c, self.multiplier, self.stiffness)
        }
    }

    /// A value in the problem's own units, scaled.
    pub fn scaled(&self, c: T) -> T {
        c / self.unit - self.margin
    }

    /// The part of the value `c` that breaks the constraint.
    pub fn broken(&self, c: T) -> T {
        if self.is_equality { c } else { c.at_most(T::ZERO) }
    }
}

pub(super) struct Rows<T, const N: usize, const M: usize, const P: usize> {
    pub inequalities: [Row<T, N>; M],
    pub equalities: [Row<T, N>; P],
}

impl<T, const N: usize, const M: usize, const P: usize> Rows<T, N, M, P> {
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &Row<T, N>> {
        // A counted loop unrolls, where `chain` would test its state at every row.
        (0..M + P).map_while(|i| {
            if i < M { self.inequalities.get(i) } else { self.equalities.get(i - M) }
        })
    }

    #[inline(always)]
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Row<T, N>> {
        self.inequalities.iter_mut().chain(&mut self.equalities)
    }
}

/// Everything starts at zero, so that a solver in a `static` takes no flash.
pub(super) struct Workspace<T, const N: usize, const M: usize, const P: usize> {
    // In the problem's own units.
    pub x: [T; N],
    pub bounds: Bounds<T, N>,
    pub values: Functions<T, M, P>,
    /// The last iterate that met the constraints, which rules out `infeasible`.
    pub refuge: Option<[T; N]>,
    /// ∇f − Σ λ·∇c − Σ ν·∇g at the estimates.
    pub lagrangian_gradient: [T; N],
    pub variable_units: [T; N],
    pub objective_unit: T,
    /// The objective's curvature over one unit of the variables, at the cold start.
    pub first_curvature: T,
    /// The objective at the cold start.
    pub first_objective: T,
    /// The most that one unit of each variable has been seen to move the objective.
    pub influence: [T; N],

    // Scaled.
    pub gradient: [T; N],
    /// The Lagrangian's Hessian at the estimates, both triangles.
    pub hessian: [[T; N]; N],
    pub rows: Rows<T, N, M, P>,
    /// The rounding error in the barrier function.
    pub noise: T,
    /// The barrier parameter k.
    pub parameter: T,

    // The Newton step, scaled.
    pub step: [T; N],
    /// The variables that the step holds at a bound or at the edge of the trust region.
    pub held: [bool; N],
    pub factor: Cholesky<T, N>,
    /// The multiple of the identity that makes the step's matrix positive definite.
    pub damping: T,
    /// The last damping above zero, from which the next search for one starts.
    pub last_damping: T,
    /// The trust region's half-width.
    pub radius: T,
    pub factorisations: u32,
}

impl<T: Real, const N: usize, const M: usize, const P: usize> Workspace<T, N, M, P> {
    pub const fn new() -> Self {
        let zeros = [T::ZERO; N];
        Self {
            x: zeros,
            bounds: Bounds { min: zeros, max: zeros },
            values: Functions {
                objective: T::ZERO,
                inequalities: [T::ZERO; M],
                equalities: [T::ZERO; P],
            },
            refuge: None,
            lagrangian_gradient: zeros,
            variable_units: zeros,
            objective_unit: T::ZERO,
            first_curvature: T::ZERO,
            first_objective: T::ZERO,
            influence: zeros,
            gradient: zeros,
            hessian: [zeros; N],
            rows: Rows { inequalities: [Row::EMPTY; M], equalities: [Row::EMPTY; P] },
            noise: T::ZERO,
            parameter: T::ZERO,
            step: zeros,
            held: [false; N],
            factor: Cholesky::new(),
            damping: T::ZERO,
            last_damping: T::ZERO,
            radius: T::ZERO,
            factorisations: 0,
        }
    }

    /// Forgets every earlier solve. The iterate starts a little inside its bounds, where a root or a
    /// logarithm is defined and no variable is stuck from the outset.
    pub fn start_cold(&mut self, guess: &[T; N]) {
        self.x = self.bounds.project(*guess);
        for j in 0..N {
            let (min, max) = (self.bounds.min[j], self.bounds.max[j]);
            let inset = T::from(0.01) * self.x[j].abs().at_least(T::ONE).at_most(max - min);
            self.x[j] = self.x[j].at_least(min + inset).at_most(max - inset);
        }
        (self.objective_unit, self.influence) = (T::ONE, [T::ZERO; N]);
        self.rows.inequalities.fill(Row { unit: T::ONE, give: T::ONE, ..Row::EMPTY });
        self.rows.equalities.fill(Row {
            unit: T::ONE,
            give: T::ONE,
            is_equality: true,
            ..Row::EMPTY
        });
    }

    /// Makes the nearest point within the bounds the iterate.
    pub fn move_to(&mut self, problem: &dyn Differentiable<T, N, M, P>, x: [T; N]) {
        self.x = self.bounds.project(x);
        self.values = problem.values(&self.x);
    }

    /// Whether a bound stops variable `j` from moving against this gradient.
    pub fn is_blocked(&self, j: usize, gradient: T) -> bool {
        let at = |limits: &[T; N]| self.x.get(j) == limits.get(j);
        at(&self.bounds.min) && gradient >= T::ZERO || at(&self.bounds.max) && gradient <= T::ZERO
    }

    /// The gradient with its blocked entries set to zero.
    pub fn projected(&self, gradient: &[T; N]) -> [T; N] {
        super::vector::from_fn(
            |j| {
                if self.is_blocked(j, gradient[j]) { T::ZERO } else { gradient[j] }
            },
        )
    }

    /// The size of each variable in its own unit, which sets how coarsely it is rounded.
    pub fn magnitudes(&self) -> [T; N] {
        super::vector::from_fn(|j| self.x[j] / self.variable_units[j])
    }
}
