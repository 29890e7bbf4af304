//! Imports point one way: no modules under the same parent may form a cycle.
//!
//! A module stands for all that is inside it. A path counts wherever it is written, and is followed
//! through re-exports. What a parent defines itself is free to its children.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A path such as `crate::plot::Panel`, or a module's place below the crate's root.
type Names = Vec<String>;
/// For each module, the siblings that it imports, each with a path that shows it.
type Imports = BTreeMap<Names, BTreeMap<Names, String>>;

#[test]
fn the_solvers_imports_form_no_cycle() {
    assert_no_cycle("solver-core/src/lib.rs");
}

#[test]
fn the_simulators_imports_form_no_cycle() {
    assert_no_cycle("host-sim/src/lib.rs");
    assert_no_cycle("host-sim/src/main.rs");
}

#[test]
fn the_simulators_library_does_not_import_the_examples() {
    let imports = Crate::read("host-sim/src/lib.rs").imports();
    let users = imports.iter().filter(|(_, used)| used.contains_key(&vec!["examples".to_owned()]));
    // These two only re-export.
    assert_eq!(users.map(|(user, _)| user.join("::")).collect::<Vec<_>>(), ["chip", "problem"]);
}

#[test]
fn a_cycle_is_found_however_it_is_written() {
    for back in [
        "use super::a::A;",
        "use crate::{c, a::{self as other}};",
        "use super::Renamed;",
        "use super::*; struct C(Renamed);",
        "fn f<'a>(_: &'a u8) { let _ = ('\"', crate::a::A, '\"'); }",
        "mod inner { use super::super::a::*; }",
        "#[cfg(test)] mod tests {} use crate::c::Far;",
    ] {
        assert!(!cycles_with(back).is_empty(), "{back}");
    }
}

#[test]
fn comments_tests_and_the_parents_own_items_are_no_cycle() {
    for back in [
        "use super::Own;",
        "use super::*; fn f(a: Own) {}",
        "/// [`A`](crate::a::A)\n/* /* */ crate::a::A */",
        r##"const S: [&str; 2] = ["\" crate::a::A", r#"" crate::a::A"#];"##,
        "#[cfg(test)] mod tests { use crate::a::A; }",
        "#[cfg(test)] pub(crate) mod tests;",
    ] {
        assert_eq!(cycles_with(back), [""; 0], "{back}");
    }
}

/// The cycles of a crate in which `a` imports `b`, and `b` holds this text.
fn cycles_with(b: &str) -> Vec<String> {
    let source = format!(
        "pub use a::A as Renamed; struct Own;
        mod a {{ use super::b::B; }} mod b {{ {b} }} mod c {{ pub use crate::a::A as Far; }}"
    );
    let mut parsed = Crate::default();
    parsed.add(&[], &tokens(&source), Path::new(""));
    cycles(&parsed.imports())
}

fn assert_no_cycle(root: &str) {
    let cycles = cycles(&Crate::read(root).imports());
    assert!(cycles.is_empty(), "under {root}, these imports form cycles:\n{}", cycles.join("\n"));
}

/// Every import from which others lead back.
fn cycles(imports: &Imports) -> Vec<String> {
    let leads = |from: &Names, to: &Names| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![from]);
        while let Some(module) = open.pop() {
            let next = imports.get(module).into_iter().flat_map(BTreeMap::keys);
            open.extend(next.filter(|&next| seen.insert(next)));
        }
        seen.contains(to)
    };
    let all = imports.iter().flat_map(|(user, used)| used.iter().map(move |used| (user, used)));
    all.filter(|(user, (used, _))| leads(used, user))
        .map(|(user, (used, how))| format!("  {} → {} ({how})", user.join("::"), used.join("::")))
        .collect()
}

#[derive(Default)]
struct Crate(BTreeMap<Names, Module>);

#[derive(Default)]
struct Module {
    /// Every path that is written in it.
    paths: Vec<Names>,
    /// What each name from a `use` stands for. A glob's name is `*`.
    uses: Vec<(String, Names)>,
}

