//! How `./run` gets a compiler for a chip, with shell functions in place of rustup and apt.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

/// A computer with no target. `rustup` works if `ONLINE` is set, and apt has Rust if `DEBIAN` is.
const COMPUTER: &str = r#"
set -euo pipefail
has() { [[ $1 != timeout && ($1 != apt-get || -n ${APT_GET:-}) ]]; }
id() { echo 0; }
env() { shift; "$@"; }
rustup() { echo "called rustup"; [ -n "${ONLINE:-}" ] && touch "$ROOT/has-target"; }
apt-cache() { [ -n "${DEBIAN:-}" ]; }
apt-get() { if [[ $* == *"install -y"* ]]; then echo "called apt"; touch "$ROOT/has-debian"; fi; }
has_target() { [ -e "$ROOT/has-target" ]; }
has_debian_rust() { [ -e "$ROOT/has-debian" ]; }
debian_linker() { echo ld; }
need_target thumb
"#;

/// Whether it ends with a compiler, and which of rustup and apt it asked for one.
fn need_target(root: &Path, facts: &[&str]) -> (bool, Vec<&'static str>) {
    let script = concat!(include_str!("../../scripts/toolchain.sh"), "\n").to_owned() + COMPUTER;
    let mut bash = Command::new("bash");
    bash.args(["-c", &script]).env("ROOT", root).env_remove("MBAL_TOOLCHAIN");
    let output = bash.envs(facts.iter().map(|fact| (fact, "1"))).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() || said.contains("Get `rustup target add thumb`"), "{said}");
    let called =
        ["rustup", "apt"].into_iter().filter(|tool| said.contains(&format!("called {tool}")));
    (output.status.success(), called.collect())
}

#[test]
fn any_system_but_debian_is_sent_back_to_rustup() {
    for system in [&[][..], &["APT_GET"]] {
        let root = tempfile::tempdir().unwrap();
        assert_eq!(need_target(root.path(), system), (false, vec!["rustup"]));
        assert_eq!(need_target(root.path(), &["ONLINE"]), (true, vec!["rustup"]));
    }
}

#[test]
fn debians_rust_stands_in_and_rustup_is_asked_again_after_an_hour() {
    let (root, debian) = (tempfile::tempdir().unwrap(), ["APT_GET", "DEBIAN"]);
    assert_eq!(need_target(root.path(), &debian), (true, vec!["rustup", "apt"]));
    assert_eq!(need_target(root.path(), &debian), (true, vec![]));

    let marker = std::fs::File::open(root.path().join("target/rustup-has-no-targets")).unwrap();
    let earlier = std::time::SystemTime::now() - std::time::Duration::from_secs(3700);
    marker.set_modified(earlier).unwrap();
    assert_eq!(need_target(root.path(), &["ONLINE"]), (true, vec!["rustup"]));
}
