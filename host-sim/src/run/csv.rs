//! A run as a CSV file. Users keep these, so a column may be added but never renamed or removed.

use std::io;
use std::path::Path;

use super::{Estimate, Run};

const LAST_COLUMNS: &str =
    "status,iterations,cost,violation,instructions,modelled_cycles,microseconds";

impl Run {
    /// Writes a header and one row for each step. Every number reads back to the same bits.
    ///
    /// The columns are `step`, `time`, the state `x0`…, the input `u0`…, the target `r0`…,
    /// `status`, `iterations`, `cost`, `violation`, `instructions`, `modelled_cycles` and
    /// `microseconds`. The last three are empty where they are not known. A run that the cycle
    /// meter saw also has `flash_cycles`. One with an estimator ends with the readings `y0`…, their
    /// innovations `e0`…, the estimate `z0`… and its deviations `s0`…, with no reading left empty.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let (states, inputs) = (self.state_bounds.len(), self.input_bounds.len());
        let names = [('x', states), ('u', inputs), ('r', states)]
            .into_iter()
            .flat_map(|(letter, count)| (0..count).map(move |i| format!("{letter}{i},")));
        let is_metered = self.steps.iter().any(|step| step.work.flash_cycles.is_some());
        let metered = if is_metered { ",flash_cycles" } else { "" };
        let parts = self.estimates().take(1).flat_map(|(_, first)| first.parts());
        let estimated: String = parts
            .flat_map(|(letter, part)| (0..part.len()).map(move |i| format!(",{letter}{i}")))
            .collect();
        let mut text =
            format!("step,time,{}{LAST_COLUMNS}{metered}{estimated}\n", names.collect::<String>());
        for (index, step) in self.steps.iter().enumerate() {
            let time = (step.time * 1e9).round() / 1e9;
            let mut row = vec![index.to_string(), time.to_string()];
            let vectors = step.state.iter().chain(&step.input).chain(&step.target);
            row.extend(vectors.map(|value| format!("{value:?}")));
            row.extend([
                step.status.to_string(),
                step.iterations.to_string(),
                format!("{:?}", step.cost),
                format!("{:?}", step.violation),
                or_empty(step.work.instructions),
                or_empty(step.work.cycles),
                or_empty(step.work.microseconds),
            ]);
            row.extend(is_metered.then(|| or_empty(step.work.flash_cycles)));
            let estimated =
                step.estimate.iter().flat_map(Estimate::parts).flat_map(|(_, part)| part);
            row.extend(
                estimated.map(|value| or_empty((!value.is_nan()).then(|| format!("{value:?}")))),
            );
            text += &(row.join(",") + "\n");
        }
        crate::write_file(path.as_ref(), text.as_bytes())
    }
}

fn or_empty(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}
