//! `mbal-sim list`.

use mbal_sim::scenarios::Scenario;

pub fn execute() -> anyhow::Result<()> {
    for scenario in Scenario::all() {
        let task = scenario.task();
        let start: Vec<_> = task.start.iter().map(f64::to_string).collect();
        println!("{scenario:<12}{}", scenario.about());
        println!(
            "{:12}states {}, inputs {}, horizon {}, steps {}, start {}",
            "",
            start.len(),
            task.inputs,
            task.horizon,
            task.steps,
            start.join(",")
        );
    }
    Ok(())
}
