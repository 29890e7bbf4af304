//! Algorithm 3.1 of Conn, Gould and Toint, with the equalities of their §8.2. Their μ is 1/k.

use super::{Decision, Method, restart};
use crate::Real;
use crate::barrier::rescaling::walled_log;
use crate::dense::newton::Prediction;
use crate::dense::schedule::{Growth, Schedule};
use crate::dense::vector::{from_fn, largest};
use crate::dense::workspace::Workspace;

// The exponents of μ in η. With 1 for both of ω's, they meet the paper's conditions (3.2) and
// (5.13)–(5.15) for every α.
const ALPHA_ETA: f32 = 0.75;
const BETA_ETA: f32 = 0.25;

impl<T: Real, const N: usize, const M: usize, const P: usize> Method<T, N, M, P> {
    /// The Lagrangian barrier of Conn, Gould and Toint, with shifts μ·λ^α for 0 < α ≤ 1. μ = 1/k
    /// starts at 0.01, and falls tenfold whenever the constraints fail the η test.
    pub const fn lagrangian_barrier(alpha: f32) -> Self {
        Self {
            alpha,
            firmness: |multiplier, alpha| multiplier.powf(T::ONE - alpha),
            restart: Some(restart::step),
            growth: Growth::OnRequest,
            ..Self::new(walled_log, Self::omega_and_eta_tests)
        }
    }

    fn omega_and_eta_tests(
        &self,
        workspace: &Workspace<T, N, M, P>,
        schedule: &mut Schedule<T>,
        prediction: &Prediction<T>,
    ) -> Decision {
        // The theory needs μ < 1.
        let mu = (T::ONE / workspace.parameter).at_most(T::HALF);
        if schedule.eta == T::ZERO {
            (schedule.omega, schedule.eta) = (mu, mu.powf(ALPHA_ETA.into()));
        }

        // Step 1, test (3.5), with the projection of (8.3)–(8.5).
        let gradient = workspace.merit_gradient(self.merit());
        let descent = workspace.step_limits(T::INFINITY).project(from_fn(|j| -gradient[j]));
        if largest(&descent) > schedule.omega && !schedule.is_exhausted(prediction, workspace.noise)
        {
            return Decision::Minimise;
        }

        // Step 2, test (8.8).
        let rows = &workspace.rows;
        let slackness = rows.inequalities.iter().fold(T::ZERO, |most, row| {
            let ratio =
                row.expand(self.term, row.value).estimate / row.multiplier.powf(self.alpha.into());
            most.at_least((row.value.abs() - row.noise) * ratio)
        });
        let broken = (rows.equalities.iter())
            .fold(T::ZERO, |most, row| most.at_least(row.value.abs() - row.noise));
        if slackness + broken <= schedule.eta
            || !schedule.can_raise(workspace.parameter, self.growth)
        {
            // Step 3.
            schedule.omega *= mu;
            schedule.eta = (schedule.eta * mu.powf(BETA_ETA.into())).at_least(T::EPSILON);
            Decision::Update
        } else {
            // Step 4. Both tolerances start again from the new μ.
            schedule.eta = T::ZERO;
            Decision::Raise
        }
    }
}
