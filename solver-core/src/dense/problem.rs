//! How a user describes a problem.

use crate::kernels::all_finite;
use crate::numbers::Jet;
use crate::unroll::rolled;
use crate::{Error, Real, Scalar, Value};

/// Minimise f(x) over `N` variables, subject to `M` inequalities c(x) ≥ 0, `P` equalities g(x) = 0
/// and bounds. Derivatives are automatic.
///
/// Each intermediate value of [`evaluate`](Self::evaluate) carries an `N`×`N` Hessian on the stack.
/// Beyond some 20 variables, implement [`Differentiable`] instead.
pub trait Problem<const N: usize, const M: usize, const P: usize> {
    /// The objective and the constraints at `x`, which is always within the bounds.
    ///
    /// Mark it `#[inline(always)]`, and the compiler drops the derivatives that are zero.
    fn evaluate<S: Scalar>(&self, x: &[S; N]) -> Functions<S, M, P>;

    /// The bounds on the variables. There are none by default.
    fn bounds<T: Real>(&self) -> Bounds<T, N> {
        Bounds::NONE
    }
}

/// A problem with hand-written derivatives, in the precision `T`. Every [`Problem`] is one.
pub trait Differentiable<T: Real, const N: usize, const M: usize, const P: usize> {
    /// The objective and the constraints at `x`, which is always within the bounds.
    fn values(&self, x: &[T; N]) -> Functions<T, M, P>;

    /// Writes each function's gradient at `x`, and the sum of their Hessians times `weights`.
    /// `out` arrives filled with zeros.
    fn derivatives(
        &self,
        x: &[T; N],
        weights: &Functions<T, M, P>,
        out: Derivatives<'_, T, N, M, P>,
    );

    /// The bounds on the variables. There are none by default.
    fn variable_bounds(&self) -> Bounds<T, N> {
        Bounds::NONE
    }
}

/// One number for each function of a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Functions<S, const M: usize, const P: usize> {
    /// f, to be minimised.
    pub objective: S,
    /// c, to be kept at zero or above.
    pub inequalities: [S; M],
    /// g, to be kept at zero.
    pub equalities: [S; P],
}

/// Where [`Differentiable::derivatives`] writes.
#[derive(Debug)]
pub struct Derivatives<'a, T, const N: usize, const M: usize, const P: usize> {
    /// ∇f.
    pub objective: &'a mut [T; N],
    /// Each ∇cᵢ.
    pub inequalities: [&'a mut [T; N]; M],
    /// Each ∇gᵢ.
    pub equalities: [&'a mut [T; N]; P],
    /// The weighted sum of the Hessians. Only `hessian[i][j]` with j ≤ i is read.
    pub hessian: &'a mut [[T; N]; N],
}

/// min ≤ x ≤ max. An entry may be infinite, and equal entries fix a variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds<T, const N: usize> {
    /// The lower bounds.
    pub min: [T; N],
    /// The upper bounds.
    pub max: [T; N],
}

impl<T: Real, const N: usize> Bounds<T, N> {
    /// No bounds.
    pub const NONE: Self = Self { min: [T::NEG_INFINITY; N], max: [T::INFINITY; N] };

    /// Bounds from `f32` parameters, in either precision.
    pub fn new(min: [f32; N], max: [f32; N]) -> Self {
        Self { min: min.map(T::from), max: max.map(T::from) }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        (0..N).try_for_each(|j| {
            Error::unless_ordered("bounds", self.min[j], self.max[j]).map_err(|error| error.at(j))
        })
    }

    /// These bounds, with each infinite one at ±`horizon`, or at the other bound if that is beyond.
    pub(super) fn closed(mut self, horizon: T) -> Self {
        for j in 0..N {
            if !self.min[j].is_finite() {
                self.min[j] = (-horizon).at_most(self.max[j]);
            }
            if !self.max[j].is_finite() {
                self.max[j] = horizon.at_least(self.min[j]);
            }
        }
        self
    }

    pub(super) fn project(&self, mut x: [T; N]) -> [T; N] {
        for j in 0..N {
            x[j] = x[j].at_least(self.min[j]).at_most(self.max[j]);
        }
        x
    }
}

impl<S: Copy, const M: usize, const P: usize> Functions<S, M, P> {
    pub(super) fn constraints(&self) -> impl Iterator<Item = S> {
        self.inequalities.iter().chain(&self.equalities).copied()
    }
}

impl<T: Real, const M: usize, const P: usize> Functions<T, M, P> {
    pub(super) fn are_finite(&self) -> bool {
        self.objective.is_finite() && self.constraints().all(T::is_finite)
    }

    /// The most by which a constraint is broken.
    pub(super) fn violation(&self) -> T {
        let worst = self.inequalities.iter().fold(T::ZERO, |worst, &c| worst.at_least(-c));
        self.equalities.iter().fold(worst, |worst, &g| worst.at_least(g.abs()))
    }
}

impl<Q, T, const N: usize, const M: usize, const P: usize> Differentiable<T, N, M, P> for Q
where
    Q: Problem<N, M, P>,
    T: Real,
{
    fn values(&self, x: &[T; N]) -> Functions<T, M, P> {
        let values = self.evaluate(&x.map(Value));
        Functions {
            objective: values.objective.0,
            inequalities: values.inequalities.map(|c| c.0),
            equalities: values.equalities.map(|g| g.0),
        }
    }

    fn derivatives(
        &self,
        x: &[T; N],
        weights: &Functions<T, M, P>,
        out: Derivatives<'_, T, N, M, P>,
    ) {
        let jets = self.evaluate(&Jet::variables(x));
        let mut sum = Jet::<T, N>::default();
        *out.objective = jets.objective.gradient;
        sum.add_derivatives(weights.objective, &jets.objective);
        unroll!(M, |i| {
            *out.inequalities[i] = jets.inequalities[i].gradient;
            sum.add_derivatives(weights.inequalities[i], &jets.inequalities[i]);
        });
        unroll!(P, |i| {
            *out.equalities[i] = jets.equalities[i].gradient;
            sum.add_derivatives(weights.equalities[i], &jets.equalities[i]);
        });
        *out.hessian = sum.hessian;
        // Second derivatives overflow long before the first do, and Newton's method can do without them.
        for i in rolled::<N>().filter(|&i| !all_finite(&sum.hessian[i])) {
            out.hessian[i] = [T::ZERO; N];
        }
    }

    fn variable_bounds(&self) -> Bounds<T, N> {
        self.bounds()
    }
}
