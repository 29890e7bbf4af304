//! The benchmark's chart.

use super::Benchmark;
use super::measure::{Case, Flown};
use crate::examples::scenarios::Preset;
use crate::plot::{Figure, Panel};

impl Benchmark {
    /// The worst steps against the peers', and the growth. With no cycles, it shows instructions.
    pub fn chart(&self) -> Figure {
        // The peers' figures are for ideal memory.
        let [unit, growth_unit] = if self.has_cycles() {
            ["thousands of modelled cycles, ideal memory", "thousands of flash cycles"]
        } else {
            ["thousands of instructions"; 2]
        };
        let bars = |preset, count: &dyn Fn(&Flown) -> Option<f64>| -> Vec<(f64, f64)> {
            let places = self.with_preset(preset).zip(0..);
            places
                .filter_map(|(flown, place)| Some((f64::from(place), count(flown)? / 1e3)))
                .collect()
        };
        let worst =
            |flown: &Flown| Some(flown.summary.cycles.or(flown.summary.instructions)?.worst);
        let mut steps = Panel::new("The worst control step (lower is better)")
            .height(400)
            .log_y()
            .y_label(unit)
            .categories(self.with_preset(Preset::Default).map(|flown| flown.scenario.to_string()))
            .bars("mbal, realtime preset", bars(Preset::Realtime, &worst));
        if self.has_cycles() {
            steps = steps.bars(
                "best peer, tuned",
                bars(Preset::Realtime, &|ours| Some(1e3 * self.best_peer(ours.scenario).worst)),
            );
        }
        let steps = steps
            .bars("mbal, default settings, solved to tolerance", bars(Preset::Default, &worst));

        let growth = |title: &str, size: &str, cases: &[Case]| {
            let point = |case: &Case| {
                Some((
                    case.name.parse().ok()?,
                    case.per_iteration(case.flash_cycles.or(case.instructions))? / 1e3,
                ))
            };
            let points = cases.iter().filter_map(point);
            let panel = Panel::new(title).x_label(size).y_label(growth_unit).height(300);
            (!cases.is_empty()).then(|| panel.dashes("", points.clone()).dots("", points))
        };
        let growth = [
            growth("One iteration, against the horizon", "horizon, steps", &self.horizons),
            growth("One iteration, against the states", "states", &self.states),
        ];
        Figure::new("mbal on an emulated STM32F405").row([steps]).row(growth.into_iter().flatten())
    }
}
