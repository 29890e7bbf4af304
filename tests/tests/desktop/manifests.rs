//! No manifest allows a version older than one that the tests have run with.

use std::fs;

use mbal_sim::chip::checkout;

const WORKSPACES: [&str; 4] = [".", "firmware/boards", "firmware/c/example", "firmware/emulated"];

/// The name and the lower bound of each crate that a user's build takes from a registry.
fn requirements(manifest: &str) -> Vec<(&str, &str)> {
    let tables = manifest.split("\n[").filter_map(|table| table.split_once('\n'));
    let wanted =
        tables.filter(|(name, _)| name.ends_with("dependencies]") && !name.contains("dev-"));
    let lines =
        wanted.flat_map(|(_, table)| table.lines()).filter(|line| !line.starts_with("mbal"));
    lines
        .filter_map(|line| {
            let (name, rest) = line.split_once(" = ")?;
            let quoted = rest.split_once("version = ").map_or(rest, |(_, version)| version);
            Some((name, quoted.strip_prefix('"')?.split('"').next()?.trim_start_matches('=')))
        })
        .collect()
}

#[test]
fn every_lower_bound_is_a_locked_version() {
    let root = checkout().unwrap();
    let locks =
        WORKSPACES.map(|folder| fs::read_to_string(root.join(folder).join("Cargo.lock")).unwrap());
    let (locks, mut open, mut checked) = (locks.concat(), vec![root], 0);
    while let Some(path) = open.pop() {
        let name = path.file_name().unwrap().to_string_lossy();
        if path.is_dir() && !path.is_symlink() && name != "target" && !name.starts_with('.') {
            open.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
        } else if ["Cargo.toml", "Cargo.toml.in"].contains(&&*name) {
            for (name, version) in requirements(&fs::read_to_string(&path).unwrap()) {
                let entry = |end| format!("name = \"{name}\"\nversion = \"{version}{end}");
                let is_locked = locks.contains(&entry('"')) || locks.contains(&entry('+'));
                assert!(
                    is_locked,
                    "{} allows {name} {version}, which no Cargo.lock has",
                    path.display()
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 40, "only {checked} requirements were found");
}
