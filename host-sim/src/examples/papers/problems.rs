//! The experiments' problems. Each has a solution in closed form.

use mbal::dense::{Bounds, Functions, Problem};
use mbal::{Real, Scalar};

#[derive(Clone, Copy)]
pub enum Example {
    /// The point nearest to (3, 4, 2) in the unit ball, at height 0.6, with an idle constraint.
    Ball,
    /// Minimise z²/2 − x·y subject to x + y = 2, x ≤ ¾ and y ≥ 0. Its Lagrangian has no minimum.
    Saddle,
    /// Minimise x subject to x ≥ 2.
    Ray,
    /// Minimise x² + 2y² subject to x + y ≥ 1.
    Ellipse,
    /// Minimise x² + y² subject to x + y = 1.
    Line,
    /// Minimise x⁴ + x·y subject to y = 0, which fails the second-order conditions.
    Quartic,
}

pub const BALL_SOLUTION: [f64; 3] = [0.48, 0.64, 0.6];
/// From x − (3, 4, 2) + 2λ·x − ν·(0, 0, 1) = 0.
pub const BALL_MULTIPLIERS: [f64; 3] = [2.625, 0.0, 1.75];
/// At (¾, 1¼, 0).
pub const SADDLE_OPTIMUM: f64 = -0.9375;

impl Example {
    pub fn start(self) -> [f32; 3] {
        match self {
            Self::Ball | Self::Saddle => [0.0; 3],
            _ => [3.0, 1.0, 0.0],
        }
    }
}

impl Problem<3, 2, 1> for Example {
    fn evaluate<S: Scalar>(&self, &[x, y, z]: &[S; 3]) -> Functions<S, 2, 1> {
        let (idle, zero) = (S::from(1e15), S::from(0.0));
        let (objective, inequalities, equality) = match self {
            Self::Ball => (
                ((x - 3.0).squared() + (y - 4.0).squared() + (z - 2.0).squared()) * 0.5,
                [-x * x - y * y - z * z + 1.0, x + y + 1.0],
                z - S::from_f64(0.6),
            ),
            Self::Saddle => (z * z * 0.5 - x * y, [-x + 0.75, y], x + y - 2.0),
            Self::Ray => (x, [x - 2.0, idle], zero),
            Self::Ellipse => (x * x + y * y * 2.0, [x + y - 1.0, idle], zero),
            Self::Line => (x * x + y * y, [idle; 2], x + y - 1.0),
            Self::Quartic => (x.powi(4) + x * y, [idle; 2], y),
        };
        Functions { objective, inequalities, equalities: [equality] }
    }

    fn bounds<T: Real>(&self) -> Bounds<T, 3> {
        let variables = match self {
            Self::Ball | Self::Saddle => 3,
            Self::Ray => 1,
            _ => 2,
        };
        let reach = [0, 1, 2].map(|j| if j < variables { f32::INFINITY } else { 0.0 });
        Bounds::new(reach.map(|reach| -reach), reach)
    }
}
