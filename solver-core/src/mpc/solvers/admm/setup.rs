//! Set-up: choosing ρ, and factorising the Hessian with it.

use super::limits::{Copied, trace_terms};
use super::{Factors, Penalties, Splitting};
use crate::kernels::{Fingerprint, widen};
use crate::model::{Model, Role, Stage, advance, stretch};
use crate::mpc::problem::{Curvatures, Lqr, check_linear, times};
use crate::unroll::{rolled, tabulate};
use crate::{Error, Fault, Real, Settings};

/// An input's ρ over the cost's own curvature in it, unless the settings say otherwise.
const STIFFNESS: f32 = 6.0;

/// A state's ρ acts at every stage, and its curvature is that of all stages together.
const STATE_SHARE: f32 = 1.0 / 16.0;

/// Over-relaxing by about this much converges fastest.
const OVERSHOOT: f32 = 0.6;

impl<T: Real, const NX: usize, const NU: usize> Splitting<T, NX, NU> {
    /// Factorises, unless that has been done for this model and these settings.
    #[inline(always)]
    pub fn refresh<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        settings: &Settings,
        terminal: &[[T; NX]; NX],
        factors: &mut Factors<T, NX, NU, N>,
    ) -> Result<(), Error> {
        check_supported::<M, NX, NU, N, NC>(model)?;
        let stiffness = settings.stiffness.unwrap_or(STIFFNESS);
        if self.note_changes::<M, N, NC>(model, stiffness, terminal)? {
            self.factorise::<M, N, NC>(model, stiffness, terminal, factors)?;
        }
        Ok(())
    }

    /// Returns whether anything that the factors depend on has changed.
    #[inline(never)]
    fn note_changes<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        stiffness: f32,
        terminal: &[[T; NX]; NX],
    ) -> Result<bool, Error> {
        let mut fingerprint = check_linear::<M, T, NX, NU, N, NC>(model, &[0.0; NX])?;
        let drift = advance(model, [T::ZERO; NX], [T::ZERO; NU]);
        for part in [terminal.as_flattened(), &drift, &[stiffness.into()]] {
            fingerprint.add(part);
        }
        let mut pattern = Fingerprint::EMPTY;
        for k in rolled::<N>() {
            let (weights, copied) =
                (model.weights(Stage::new(k, N)), Copied::at::<M, N, NC>(model, k));
            fingerprint.add(&weights.state);
            fingerprint.add(&weights.input);
            pattern.add(&copied.states.map(f32::from));
            pattern.add(&copied.inputs.map(f32::from));
        }
        let same_pattern = self.pattern.replace(pattern) == Some(pattern);
        self.has_new_copies |= !same_pattern;
        Ok(self.factorised.replace(fingerprint) != Some(fingerprint) || !same_pattern)
    }

    #[inline(never)]
    fn factorise<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &mut self,
        model: &M,
        stiffness: f32,
        terminal: &[[T; NX]; NX],
        factors: &mut Factors<T, NX, NU, N>,
    ) -> Result<(), Error> {
        let (mut lqr, drift) = (Lqr::ZERO, &advance(model, [T::ZERO; NX], [T::ZERO; NU]));
        lqr.fill::<M, N, NC>(model, &[0.0; NX])?;
        // A first recursion, with no ρ, finds the cost's own curvature.
        (self.states, self.inputs) = (Penalties::NONE, Penalties::NONE);
        let mut cost_to_go = *terminal;
        self.recurse::<M, N, NC>(model, &mut lqr, drift, &mut cost_to_go, factors);
        self.choose_parameters(&lqr, &cost_to_go, stiffness);
        cost_to_go = *terminal;
        self.recurse::<M, N, NC>(model, &mut lqr, drift, &mut cost_to_go, factors);
        Ok(())
    }

    #[inline(never)]
    fn choose_parameters(
        &mut self,
        lqr: &Lqr<T, NX, NU>,
        cost_to_go: &[[T; NX]; NX],
        stiffness: f32,
    ) {
        let scales = Curvatures::of(lqr, cost_to_go);
        self.states = Penalties::new(&scales.states, stiffness * STATE_SHARE);
        self.inputs = Penalties::new(&scales.inputs, stiffness);
        // With one iteration a step, an unstable plant amplifies an overshoot before the next undoes it.
        let most = T::from(0.75) / squared_growth(lqr, &scales.states);
        self.relaxation = T::ONE + T::from(OVERSHOOT).at_most(most);
    }

    /// Takes `cost_to_go` from the last stage to the first, and writes the factors on the way.
    #[inline(never)]
    fn recurse<M: Model<NX, NU, NC>, const N: usize, const NC: usize>(
        &self,
        model: &M,
        lqr: &mut Lqr<T, NX, NU>,
        drift: &[T; NX],
        cost_to_go: &mut [[T; NX]; NX],
        factors: &mut Factors<T, NX, NU, N>,
    ) {
        let mut gradient = [T::ZERO; NX];
        for k in rolled::<N>().map(|from_end| N - 1 - from_end) {
            let (weights, copied) =
                (model.weights(Stage::new(k, N)), Copied::at::<M, N, NC>(model, k));
            (lqr.q, lqr.r) = (widen(&weights.state), widen(&weights.input));
            for i in rolled::<NX>().filter(|&i| copied.states[i]) {
                cost_to_go[i][i] += self.states.rho[i];
            }
            for i in rolled::<NU>().filter(|&i| copied.inputs[i]) {
                lqr.r[i] += self.inputs.rho[i];
            }

            factors.write(k, lqr, cost_to_go, drift, &mut gradient);
            lqr.step_back(&factors.gains[k], cost_to_go);
        }
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize> Factors<T, NX, NU, N> {
    /// Writes stage k's, and takes the cost-to-go's `gradient` back through it.
    #[inline(never)]
    fn write(
        &mut self,
        k: usize,
        lqr: &Lqr<T, NX, NU>,
        cost_to_go: &[[T; NX]; NX],
        drift: &[T; NX],
        gradient: &mut [T; NX],
    ) {
        let k = k.min(N - 1);
        let curvature = lqr.gain(cost_to_go, &mut self.gains[k]);
        for j in rolled::<NU>() {
            self.inverses[k][j] = curvature.step(&tabulate(|i| f32::from(i == j).into()));
        }
        let pull = times(cost_to_go, drift);
        let (by_state, by_input) = lqr.pull_back(&tabulate(|i| gradient[i] + pull[i]));
        self.drifts[k] = times(&self.inverses[k], &by_input);
        let through_input = times(&self.gains[k], &by_input);
        *gradient = tabulate(|i| by_state[i] + through_input[i]);
    }
}

impl<T: Real, const D: usize> Penalties<T, D> {
    pub const NONE: Self = Self { rho: [T::ZERO; D], inverse: [T::ZERO; D] };

    fn new(curvatures: &[T; D], factor: f32) -> Self {
        let rho: [T; D] = tabulate(|i| curvatures[i] * factor.into());
        Self { rho, inverse: tabulate(|i| T::ONE / rho[i]) }
    }
}

/// About the square of the plant's largest pole, by power iteration in a norm with these weights.
fn squared_growth<T: Real, const NX: usize, const NU: usize>(
    lqr: &Lqr<T, NX, NU>,
    weights: &[T; NX],
) -> T {
    let mut x = tabulate(|i| T::from(1.0 / (i as f32 + 1.3)) / weights[i].sqrt());
    let mut growth = T::ONE;
    for step in rolled::<32>() {
        x = lqr.advance(&x, &[T::ZERO; NU]);
        let square = rolled::<NX>().fold(T::MIN_POSITIVE, |sum, i| sum + weights[i] * x[i] * x[i]);
        x = tabulate(|i| x[i] / square.sqrt());
        // The geometric mean of the last eight steps.
        if step >= 24 {
            growth *= square.sqrt().sqrt().sqrt();
        }
    }
    growth
}

/// Refuses whatever cannot be kept by projecting the states and the inputs apart.
#[inline(never)]
fn check_supported<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    model: &M,
) -> Result<(), Error>
where
    M: Model<NX, NU, NC>,
{
    let refuse = |field, wanted| Error::new(field, Fault::OutOfRange(wanted));
    let absent = |field| refuse(field, "left out with `Admm`: use `Linear`");
    for stage in rolled::<N>().chain([N]).map(|k| Stage::new(k, N)) {
        let (bounds, terms) = (model.bounds(stage), trace_terms(model, stage));
        if stretch(model, stage) != 1.0 {
            return Err(refuse("stretch", "1 with `Admm`: use `Linear`").at(stage.index));
        } else if model.weights(stage).change.is_some() {
            return Err(absent("weights.change"));
        } else if bounds.change.is_some() {
            return Err(absent("bounds.change"));
        } else if let Some(i) = bounds.state_price.iter().position(|price| price.is_finite()) {
            return Err(absent("bounds.state_price").at(i));
        }
        let unfit = array!(NC, |i| {
            let hard = matches!(terms[i].role, Role::Constraint { price: f32::INFINITY, .. });
            let mixed = terms[i].value.dx.mask.any() && terms[i].value.du.mask.any();
            terms[i].applies && (mixed || !hard)
        });
        if let Some(i) = unfit.iter().position(|&unfit| unfit) {
            let wanted = "a hard limit on the state alone or the input alone, with `Admm`";
            return Err(refuse("terms", wanted).at(i));
        }
    }
    Ok(())
}
