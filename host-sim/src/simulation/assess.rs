//! What a step cost and which limits it broke, by the model's own weights, bounds and terms.

use mbal::Value;
use mbal::mpc::{Model, Stage};

use super::array;
use crate::run::{Decision, Layout, Run, Step};

/// The cost of a model's terms and the violation of each, at a state and an input.
type Terms<'a> = Box<dyn Fn(&[f64], &[f64]) -> (f64, Vec<f64>) + 'a>;

/// A target, written the short way from a state.
type Nearest<'a> = Box<dyn Fn(&[f64], &[f64]) -> Vec<f64> + 'a>;

/// A model's cost and limits at the near end of its horizon, in `f64` and of any size.
/// The weights are per time step, so the lengths of later stages do not enter.
pub struct Assessor<'a> {
    period: f64,
    rest: Vec<f64>,
    states: Vec<Variable>,
    inputs: Vec<Variable>,
    /// The inputs' changes over one period.
    changes: Vec<Variable>,
    terms: Terms<'a>,
    nearest: Nearest<'a>,
}

struct Variable {
    weight: f64,
    bounds: [f64; 2],
}

impl<'a> Assessor<'a> {
    pub fn of<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        model: &'a M,
    ) -> Self
    where
        M: Model<NX, NU, NC>,
    {
        // Stage 0 has the first input, and stage 1 the first state that limits apply to.
        let (first, second) = (Stage::new(0, N), Stage::new(1, N.max(2)));
        let (weights, bounds, ahead) =
            (model.weights(first), model.bounds(first), model.bounds(second));
        let period = model.timing().period.unwrap_or(model.time_step());
        let pace = period / model.time_step();
        let (least, most) = bounds.change.unwrap_or(([f32::NEG_INFINITY; NU], [f32::INFINITY; NU]));
        let change_weights =
            weights.change.unwrap_or([0.0; NU]).map(|weight| weight / pace.powi(2));
        Self {
            period: as_written(period),
            rest: weights.rest.map(f64::from).to_vec(),
            states: variables(&model.weights(second).state, &ahead.state_min, &ahead.state_max),
            inputs: variables(&weights.input, &bounds.input_min, &bounds.input_max),
            changes: variables(&change_weights, &least.map(|v| v * pace), &most.map(|v| v * pace)),
            terms: Box::new(move |x, u| {
                let terms = model.terms(array(x).map(Value), array(u).map(Value), second);
                let cost = terms.iter().map(|term| term.cost()).sum();
                (cost, terms.iter().map(|term| term.violation()).collect())
            }),
            nearest: Box::new(move |target, state| {
                model.rotations().nearest(array(target), &array(state)).to_vec()
            }),
        }
    }

    /// A run of this model that has no steps yet.
    pub fn blank_run(&self, name: &str, layout: Layout) -> Run {
        let bounds =
            |variables: &[Variable]| variables.iter().map(|variable| variable.bounds).collect();
        Run {
            name: name.to_owned(),
            steps: Vec::new(),
            period: self.period,
            rest: self.rest.clone(),
            state_bounds: bounds(&self.states),
            input_bounds: bounds(&self.inputs),
            layout,
        }
    }

    /// The record of the step that comes next in a run.
    pub fn step(&self, run: &Run, state: &[f64], target: &[f64], decision: Decision) -> Step {
        let (input, target) = (decision.input, (self.nearest)(target, state));
        let last_input = run.steps.last().map_or(&self.rest, |step| &step.input);
        let change: Vec<f64> = input.iter().zip(last_input).map(|(now, last)| now - last).collect();
        let (term_cost, term_violations) = (self.terms)(state, &input);
        let broken_input = worst("bounds.input", excess(&self.inputs, &input));
        let broken = [
            worst("bounds.state", excess(&self.states, state)),
            worst("bounds.change", excess(&self.changes, &change)),
            worst("terms", term_violations.into_iter()),
            broken_input,
        ];
        let broken = broken.into_iter().flatten().max_by(|a, b| a.0.total_cmp(&b.0));
        Step {
            time: run.steps.len() as f64 * self.period,
            cost: term_cost
                + cost(&self.states, state, &target)
                + cost(&self.inputs, &input, &self.rest)
                + cost(&self.changes, &input, last_input),
            violation: broken.map_or(0.0, |(violation, _)| violation),
            broken_limit: broken.map(|(_, limit)| limit),
            input_in_bounds: broken_input.is_none() && input.iter().all(|u| u.is_finite()),
            state: state.to_vec(),
            target,
            input,
            status: decision.status,
            iterations: decision.iterations,
            work: decision.work,
            estimate: None,
        }
    }
}

/// 0.1 for 0.1f32, which widening would make 0.10000000149.
fn as_written(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}

fn variables(weights: &[f32], min: &[f32], max: &[f32]) -> Vec<Variable> {
    let variable =
        |i: usize| Variable { weight: weights[i].into(), bounds: [min[i].into(), max[i].into()] };
    (0..weights.len()).map(variable).collect()
}

fn cost(variables: &[Variable], values: &[f64], wanted: &[f64]) -> f64 {
    (0..values.len()).map(|i| 0.5 * variables[i].weight * (values[i] - wanted[i]).powi(2)).sum()
}

fn excess(variables: &[Variable], values: &[f64]) -> impl Iterator<Item = f64> {
    let pairs = variables.iter().zip(values);
    pairs.map(|(Variable { bounds: [min, max], .. }, v)| (min - v).max(v - max))
}

/// The largest violation among a field's limits, and which has it, if any is broken.
fn worst(
    field: &'static str,
    violations: impl Iterator<Item = f64>,
) -> Option<(f64, (&'static str, usize))> {
    let broken = violations.enumerate().filter(|&(_, violation)| violation > 0.0);
    broken.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(i, violation)| (violation, (field, i)))
}
