//! Optimisation problems in TOML files, and solving them with [`mbal::dense`].
//!
//! A file goes through `text` (bytes to a string), `file` (TOML to a [`Problem`]) and `parser`
//! (each expression to a `tape`, which gives values and derivatives).

mod file;
mod method;
mod operation;
mod parser;
mod solve;
mod tape;
mod text;

use std::fmt;

pub use method::MethodName;
pub use solve::{Options, Outcome, Step};

use tape::Tape;

/// The most variables in a problem.
pub const MAX_VARIABLES: usize = 64;
/// The most inequalities in a problem, not counting bounds.
pub const MAX_INEQUALITIES: usize = 128;
/// The most equalities in a problem.
pub const MAX_EQUALITIES: usize = 64;
/// The size of the largest file.
pub const MAX_BYTES: usize = 4 << 20;
/// The deepest that brackets, signs and powers may nest in an expression.
pub const MAX_NESTING: usize = 200;

/// A problem read from a file.
///
/// ```
/// use mbal_sim::problem::{Options, Problem};
///
/// let problem = Problem::parse("minimize = '(x - 3)^2'\n[variables]\nx = { max = 1 }")?;
/// assert_eq!(problem.solve(&Options::default())?.x, [1.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    /// The name in the file, or else the file's own.
    pub name: String,
    variables: Vec<Variable>,
    objective: Tape,
    constraints: Vec<Constraint>,
}

#[derive(Clone, Debug)]
struct Variable {
    name: String,
    start: f64,
    min: f64,
    max: f64,
}

/// A function that must be zero, or else zero or more.
#[derive(Clone, Debug)]
struct Constraint {
    is_equality: bool,
    function: Tape,
}

impl Problem {
    /// The variables' names, in the file's order.
    pub fn variable_names(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().map(|variable| variable.name.as_str())
    }

    /// The variables' starts, in the file's order.
    pub fn starts_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.variables.iter_mut().map(|variable| &mut variable.start)
    }

    /// The objective at `x`, and the most by which a constraint or a bound is broken there.
    ///
    /// # Panics
    /// `x` has not one entry for each variable.
    pub fn assess(&self, x: &[f64]) -> (f64, f64) {
        assert_eq!(x.len(), self.variables.len(), "one entry for each variable");
        let bounds = self.variables.iter().zip(x).map(|(v, x)| (v.min - x).max(x - v.max));
        let constraints =
            self.constraints.iter().map(|constraint| match constraint.function.value(x) {
                value if value.is_nan() => f64::INFINITY,
                value if constraint.is_equality => value.abs(),
                value => -value,
            });
        let worst = |worst, broken| if broken > worst { broken } else { worst };
        (self.objective.value(x), bounds.chain(constraints).fold(0.0, worst))
    }
}

/// Why a file is not a problem.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mistake {
    /// The line at fault, counted from one, unless it is the file as a whole.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl Mistake {
    fn in_file(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }

    /// A mistake at the end of the text `before`.
    fn after(before: &[u8], cause: impl Into<String>) -> Self {
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        Self { line: Some(line), cause: cause.into() }
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Mistake {}

/// Text from a file, made safe to show in a terminal or a plot: short, and on one line.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut shown = String::new();
    for (index, character) in text.chars().enumerate() {
        match character {
            _ if index == LONGEST => return shown + "…",
            // Controls, what reorders or breaks a line, and what XML forbids.
            '\0'..='\u{1f}'
            | '\u{7f}'..='\u{9f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}'
            | '\u{fffe}'
            | '\u{ffff}' => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown
}
