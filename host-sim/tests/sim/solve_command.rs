//! `mbal-sim solve`, as a user runs it.

use std::f64::consts::PI;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

const CAN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/problems/can.toml");

fn solve(folder: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mbal-sim"));
    command.current_dir(folder).arg("solve").args(arguments).output().unwrap()
}

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn json(output: &Output) -> Vec<Value> {
    let text = str::from_utf8(&output.stdout).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn json_gives_the_solution_and_its_multipliers_in_either_precision() {
    // With h at its limit, the volume sets r, and ∂f/∂r = λ·∂c/∂r.
    let radius = (1000.0 / (9.0 * PI)).sqrt();
    let multiplier = (2.0 * radius + 9.0) / (9.0 * radius);
    for (precision, tolerance) in [("f64", 1e-7), ("f32", 1e-3)] {
        let output = solve(Path::new("."), &[CAN, "--json", "--trace", "--precision", precision]);
        let [line] = &json(&output)[..] else { panic!("one line for one file") };
        assert!(output.status.success() && line["status"] == "solved" && line["name"] == "can");
        for (value, expected) in [
            (&line["x"]["r"], radius),
            (&line["x"]["h"], 9.0),
            (&line["objective"], 2.0 * PI * radius * (radius + 9.0)),
            (&line["dual_value"], 2.0 * PI * radius * (radius + 9.0)),
            (&line["violation"], 0.0),
            (&line["multipliers"][0], multiplier),
            (&line["bound_multipliers"]["h"], PI * radius * (2.0 - multiplier * radius)),
        ] {
            let error = (value.as_f64().unwrap() - expected).abs() / expected.abs().max(1.0);
            assert!(error < tolerance, "{value} is not {expected}");
        }
        // The trace has a name, a header, the start and then each iteration.
        let traced = str::from_utf8(&output.stderr).unwrap().lines().count() as u64;
        assert_eq!(traced, line["iterations"].as_u64().unwrap() + 3);
    }
}

#[test]
fn every_file_gets_a_line_and_any_failure_gives_a_failing_exit_code() {
    let folder = folder_with(&[
        ("down.toml", "minimize = 'x'\n[variables]\nx = {}"),
        ("nan.toml", "minimize = 'log(-1 - x^2)'\n[variables]\nx = {}"),
        ("typo.toml", "minimize = 'y'\n[variables]\nx = {}"),
    ]);
    let output =
        solve(folder.path(), &["down.toml", "nan.toml", "typo.toml", "absent.toml", CAN, "--json"]);
    let lines = json(&output);
    let statuses: Vec<_> = lines.iter().map(|line| line["status"].as_str().unwrap()).collect();
    assert_eq!(statuses, ["unbounded", "not-finite", "invalid", "invalid", "solved"]);
    assert!(lines[1]["objective"].is_null() && !output.status.success());
    let errors = String::from_utf8(output.stderr).unwrap();
    assert!(errors.contains("typo.toml: line 1: in `minimize`, unknown name `y`"), "{errors}");
}

#[test]
fn options_reach_the_solver_and_bad_ones_are_refused() {
    let here = Path::new(".");
    let line =
        |options: &[&str]| json(&solve(here, &[&[CAN, "--json"], options].concat())).remove(0);
    assert_eq!(line(&["--budget", "1"])["status"], "out-of-budget");
    assert!(line(&["--method", "log-barrier"])["dual_value"].is_null());
    assert!(
        line(&["--tolerance", "0.1", "--feasibility", "10"])["iterations"].as_u64()
            < line(&[])["iterations"].as_u64()
    );
    for (options, complaint) in [
        (["--method", "simplex"], "lagrangian-barrier"),
        (["--tolerance", "-1"], "above zero"),
        (["--plot", "out.gif"], ".svg"),
        (["--method=penalty", "--second-order"], "needs a method with multipliers"),
    ] {
        let output = solve(here, &[&[CAN], &options[..]].concat());
        let errors = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && errors.contains(complaint), "{errors}");
    }
}

#[test]
fn a_name_stays_text_in_a_plot_and_in_a_terminal() {
    let text =
        "name = \"<script>&\\u001b[2J\\n\"\nminimize = 'x^2'\n[variables]\nx = { start = 1 }";
    let folder = folder_with(&[("odd.toml", text)]);
    let output = solve(folder.path(), &["odd.toml", "--plot", "odd.svg"]);
    assert!(output.status.success() && !output.stdout.contains(&0x1b));
    let svg = std::fs::read_to_string(folder.path().join("odd.svg")).unwrap();
    assert!(svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script"));
}
