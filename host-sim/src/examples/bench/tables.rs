//! The benchmark's figures as tables.

use super::Benchmark;
use super::measure::{Case, Flown};
use super::peers::{self, Baseline};
use super::table::Table;
use super::targets;
use crate::Tally;
use crate::examples::scenarios::{Preset, Scenario, Sweep};
use crate::run::microseconds;
use mbal::internal::Method;

const UNKNOWN: &str = "–";

impl Benchmark {
    /// Each table, with the name of its place on the performance page.
    pub(super) fn tables(&self) -> Vec<(&'static str, Table)> {
        vec![
            ("against-peers", self.against_peers()),
            ("targets", self.targets()),
            ("gate", self.gate()),
            ("work", self.work()),
            ("horizon", growth("Growth with the horizon", "Horizon", &self.horizons)),
            ("states", growth("Growth with the states", "States", &self.states)),
            ("dense", self.dense()),
            ("filters", self.against_other_filters()),
            ("windows", growth("Growth with a window's length", "Window", &self.windows)),
            ("baselines", self.baselines()),
        ]
    }

    pub(super) fn with_preset(&self, preset: Preset) -> impl Iterator<Item = &Flown> + Clone {
        self.flights.iter().filter(move |flown| flown.solver == preset.to_string())
    }

    /// Every flight, with a scenario's peer after mbal's own.
    fn all_flights(&self) -> Vec<&Flown> {
        let mut all: Vec<_> = self.flights.iter().chain(&self.tinympc).collect();
        all.sort_by_key(|flown| flown.scenario);
        all
    }

    /// The peer whose worst step is cheapest, whether stated or measured here.
    pub(super) fn best_peer(&self, scenario: Scenario) -> Baseline {
        let stated = *peers::ranked(scenario)[0];
        let passing = |peer: &&Flown| peer.scenario == scenario && peer.passed == peer.starts;
        let measured = self.tinympc.iter().find(passing).and_then(Flown::as_baseline);
        let measured = measured.map(|peer| Baseline { peer: "tinympc-rs, run here", ..peer });
        measured.filter(|peer| peer.worst < stated.worst).unwrap_or(stated)
    }

    fn against_peers(&self) -> Table {
        let row = |flown: &Flown| {
            let (ours, theirs) = (flown.as_baseline()?, self.best_peer(flown.scenario));
            let less_memory = |i: usize| {
                theirs.memory.zip(ours.memory).is_some_and(|(theirs, ours)| theirs[i] < ours[i])
            };
            let wins = [
                ("worst step", theirs.worst < ours.worst),
                ("mean step", theirs.mean < ours.mean),
                ("RAM", less_memory(0)),
                ("flash", less_memory(1)),
            ];
            let wins: Vec<_> =
                wins.into_iter().filter_map(|(what, won)| won.then_some(what)).collect();
            let wins = if wins.is_empty() { "nothing".into() } else { wins.join(", ") };
            let [peer, mbal] = [theirs.worst, ours.worst].map(|worst| format!("{worst:.1}"));
            let ratio = format!("{:.2}", ours.worst / theirs.worst);
            Some([flown.scenario.to_string(), theirs.peer.into(), wins, peer, mbal, ratio])
        };
        let title = "The realtime preset's worst step against the best peer's, in thousands of ideal cycles";
        Table::new(
            title,
            &["Scenario", "Best peer", "The peer wins on"],
            &["Peer", "mbal", "mbal ÷ peer"],
        )
        .rows(self.with_preset(Preset::Realtime).filter_map(row))
    }

    /// The README's table.
    pub(super) fn headline(&self) -> Table {
        let row = |flown: &Flown| {
            let (worst, peer) = (flown.summary.flash_cycles?.worst, self.best_peer(flown.scenario));
            let method = match flown.scenario.task().method {
                Method::Newton => "Newton",
                Method::ActiveSet => "Active set",
                Method::Admm => "ADMM",
                Method::RealTime => "Real time, primed",
            };
            Some([
                format!("`{}`", flown.scenario),
                method.into(),
                peer.peer.into(),
                format!("{:.1}", peer.worst),
                thousands(Some(flown.summary.cycles?.worst)),
                thousands(Some(worst)),
                format!("{:.2}", microseconds(worst) / 1e3),
            ])
        };
        let numbers = ["Peer, ideal", "mbal, ideal", "mbal, flash", "mbal, ms"];
        Table::new("", &["Scenario", "mbal's method", "Best peer"], &numbers)
            .rows(self.with_preset(Preset::Realtime).filter_map(row))
    }

    fn targets(&self) -> Table {
        let row = |flown: &Flown| {
            let worst = flown.summary.flash_cycles?.worst;
            Some([
                flown.scenario.to_string(),
                targets::verdict(flown)?,
                thousands(Some(worst)),
                thousands(Some(targets::worst_step(flown.scenario))),
                format!("{:.0}", microseconds(worst)),
                format!("{:.1}%", microseconds(worst) / 1e4 / flown.period),
                memory(flown.memory),
                kilobytes(flown.flash),
            ])
        };
        let title = "The realtime preset against its targets: the worst step in thousands of flash \
                     cycles, 16 KB of RAM, 1.5 KB of stack and 64 KB of flash";
        let numbers =
            ["Worst step", "Its target", "µs", "Of the period", "RAM (stack), KB", "Flash, KB"];
        Table::new(title, &["Scenario", "Targets"], &numbers)
            .rows(self.with_preset(Preset::Realtime).filter_map(row))
    }