impl Crate {
    fn read(root: &str) -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(root);
        let mut parsed = Self::default();
        parsed.add(&[], &tokens_of(&root), root.parent().unwrap());
        parsed
    }

    /// Adds a module, and those that it declares, whose files are in `folder`.
    fn add(&mut self, place: &[String], mut rest: &[String], folder: &Path) {
        let mut module = Module::default();
        let (mut is_test, mut previous) = (false, "");
        while let [token, after @ ..] = rest {
            is_test |= rest.iter().take(6).eq(["#", "[", "cfg", "(", "test", ")"]);
            match token.as_str() {
                "mod" => {
                    let (name, (inline, after)) = (&after[0], body(&after[1..]));
                    if !std::mem::take(&mut is_test) {
                        let folder = folder.join(name);
                        let file = Some(folder.with_extension("rs")).filter(|file| file.is_file());
                        let read = || tokens_of(&file.unwrap_or(folder.join("mod.rs")));
                        let tokens = inline.map_or_else(read, <[_]>::to_vec);
                        self.add(&joined(place, name), &tokens, &folder);
                    }
                    rest = after;
                }
                "use" => rest = module.add_use(Vec::new(), after),
                _ if is_word(token) && previous != "." => {
                    let (path, after) = leading_path(rest);
                    // A lone lower-case word is a variable, unless it is called.
                    let is_call = after.first().is_some_and(|next| next == "(");
                    if path.len() > 1 || is_call || token.starts_with(char::is_uppercase) {
                        module.paths.push(path);
                    }
                    rest = after;
                }
                _ => (is_test, rest) = (is_test && token != ";" && token != "{", after),
            }
            previous = token;
        }
        self.0.insert(place.to_vec(), module);
    }

    fn imports(&self) -> Imports {
        let mut imports = Imports::new();
        for (user, module) in &self.0 {
            for path in &module.paths {
                let mut trail = Trail::default();
                self.follow(user, path, &mut trail);
                for used in trail.modules {
                    // The two part below their nearest common parent, unless one holds the other.
                    let Some(i) = user.iter().zip(&used).position(|(a, b)| a != b) else {
                        continue;
                    };
                    let how = || format!("`{}` in {}", path.join("::"), user.join("::"));
                    let siblings = imports.entry(user[..=i].to_vec()).or_default();
                    siblings.entry(used[..=i].to_vec()).or_insert_with(how);
                }
            }
        }
        imports
    }

    /// Notes each module that a path passes through, and gives the one that it names, if any.
    fn follow(&self, place: &[String], path: &[String], trail: &mut Trail) -> Option<Names> {
        trail.modules.insert(place.to_vec());
        let [name, rest @ ..] = path else { return Some(place.to_vec()) };
        let next = match name.as_str() {
            "crate" => Vec::new(),
            "super" => place.split_last()?.1.to_vec(),
            "self" => place.to_vec(),
            _ => self.look_up(place, name, trail)?,
        };
        self.follow(&next, rest, trail)
    }

    /// Seeks a name among a module's children, then its `use`s, then its globs.
    fn look_up(&self, place: &[String], name: &str, trail: &mut Trail) -> Option<Names> {
        let child = joined(place, name);
        if self.0.contains_key(&child) {
            return Some(child);
        }
        if !trail.sought.insert(child.clone()) {
            return None;
        }
        let named = |name| self.0[place].uses.iter().filter(move |(bound, _)| bound == name);
        let found = match named(name).next() {
            Some((_, source)) => self.follow(place, source, trail),
            None => named("*").find_map(|(_, glob)| self.follow(place, &joined(glob, name), trail)),
        };
        trail.sought.remove(&child);
        found
    }
}

#[derive(Default)]
struct Trail {
    modules: BTreeSet<Names>,
    /// The look-ups under way, since `use anyhow::anyhow` would lead to itself for ever.
    sought: BTreeSet<Names>,
}

