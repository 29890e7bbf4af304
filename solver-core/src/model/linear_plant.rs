//! A ready-made model for a plant given as matrices.

use nalgebra::{SMatrix, SVector};

use super::{Bounds, Discrete, Linear, Model, Stage, Weights};
use crate::Scalar;

/// The plant x⁺ = A·x + B·u + c, with a tracking cost, bounds and an LQR terminal weight.
///
/// Every entry of A and B takes a multiplication. If most are zero, writing the equations out in
/// your own [`Model`] is faster.
///
/// ```
/// use mbal::mpc::{Bounds, Controller, LinearPlant, Weights};
/// use mbal::nalgebra::{Matrix2, Vector2};
///
/// let (a, b) = (Matrix2::new(0.0, 1.0, 0.0, 0.0), Vector2::new(0.0, 1.0));
/// let cart = LinearPlant::continuous(a, b, 0.1, Weights::new([10.0, 1.0], [0.1]))
///     .bounds(Bounds::new().input([-1.0], [1.0]));
/// let mut controller = Controller::<_, f32, 2, 1, 10>::new(cart, mbal::Settings::new());
/// let [push] = controller.step([2.0, 0.0], &[[0.0, 0.0]])?.input;
/// assert!((-1.0..-0.999).contains(&push));
/// # Ok::<(), mbal::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinearPlant<const NX: usize, const NU: usize> {
    /// A, over one time step.
    pub a: SMatrix<f32, NX, NX>,
    /// B, over one time step.
    pub b: SMatrix<f32, NX, NU>,
    /// c, over one time step. Zero by default.
    pub c: SVector<f32, NX>,
    /// The time step, in seconds.
    pub time_step: f32,
    /// The weights at every stage.
    pub weights: Weights<NX, NU>,
    /// The bounds at every stage.
    pub bounds: Bounds<NX, NU>,
}

impl<const NX: usize, const NU: usize> LinearPlant<NX, NU> {
    /// The plant x⁺ = A·x + B·u.
    pub const fn discrete(
        a: SMatrix<f32, NX, NX>,
        b: SMatrix<f32, NX, NU>,
        time_step: f32,
        weights: Weights<NX, NU>,
    ) -> Self {
        let c = SVector::from_array_storage(nalgebra::ArrayStorage([[0.0; NX]]));
        Self { a, b, c, time_step, weights, bounds: Bounds::new() }
    }

    /// The plant dx/dt = A·x + B·u, with the input held over each step (an exact zero-order hold).
    pub fn continuous(
        a: SMatrix<f32, NX, NX>,
        b: SMatrix<f32, NX, NU>,
        time_step: f32,
        weights: Weights<NX, NU>,
    ) -> Self {
        // Scaling and squaring, on Ψ = ∫e^{At}dt. Then e^{At} = I + A·Ψ loses no digits near I.
        let size: f32 = a.iter().map(|entry| entry.abs()).sum();
        let (mut dt, mut halvings) = (time_step, 0);
        while size * dt > 0.5 && halvings < 64 {
            (dt, halvings) = (dt * 0.5, halvings + 1);
        }
        let identity = SMatrix::<f32, NX, NX>::identity();
        let mut integral = identity * dt;
        for order in (2..10u8).rev() {
            integral = (identity + a * integral / f32::from(order)) * dt;
        }
        for _ in 0..halvings {
            integral = integral * 2.0 + a * integral * integral;
        }
        Self::discrete(identity + a * integral, integral * b, time_step, weights)
    }

    /// Sets the bounds.
    pub const fn bounds(self, bounds: Bounds<NX, NU>) -> Self {
        Self { bounds, ..self }
    }
}

impl<const NX: usize, const NU: usize> Model<NX, NU> for LinearPlant<NX, NU> {
    type Integrator = Linear<Discrete>;

    const DYNAMICS_OPERATIONS: usize = 2 * NX * (NX + NU);

    #[inline(always)]
    fn time_step(&self) -> f32 {
        self.time_step
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, x: [S; NX], u: [S; NU], _: Stage) -> [S; NX] {
        let (a, b, [c]) = (&self.a.data.0, &self.b.data.0, &self.c.data.0);
        array!(NX, |i| {
            let mut sum = S::from(c[i]);
            unroll!(NX, |j| sum += x[j] * a[j][i]);
            unroll!(NU, |j| sum += u[j] * b[j][i]);
            sum
        })
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<NX, NU> {
        self.weights
    }

    #[inline(always)]
    fn bounds(&self, _: Stage) -> Bounds<NX, NU> {
        self.bounds
    }
}
