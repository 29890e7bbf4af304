//! `mbal-sim`, as a user calls it, from a folder that is no checkout.

use std::process::Command;

use tempfile::TempDir;

struct Shell(TempDir);

impl Shell {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mbal-sim"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command
    }

    #[track_caller]
    fn output(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

#[track_caller]
fn assert_refused(command: &mut Command, cause: &str) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && message.contains(cause), "{command:?}: {message}");
    assert!(!message.contains("panicked"), "{message}");
}

#[test]
fn list_names_every_scenario() {
    let list = Shell::new().output("list");
    let names: Vec<_> = list
        .lines()
        .filter_map(|line| line.split(' ').next())
        .filter(|name| !name.is_empty())
        .collect();
    assert_eq!(names, ["quad-hover", "quad-track", "rocket", "cartpole", "rover", "quad-avoid"]);
}

#[test]
fn run_flies_from_the_start_given_and_writes_its_files() {
    let shell = Shell::new();
    let summary =
        shell.output("run rover --start -0.1,-0.3,0.5 --precision f64 --csv a.csv --plot a.svg");
    assert!(summary.starts_with("rover (host, f64, default preset): 90 steps"), "{summary}");
    let csv = shell.read("a.csv");
    assert!(csv.lines().nth(1).unwrap().starts_with("0,0,-0.1,-0.3,0.5,"));
    assert_eq!(csv.lines().count(), 91);
    assert_eq!(
        shell.read("a.svg").matches(r#"opacity="0.18""#).count(),
        3,
        "one region for each post"
    );
}

#[test]
fn mistakes_are_told_what_was_expected() {
    let shell = Shell::new();
    for (arguments, cause) in [
        ("run glider", "quad-hover, quad-track, rocket, cartpole, rover, quad-avoid"),
        ("run rover --start=1,2", "expected 3 values"),
        ("run rover --on qemu --start=1,2,3,4", "expected 3 values"),
        ("image rocket --start=1", "expected 6 values"),
        ("run rover --start=1,nan,3", "expected finite numbers"),
        ("run rover --start=", "expected finite numbers"),
        ("run rover --on moon", "`qemu`"),
        ("run rover --precision f16", "f32, f64"),
        ("run rover --preset fast", "default, realtime"),
        ("run rover --plot a.pdf", ".svg or .png"),
        ("run rover --on qemu --disturb 1", "cannot take --disturb"),
        ("sweep rover --runs 0", "not in 1.."),
    ] {
        assert_refused(&mut shell.command(arguments), cause);
    }
}

#[test]
fn one_file_that_cannot_be_written_does_not_lose_the_other() {
    let shell = Shell::new();
    std::fs::create_dir(shell.0.path().join("taken")).unwrap();
    assert_refused(&mut shell.command("run rover --csv taken --plot a.svg"), "cannot write taken");
    assert!(shell.read("a.svg").contains("</svg>"));
}

#[test]
fn without_the_firmwares_sources_the_chip_is_refused_and_an_old_log_is_kept() {
    let shell = Shell::new();
    std::fs::write(shell.0.path().join("a.csv"), "old").unwrap();
    let mut command = shell.command("run rover --on qemu --csv a.csv");
    assert_refused(command.env("MBAL_CHECKOUT", shell.0.path()), "not a checkout of mbal");
    assert_eq!(shell.read("a.csv"), "old");
}

#[test]
fn a_sweep_repeats_and_its_command_replays_the_worst_run() {
    let shell = Shell::new();
    let report = shell.output("sweep quad-hover --runs 12 --seed 5");
    assert_eq!(report, shell.output("sweep quad-hover --runs 12 --seed 5"));
    assert_ne!(report, shell.output("sweep quad-hover --runs 12 --seed 6"));
    assert!(shell.read("sweep-quad-hover.svg").contains("closed-loop cost"));

    // This scenario has no limit to break, so its worst run is its dearest.
    let cost = |text: &str| -> f64 {
        let line = text.lines().find(|line| line.starts_with("  cost")).unwrap();
        line.split(' ').next_back().unwrap().parse().unwrap()
    };
    let replay = report.lines().find_map(|line| line.trim().strip_prefix("mbal-sim ")).unwrap();
    assert!((cost(&shell.output(replay)) / cost(&report) - 1.0).abs() < 1e-4, "{report}");
}

#[test]
#[ignore = "needs the emulated chip"]
fn image_prints_the_path_of_an_elf_last() {
    let output = Shell::new().output("image rover --preset realtime");
    assert!(std::fs::read(output.lines().last().unwrap()).unwrap().starts_with(b"\x7fELF"));
}
