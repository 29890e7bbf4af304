//! A run's records of its steps, for a model of any size.

use mbal::internal::{applied_bounds, assess};
use mbal::mpc::{Model, Stage};

use super::array;
use crate::run::{Decision, Layout, Run, Step};

/// Gives a run's next step, from the state, its target and what the controller decided.
type Record<'a> = Box<dyn Fn(&Run, &[f64], &[f64], Decision) -> Step + 'a>;

/// Scores steps by a model's own weights, bounds and terms.
pub struct Assessor<'a> {
    blank: Run,
    record: Record<'a>,
}

impl<'a> Assessor<'a> {
    pub fn of<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        model: &'a M,
    ) -> Self
    where
        M: Model<NX, NU, NC>,
    {
        let (state_bounds, input_bounds) = applied_bounds(model, N);
        let period = as_written(model.timing().period.unwrap_or(model.time_step()));
        let rest = model.weights(Stage::new(0, N)).rest.map(f64::from);
        let blank = Run {
            name: String::new(),
            steps: Vec::new(),
            period,
            rest: rest.to_vec(),
            state_bounds: state_bounds.to_vec(),
            input_bounds: input_bounds.to_vec(),
            layout: Layout::default(),
        };
        let record = move |run: &Run, state: &[f64], target: &[f64], decision: Decision| {
            let last_input = run.steps.last().map_or(rest, |step| array(&step.input));
            let inputs = [&array(&decision.input), &last_input];
            let assessment = assess(model, N, [&array(state), &array(target)], inputs);
            Step {
                time: run.steps.len() as f64 * period,
                cost: assessment.cost,
                violation: assessment.violation,
                broken_limit: assessment.broken_limit,
                input_in_bounds: assessment.input_in_bounds,
                state: state.to_vec(),
                target: assessment.target.to_vec(),
                input: decision.input,
                status: decision.status,
                iterations: decision.iterations,
                work: decision.work,
                estimate: None,
            }
        };
        Self { blank, record: Box::new(record) }
    }

    /// A run of this model that has no steps yet.
    pub fn blank_run(&self, name: &str, layout: Layout) -> Run {
        Run { name: name.to_owned(), layout, ..self.blank.clone() }
    }

    /// The record of the step that comes next in a run.
    pub fn step(&self, run: &Run, state: &[f64], target: &[f64], decision: Decision) -> Step {
        (self.record)(run, state, target, decision)
    }
}

/// 0.1 for 0.1f32, which widening would make 0.10000000149.
fn as_written(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}
