//! What one period of a closed loop cost and which limit it broke, by the model's own weights,
//! bounds and terms. Every simulation, in Rust or Python, is scored by this.

use crate::Value;
use crate::model::{Model, Stage, traced_terms};

/// One period's score.
pub struct Assessment<const NX: usize> {
    /// The stage cost. Weights are per time step, so the lengths of later stages do not enter.
    pub cost: f64,
    /// The most by which a limit is broken, soft ones included.
    pub violation: f64,
    /// The model's field that has that limit, and its index there.
    pub broken_limit: Option<(&'static str, usize)>,
    /// Whether the input is finite and within its bounds.
    pub input_in_bounds: bool,
    /// The target, written the short way from the state.
    pub target: [f64; NX],
}

/// Stage 0 has the first input, and stage 1 the first state that limits apply to.
fn near_stages(horizon: usize) -> [Stage; 2] {
    [Stage::new(0, horizon), Stage::new(1, horizon.max(2))]
}

/// The least and the greatest value of each state, and of each input, at the near end of the horizon.
pub fn applied_bounds<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    horizon: usize,
) -> ([[f64; 2]; NX], [[f64; 2]; NU]) {
    let [now, next] = near_stages(horizon).map(|stage| model.bounds(stage));
    (pairs(&next.state_min, &next.state_max), pairs(&now.input_min, &now.input_max))
}

/// Scores the input that was given in a state, after `last_input`.
pub fn assess<M: Model<NX, NU, NC>, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    horizon: usize,
    [state, target]: [&[f64; NX]; 2],
    [input, last_input]: [&[f64; NU]; 2],
) -> Assessment<NX> {
    let [now, next] = near_stages(horizon);
    let (weights, target) = (model.weights(now), model.rotations().nearest(*target, state));
    let pace = model.timing().pace(model.time_step());
    let change_weights = weights.change.unwrap_or([0.0; NU]).map(|weight| weight / (pace * pace));
    let mut assessment = Assessment {
        cost: tracking(&model.weights(next).state, state, &target)
            + tracking(&weights.input, input, &weights.rest.map(f64::from))
            + tracking(&change_weights, input, last_input),
        violation: 0.0,
        broken_limit: None,
        input_in_bounds: true,
        target,
    };

    let (state_bounds, input_bounds) = applied_bounds(model, horizon);
    assessment.note_bounds("bounds.state", &state_bounds, state);
    if let Some((least, most)) = model.bounds(now).change {
        let limits = pairs(&least.map(|v| v * pace), &most.map(|v| v * pace));
        let change = core::array::from_fn(|i| input[i] - last_input[i]);
        assessment.note_bounds("bounds.change", &limits, &change);
    }
    let [of_inputs, of_states] =
        [now, next].map(|stage| traced_terms(model, (state, input), stage));
    for (i, (now, next)) in of_inputs.iter().zip(&of_states).enumerate() {
        let term = if now.value.du.mask.any() { now } else { next };
        let term = term.with_value::<Value<f64>>(term.value.value);
        assessment.cost += term.cost();
        assessment.note(term.violation(), ("terms", i));
    }
    assessment.note_bounds("bounds.input", &input_bounds, input);
    assessment.input_in_bounds = (input.iter().zip(input_bounds))
        .all(|(u, [min, max])| u.is_finite() && (min..=max).contains(u));
    assessment
}

impl<const NX: usize> Assessment<NX> {
    fn note(&mut self, excess: f64, limit: (&'static str, usize)) {
        if excess > 0.0 && excess >= self.violation {
            (self.violation, self.broken_limit) = (excess, Some(limit));
        }
    }

    fn note_bounds<const D: usize>(
        &mut self,
        field: &'static str,
        bounds: &[[f64; 2]; D],
        values: &[f64; D],
    ) {
        for (i, ([min, max], value)) in bounds.iter().zip(values).enumerate() {
            self.note((min - value).max(value - max), (field, i));
        }
    }
}

fn pairs<const D: usize>(min: &[f32; D], max: &[f32; D]) -> [[f64; 2]; D] {
    core::array::from_fn(|i| [min[i].into(), max[i].into()])
}

fn tracking<const D: usize>(weights: &[f32; D], values: &[f64; D], wanted: &[f64; D]) -> f64 {
    let error = |i: usize| values[i] - wanted[i];
    (0..D).map(|i| 0.5 * f64::from(weights[i]) * (error(i) * error(i))).sum()
}