impl Module {
    /// Adds the tree of a `use`, and gives what comes after it.
    fn add_use<'a>(&mut self, mut path: Names, tokens: &'a [String]) -> &'a [String] {
        let (more, mut rest) = leading_path(tokens);
        path.extend(more.into_iter().filter(|name| name != "self"));
        if rest[0] == "::" {
            rest = &rest[1..];
        }
        let (name, length) = match rest[0].as_str() {
            "{" => {
                while rest[0] != "}" {
                    rest = &rest[1..];
                    if rest[0] != "}" {
                        rest = self.add_use(path.clone(), rest);
                    }
                }
                return &rest[1..];
            }
            "*" => ("*".to_owned(), 1),
            "as" => (rest[1].clone(), 2),
            _ => (path.last().cloned().unwrap_or_default(), 0),
        };
        self.paths.push(path.clone());
        self.uses.push((name, path));
        &rest[length..]
    }
}

fn joined(place: &[String], name: &str) -> Names {
    [place, &[name.to_owned()]].concat()
}

fn is_word(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphanumeric() || c == '_')
}

/// The path that the tokens begin with, which may be empty, and what comes after it.
fn leading_path(tokens: &[String]) -> (Names, &[String]) {
    match tokens {
        [name, colons, next, ..] if is_word(name) && colons == "::" && is_word(next) => {
            let (path, rest) = leading_path(&tokens[2..]);
            ([vec![name.clone()], path].concat(), rest)
        }
        [name, rest @ ..] if is_word(name) => (vec![name.clone()], rest),
        _ => (Vec::new(), tokens),
    }
}

/// What is between a module's braces, unless it has a `;` in their place, and what comes after.
fn body(tokens: &[String]) -> (Option<&[String]>, &[String]) {
    let mut depth = 0;
    let end = tokens.iter().position(|token| {
        depth += i32::from(token == "{") - i32::from(token == "}");
        depth == 0
    });
    let end = end.expect("the braces match");
    (tokens.get(1..end), &tokens[end + 1..])
}

fn tokens_of(file: &Path) -> Vec<String> {
    tokens(&fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display())))
}

/// The words and the punctuation of Rust source, without its comments, strings and characters.
fn tokens(mut text: &str) -> Vec<String> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let skipped = comment_length(text).or_else(|| literal_length(text));
        let length = skipped.unwrap_or_else(|| match first {
            _ if is_word(text) => {
                text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
            }
            _ if text.starts_with("::") || text.starts_with("..") => 2,
            _ => first.len_utf8(),
        });
        if skipped.is_none() && !first.is_whitespace() {
            tokens.push(text[..length].to_owned());
        }
        text = &text[length..];
    }
    tokens
}

fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    let mut rest = text.strip_prefix("/*")?;
    while !rest.starts_with("*/") {
        let nested = rest.starts_with("/*").then(|| comment_length(rest)).flatten();
        rest = &rest[nested.unwrap_or(rest.chars().next()?.len_utf8())..];
    }
    Some(text.len() - rest.len() + 2)
}

fn literal_length(text: &str) -> Option<usize> {
    if let Some(raw) = text.strip_prefix('r').or(text.strip_prefix("br")) {
        let quoted = raw.trim_start_matches('#');
        let end = format!("\"{}", &raw[..raw.len() - quoted.len()]);
        return Some(text.len() - quoted.strip_prefix('"')?.split_once(&end)?.1.len());
    }
    let mut characters = text.chars();
    let quote = characters.next().filter(|&quote| quote == '"' || quote == '\'')?;
    let is_lifetime = quote == '\'' && is_word(&text[1..]) && text.chars().nth(2) != Some('\'');
    if is_lifetime {
        return None;
    }
    loop {
        match characters.next()? {
            '\\' => drop(characters.next()),
            c if c == quote => return Some(text.len() - characters.as_str().len()),
            _ => {}
        }
    }
}