    fn gate(&self) -> Table {
        let row = |flown: &Flown| {
            let Tally { mean, worst } = flown.summary.iterations;
            [
                flown.scenario.to_string(),
                flown.solver.clone(),
                format!("{:.4}", flown.cost_ratio),
                format!("{:.1e}", flown.summary.violation),
                format!("{} of {}", flown.passed, flown.starts),
                format!("{mean:.1} / {worst}"),
            ]
        };
        let numbers = ["Cost ÷ IPOPT's", "Violation", "Starts that pass", "Iterations"];
        Table::new("The gate (pairs are mean / worst step)", &["Scenario", "Solver"], &numbers)
            .rows(self.all_flights().into_iter().map(row))
    }

    fn work(&self) -> Table {
        let row = |flown: &Flown| {
            [
                flown.scenario.to_string(),
                flown.solver.clone(),
                pair(flown.summary.instructions),
                pair(flown.summary.cycles),
                pair(flown.summary.flash_cycles),
                thousands(flown.worst_of_all),
                memory(flown.memory),
                kilobytes(flown.flash),
            ]
        };
        let numbers = [
            "Instructions",
            "Ideal cycles",
            "Flash cycles",
            "Worst of any start",
            "RAM (stack), KB",
            "Flash, KB",
        ];
        Table::new("Work a step, in thousands, and memory", &["Scenario", "Solver"], &numbers)
            .rows(self.all_flights().into_iter().map(row))
    }

    fn dense(&self) -> Table {
        let row = |case: &Case| {
            [
                case.name.clone(),
                format!("{} of {}", case.solved, case.solves),
                format!("{:.1} / {}", case.iterations.mean, case.iterations.worst),
                pair(case.instructions),
                pair(case.flash_cycles),
                memory(case.memory),
            ]
        };
        let numbers = ["Solved", "Iterations", "Instructions", "Flash cycles", "RAM (stack), KB"];
        Table::new("The dense solver: work a solve, in thousands", &["Example"], &numbers)
            .rows(self.dense.iter().map(row))
    }

    fn baselines(&self) -> Table {
        let row = |peer: &Baseline| {
            let [ram, flash] =
                peer.memory.map_or([UNKNOWN; 2].map(Into::into), |kb| kb.map(|kb| kb.to_string()));
            [
                peer.scenario.to_string(),
                peer.peer.into(),
                format!("{} / {}", peer.mean, peer.worst),
                ram,
                flash,
            ]
        };
        let title = "Stated baselines, not measured in this run, in thousands of ideal cycles";
        Table::new(title, &["Scenario", "Peer"], &["Ideal cycles", "RAM, KB", "Flash, KB"]).rows(
            self.with_preset(Preset::Default)
                .flat_map(|flown| peers::ranked(flown.scenario))
                .map(row),
        )
    }
}

fn growth(title: &'static str, size: &str, cases: &[Case]) -> Table {
    let ram = |case: &Case| case.memory.iter().sum::<u64>() as f64;
    let row = |case: &Case| {
        let [cycles, first] = [case, &cases[0]].map(|case| case.per_iteration(case.flash_cycles));
        [
            case.name.clone(),
            thousands(case.per_iteration(case.instructions)),
            thousands(cycles),
            cycles
                .zip(first)
                .map_or(UNKNOWN.into(), |(cycles, first)| format!("{:.2}", cycles / first)),
            memory(case.memory),
            format!("{:.2}", ram(case) / ram(&cases[0])),
        ]
    };
    let numbers = [
        size,
        "Instructions an iteration, k",
        "Flash cycles an iteration, k",
        "÷ first row",
        "RAM (stack), KB",
        "÷ first row",
    ];
    Table::new(title, &[], &numbers).rows(cases.iter().map(row))
}

pub(super) fn sweeps(sweeps: &[Sweep]) -> Table {
    let row = |sweep: &Sweep| {
        let cell = |figure, digits: usize| {
            let [median, high, worst] = sweep.spread(figure);
            format!("{median:.digits$} / {high:.digits$} / {worst:.digits$}")
        };
        [
            sweep.flight.scenario.to_string(),
            sweep.flight.preset.to_string(),
            sweep.faults().count().to_string(),
            cell(|run| run.cost, 0),
            cell(|run| run.violation, 2),
            cell(|run| run.final_error, 2),
            cell(|run| run.iterations.worst, 0),
        ]
    };
    let numbers = ["Faults", "Cost", "Violation", "Final error", "Worst step's iterations"];
    Table::new("Disturbed runs", &["Scenario", "Preset"], &numbers).rows(sweeps.iter().map(row))
}

fn thousands(count: Option<f64>) -> String {
    count.map_or(UNKNOWN.into(), |count| format!("{:.1}", count / 1e3))
}

fn pair(count: Option<Tally>) -> String {
    let both = |count: Tally| {
        format!("{} / {}", thousands(Some(count.mean)), thousands(Some(count.worst)))
    };
    count.map_or(UNKNOWN.into(), both)
}

fn kilobytes(bytes: u64) -> String {
    format!("{:.1}", bytes as f64 / 1024.0)
}

fn memory([solver, stack]: [u64; 2]) -> String {
    format!("{} ({})", kilobytes(solver + stack), kilobytes(stack))
}
