//! What `new` writes, and what it and `header` refuse. `tests/chip` builds their output.

use std::fs;
use std::path::Path;
use std::process::Command;

/// The error, if the command fails.
fn mbal_sim(folder: &Path, arguments: &[&str]) -> Option<String> {
    let output = Command::new(env!("CARGO_BIN_EXE_mbal-sim"))
        .current_dir(folder)
        .args(arguments)
        .output()
        .unwrap();
    (!output.status.success()).then(|| String::from_utf8_lossy(&output.stderr).into_owned())
}

#[test]
fn the_flag_says_where_the_crates_come_from() {
    let folder = tempfile::tempdir().unwrap();
    let version = format!("version = \"{}\"", env!("CARGO_PKG_VERSION"));
    for (arguments, source) in [
        (&["new", "plain"][..], &*version),
        (&["new", "robots/from-git", "--git", "file:///a \"b\""], r#"git = "file:///a \"b\"""#),
    ] {
        assert_eq!(mbal_sim(folder.path(), arguments), None);
        for manifest in ["Cargo.toml", "firmware/Cargo.toml"] {
            let text = fs::read_to_string(folder.path().join(arguments[1]).join(manifest)).unwrap();
            let crates: Vec<_> = text.lines().filter(|line| line.starts_with("mbal")).collect();
            assert!(crates.len() >= 2 && crates.iter().all(|line| line.contains(source)), "{text}");
            assert!(!text.contains("project-name"), "{text}");
        }
    }
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("mine")).unwrap();
    fs::write(folder.path().join("mine/Cargo.toml"), "keep").unwrap();
    for (arguments, words) in [
        ("new mine", "mine exists already"),
        ("new mine/Cargo.toml/arm", "cannot make"),
        ("new 3d", "with a letter first"),
        ("new My.Robot", "lower-case letters"),
        ("new ..", "cannot name a project"),
        ("new loop", "has that name"),
        ("new mbal-sim", "has that name"),
        ("new arm --path mine", "mine is not a checkout of mbal"),
        ("new arm --git mine", "is not a URL"),
        ("new arm --git file:///a --path mine", "cannot be used with"),
        ("library absent.a out.a", "cannot read absent.a"),
        ("library mine/Cargo.toml out.a", "is not a static library"),
        ("header absent.a", "cannot read absent.a"),
        ("header mine/Cargo.toml", "is not a static library"),
    ] {
        let error = mbal_sim(folder.path(), &arguments.split(' ').collect::<Vec<_>>());
        assert!(
            error.as_ref().is_some_and(|error| error.contains(words)),
            "{arguments}: {error:?}"
        );
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(folder.path().join("mine/Cargo.toml")).unwrap(), "keep");
}

#[test]
fn a_library_with_no_controller_has_no_header() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("empty.a"), "!<arch>\n").unwrap();
    let error = mbal_sim(folder.path(), &["header", "empty.a"]).unwrap();
    assert!(error.contains("export one with `mbal_c::export!`"), "{error}");
}
