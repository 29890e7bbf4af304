//! A run as a picture.

use std::io;
use std::path::Path;

use super::layout::{Group, View};
use super::{Run, Step, with_band};
use crate::plot::{Figure, Panel};

const PANEL_HEIGHT: u32 = 220;

impl Run {
    /// Writes an SVG or a PNG, by the path's ending: the path among its obstacles, the states and
    /// inputs against their targets (grey) and limits (red), and the work of each step.
    /// An estimate is a thin line in a band of two deviations, and each unknown has a panel.
    pub fn plot(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let states = Group::completed(&self.layout.states, 'x', self.state_bounds.len());
        let inputs = Group::completed(&self.layout.inputs, 'u', self.input_bounds.len());
        let mut panels: Vec<Panel> = states.iter().map(|group| self.state_panel(group)).collect();
        let estimated = self.estimates().next().map_or(0, |(_, first)| first.state.len());
        panels.extend(
            (self.state_bounds.len()..estimated)
                .map(|i| with_band(time_panel(&format!("Unknown z{i}")), i, self.estimates())),
        );
        panels.extend(inputs.iter().map(|group| self.input_panel(group)));

        let mut figure =
            Figure::new(&self.name).row(self.layout.views.iter().map(|view| self.path_panel(view)));
        let rows = panels.len().div_ceil(3);
        for row in panels.chunks(panels.len().div_ceil(rows)) {
            figure = figure.row(row.to_vec());
        }
        figure.row(self.work_panels()).save(path)
    }

    fn path_panel(&self, view: &View) -> Panel {
        let place =
            |x: &[f64]| view.place.map_or((x[view.states[0]], x[view.states[1]]), |place| place(x));
        let path = self.steps.iter().map(|step| place(&step.state));
        let mut targets: Vec<_> = self.steps.iter().map(|step| place(&step.target)).collect();
        targets.dedup();
        let panel = Panel::new(&view.title).to_scale().height(380);
        let panel = view.obstacles.iter().cloned().fold(panel, Panel::region);
        let with_path =
            |panel: Panel| panel.line("path", path.clone()).dots("start", path.clone().take(1));
        // A target that only jumps now and then is a few set points, and not a path.
        if 4 * targets.len() <= self.steps.len() {
            with_path(panel).dots("target", targets)
        } else {
            with_path(panel.dashes("target", targets))
        }
    }

    fn state_panel(&self, group: &Group) -> Panel {
        let mut panel = with_limits(group, &self.state_bounds);
        for i in group.indices() {
            panel = panel.dashes("", self.over_time(|step| Some(step.target[i])));
        }
        for (i, name) in &group.members {
            panel = panel.line(name, self.over_time(|step| Some(step.state[*i])));
            panel = with_band(panel, *i, self.estimates());
        }
        panel
    }

    fn input_panel(&self, group: &Group) -> Panel {
        group.members.iter().fold(with_limits(group, &self.input_bounds), |panel, (i, name)| {
            let held = |(time, input)| [(time, input), (time + self.period, input)];
            panel.line(name, self.over_time(|step| Some(step.input[*i])).into_iter().flat_map(held))
        })
    }

    fn work_panels(&self) -> Vec<Panel> {
        let thousands = |count: Option<u64>| Some(count? as f64 / 1e3);
        let work = [
            (
                "Modelled flash cycles, thousands",
                self.over_time(|step| thousands(step.work.flash_cycles)),
            ),
            ("Instructions, thousands", self.over_time(|step| thousands(step.work.instructions))),
            ("Microseconds", self.over_time(|step| step.work.microseconds)),
        ];
        let iterations = self.over_time(|step| Some(step.iterations.into()));
        let best_known = work.into_iter().find(|(_, points)| !points.is_empty());
        let bars = [("Iterations", iterations)].into_iter().chain(best_known);
        let violation = self.over_time(|step| Some(step.violation));
        let violation = time_panel("Violation of the limits").line("", violation);
        [violation]
            .into_iter()
            .chain(bars.map(|(title, points)| time_panel(title).bars("", points)))
            .collect()
    }

    fn over_time(&self, value: impl Fn(&Step) -> Option<f64>) -> Vec<(f64, f64)> {
        self.steps.iter().filter_map(|step| Some((step.time, value(step)?))).collect()
    }
}

pub(crate) fn time_panel(title: &str) -> Panel {
    Panel::new(title).x_label("time, s").height(PANEL_HEIGHT)
}

fn with_limits(group: &Group, bounds: &[[f64; 2]]) -> Panel {
    group.indices().flat_map(|i| bounds[i]).fold(time_panel(&group.title), Panel::limit)
}
