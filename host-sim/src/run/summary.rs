//! A run in a few figures.

use std::fmt;

use mbal::Status;

use super::{Run, Step, microseconds};

/// A run in a few figures. Print it for a short report.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The run's name.
    pub name: String,
    /// The number of steps.
    pub steps: usize,
    /// The sum of the steps' costs.
    pub cost: f64,
    /// The worst violation of any limit.
    pub violation: f64,
    /// Where that was, such as "bounds.state\[1\] at step 12".
    pub violation_place: Option<String>,
    /// Whether every input was finite and exactly within its bounds.
    pub inputs_in_bounds: bool,
    /// The distance from the last state to its target.
    pub final_error: f64,
    /// How many steps ended with each status, in the order that they first appeared.
    pub statuses: Vec<(Status, usize)>,
    /// Iterations a step.
    pub iterations: Tally,
    /// Instructions a step, on the emulated chip.
    pub instructions: Option<Tally>,
    /// Modelled cycles a step with ideal memory, on the emulated chip.
    pub cycles: Option<Tally>,
    /// Modelled cycles a step from an STM32F405's flash, on the emulated chip.
    pub flash_cycles: Option<Tally>,
    /// Microseconds a step, by a board's own clock.
    pub microseconds: Option<Tally>,
}

/// The mean and the worst of a figure, over all steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// The mean.
    pub mean: f64,
    /// The largest.
    pub worst: f64,
}

impl Tally {
    pub(crate) fn of(values: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let worst = values.clone().reduce(f64::max)?;
        Some(Self { mean: values.clone().sum::<f64>() / values.count() as f64, worst })
    }
}

impl Run {
    /// The run in a few figures.
    pub fn summary(&self) -> Summary {
        let tally =
            |figure: fn(&Step) -> Option<f64>| Tally::of(self.steps.iter().filter_map(figure));
        let mut statuses: Vec<(Status, usize)> = Vec::new();
        for step in &self.steps {
            match statuses.iter_mut().find(|(status, _)| *status == step.status) {
                Some((_, count)) => *count += 1,
                None => statuses.push((step.status, 1)),
            }
        }
        let error = |step: &Step| {
            step.state.iter().zip(&step.target).fold(0.0, |sum: f64, (x, r)| sum.hypot(x - r))
        };
        let worst = self.steps.iter().enumerate().rev();
        let worst = worst.max_by(|(_, a), (_, b)| a.violation.total_cmp(&b.violation));
        Summary {
            name: self.name.clone(),
            steps: self.steps.len(),
            cost: self.steps.iter().fold(0.0, |sum, step| sum + step.cost),
            violation: worst.map_or(0.0, |(_, step)| step.violation),
            violation_place: worst.and_then(|(k, step)| {
                step.broken_limit.map(|(field, i)| format!("{field}[{i}] at step {k}"))
            }),
            inputs_in_bounds: self.steps.iter().all(|step| step.input_in_bounds),
            final_error: self.steps.last().map_or(f64::NAN, error),
            statuses,
            iterations: tally(|step| Some(step.iterations.into())).unwrap_or_default(),
            instructions: tally(|step| Some(step.work.instructions? as f64)),
            cycles: tally(|step| Some(step.work.cycles? as f64)),
            flash_cycles: tally(|step| Some(step.work.flash_cycles? as f64)),
            microseconds: tally(|step| step.work.microseconds),
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let statuses: Vec<_> =
            self.statuses.iter().map(|(status, count)| format!("{count} {status}")).collect();
        write!(f, "{}: {} steps", self.name, self.steps)?;
        let mut line = |name: &str, value: &str| write!(f, "\n  {name:<17}{value}");
        line("status", &statuses.join(", "))?;
        line("cost", &rounded(self.cost))?;
        let place = self.violation_place.as_ref().map(|place| format!(", of {place}"));
        line("violation", &format!("{:.1e}{}", self.violation, place.unwrap_or_default()))?;
        line("inputs", if self.inputs_in_bounds { "within bounds" } else { "OUT OF BOUNDS" })?;
        line("final error", &rounded(self.final_error))?;
        let Tally { mean, worst } = self.iterations;
        line("iterations", &format!("mean {mean:.1}, worst {worst}"))?;
        for (name, tally) in [
            ("instructions", self.instructions),
            ("modelled cycles", self.cycles),
            ("flash cycles", self.flash_cycles),
            ("microseconds", self.microseconds),
        ] {
            if let Some(Tally { mean, worst }) = tally {
                line(name, &format!("mean {}, worst {worst:.0}", mean.floor()))?;
            }
        }
        if let Some(Tally { mean, worst }) = self.flash_cycles {
            let [mean, worst] = [mean, worst].map(microseconds);
            line("modelled time", &format!("mean {mean:.0} µs, worst {worst:.0} µs, at 168 MHz"))?;
        }
        Ok(())
    }
}

/// Five significant digits.
fn rounded(value: f64) -> String {
    format!("{:?}", format!("{value:.4e}").parse().unwrap_or(value))
}
