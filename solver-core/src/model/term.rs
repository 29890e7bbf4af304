//! Constraints and costs that are functions of the state and the input.

use crate::{Real, Scalar, Value};

/// One constraint or cost at one stage.
///
/// ```
/// use mbal::Scalar;
/// use mbal::mpc::{Stage, Term};
///
/// fn terms<S: Scalar>(x: [S; 2], u: [S; 3], stage: Stage) -> [Term<S>; 4] {
///     [
///         Term::at_most(u[2] * x[1], 20.0).soft(50.0), // a limit on power, at a price
///         Term::cone([u[0], u[1]], u[2] * 0.3),        // thrust within a cone
///         Term::equal(x[1], 0.0).when(stage.is_last),  // come to rest
///         Term::squared(x[0].sin() - 0.5, 10.0),       // a nonlinear cost
///     ]
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Term<S> {
    pub(crate) value: S,
    pub(crate) role: Role,
    pub(crate) applies: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Role {
    Constraint {
        min: f32,
        max: f32,
        price: f32,
    },
    Cost {
        weight: f32,
    },
    /// The value itself, times the length of its stage, is a cost.
    Objective {
        factor: f32,
    },
}

impl<S: Scalar> Term<S> {
    /// `min` ≤ `value` ≤ `max`.
    #[inline(always)]
    pub fn within(value: S, min: f32, max: f32) -> Self {
        Self { value, role: Role::Constraint { min, max, price: f32::INFINITY }, applies: true }
    }

    /// `value` ≥ `min`.
    #[inline(always)]
    pub fn at_least(value: S, min: f32) -> Self {
        Self::within(value, min, f32::INFINITY)
    }

    /// `value` ≤ `max`.
    #[inline(always)]
    pub fn at_most(value: S, max: f32) -> Self {
        Self::within(value, f32::NEG_INFINITY, max)
    }

    /// `value` = `wanted`.
    #[inline(always)]
    pub fn equal(value: S, wanted: f32) -> Self {
        Self::within(value, wanted, wanted)
    }

    /// The second-order cone ‖`vector`‖ ≤ `bound`.
    ///
    /// Its tip is rounded off over 1e-4, from the inside, so that it has derivatives at the apex.
    #[inline(always)]
    pub fn cone<const D: usize>(vector: [S; D], bound: S) -> Self {
        let mut square = S::default();
        unroll!(D, |i| square += vector[i].squared());
        Self::at_least(bound - (square + 1e-8).sqrt(), 0.0)
    }

    /// The cost ½·`weight`·`residual`².
    #[inline(always)]
    pub fn squared(residual: S, weight: f32) -> Self {
        Self { value: residual, role: Role::Cost { weight }, applies: true }
    }

    /// The cost `value`, which may be any smooth function: linear, economic, or not convex.
    ///
    /// Where a cost is a square, [`squared`](Self::squared) is faster.
    #[inline(always)]
    pub fn minimise(value: S) -> Self {
        Self { value, role: Role::Objective { factor: 1.0 }, applies: true }
    }

    /// Makes a constraint soft: it is broken where that saves more than `price` a unit.
    #[doc(alias = "exact_penalty")]
    #[inline(always)]
    pub fn soft(self, price: f32) -> Self {
        match self.role {
            Role::Constraint { min, max, .. } => {
                Self { role: Role::Constraint { min, max, price }, ..self }
            }
            Role::Cost { .. } | Role::Objective { .. } => self,
        }
    }

    /// Applies the term only if `condition` holds, such as `stage.is_last`.
    #[inline(always)]
    pub fn when(self, condition: bool) -> Self {
        Self { applies: self.applies && condition, ..self }
    }

    /// The same term, for another form of its value.
    #[inline(always)]
    pub(crate) fn with_value<V>(&self, value: V) -> Term<V> {
        Term { value, role: self.role, applies: self.applies }
    }

    /// The value, derivative and curvature of the term's cost at z, if it is a cost that applies.
    #[inline(always)]
    pub(crate) fn cost_at(&self, z: S::Real) -> Option<[S::Real; 3]> {
        match (self.weight(), self.role) {
            (Some(weight), _) => Some([S::Real::HALF * weight * z * z, weight * z, weight]),
            (_, Role::Objective { factor }) if self.applies => {
                Some([z * factor.into(), factor.into(), S::Real::ZERO])
            }
            _ => None,
        }
    }

    /// The term's weight, if it is a cost that applies.
    #[inline(always)]
    pub(crate) fn weight(&self) -> Option<S::Real> {
        match self.role {
            Role::Cost { weight } if self.applies => Some(weight.into()),
            _ => None,
        }
    }
}

impl<T: Real> Term<Value<T>> {
    /// How far a constraint is broken. Zero for a cost, or a term that does not apply.
    pub fn violation(&self) -> T {
        match self.role {
            Role::Constraint { min, max, .. } if self.applies => {
                let z = self.value.0;
                (z - z.at_least(min.into()).at_most(max.into())).abs()
            }
            _ => T::ZERO,
        }
    }

    /// Whether it comes from [`minimise`](Self::minimise).
    pub fn is_minimised(&self) -> bool {
        matches!(self.role, Role::Objective { .. })
    }

    /// What the term adds to the cost. Zero for a constraint, or a term that does not apply.
    pub fn cost(&self) -> T {
        self.cost_at(self.value.0).map_or(T::ZERO, |[cost, ..]| cost)
    }
}

/// A term that does not apply.
impl<S: Scalar> Default for Term<S> {
    #[inline(always)]
    fn default() -> Self {
        Self::squared(S::default(), 0.0).when(false)
    }
}
