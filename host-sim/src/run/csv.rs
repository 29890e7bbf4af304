//! A run as a CSV file. Users keep these, so a column may be added but never renamed or removed.

use std::io;
use std::path::Path;

use super::Run;

const LAST_COLUMNS: &str =
    "status,iterations,cost,violation,instructions,modelled_cycles,microseconds";

impl Run {
    /// Writes a header and one row for each step. Every number reads back to the same bits.
    ///
    /// The columns are `step`, `time`, the state `x0`…, the input `u0`…, the target `r0`…,
    /// `status`, `iterations`, `cost`, `violation`, `instructions`, `modelled_cycles` and
    /// `microseconds`. The last three are empty where they are not known. A run that the cycle
    /// meter saw also has `flash_cycles`.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let (states, inputs) = (self.state_bounds.len(), self.input_bounds.len());
        let names = [('x', states), ('u', inputs), ('r', states)]
            .into_iter()
            .flat_map(|(letter, count)| (0..count).map(move |i| format!("{letter}{i},")));
        let is_metered = self.steps.iter().any(|step| step.work.flash_cycles.is_some());
        let metered = if is_metered { ",flash_cycles" } else { "" };
        let mut text = format!("step,time,{}{LAST_COLUMNS}{metered}\n", names.collect::<String>());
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
            text += &(row.join(",") + "\n");
        }
        crate::write_file(path.as_ref(), text.as_bytes())
    }
}

fn or_empty(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}
