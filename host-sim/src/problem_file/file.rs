//! From TOML to a problem.

use std::ops::Range;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::parser::{self, Fault, Names};
use super::{
    Constraint, MAX_EQUALITIES, MAX_INEQUALITIES, MAX_VARIABLES, Mistake, Problem, Variable,
    printable, text,
};

impl Problem {
    /// Reads a problem file in UTF-8 or UTF-16. Its comments may be in a legacy code page.
    ///
    /// # Errors
    /// The file cannot be read, has a mistake, or is beyond a limit.
    pub fn read(path: &Path) -> Result<Self, Mistake> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        Source(&text::read(path)?).problem(&stem)
    }

    /// Reads the text of a problem file.
    ///
    /// # Errors
    /// The text has a mistake, or is beyond a limit.
    pub fn parse(text: &str) -> Result<Self, Mistake> {
        text::check_size(text.len())?;
        Source(&crate::decoding::normalise(text)).problem("problem")
    }
}

type Value<'a> = Spanned<DeValue<'a>>;

/// The file's text, which turns positions into lines.
struct Source<'a>(&'a str);

impl Source<'_> {
    fn mistake(&self, span: Range<usize>, cause: impl Into<String>) -> Mistake {
        Mistake::after(&self.0.as_bytes()[..span.start.min(self.0.len())], cause)
    }

    /// Points out what text pasted from a document has on the line, and is hard to see.
    fn with_hint(&self, mut mistake: Mistake) -> Mistake {
        let line = mistake.line.and_then(|line| self.0.lines().nth(line - 1)).unwrap_or_default();
        if line.contains('\u{a0}') {
            mistake.cause += "; the line has a no-break space";
        } else if line.contains(['“', '”', '‘', '’']) {
            mistake.cause += "; the line has curly quotes";
        }
        mistake
    }

    fn wrong_type(&self, value: &Value, what: &str, expected: &str) -> Mistake {
        let found = value.get_ref().type_str();
        self.mistake(value.span(), format!("{what} must be {expected}, but its type is {found}"))
    }

    fn problem(&self, default_name: &str) -> Result<Problem, Mistake> {
        let table = DeTable::parse(self.0).map_err(|error| {
            let cause = format!("this is not valid TOML: {}", error.message());
            match error.span() {
                Some(span) => self.with_hint(self.mistake(span, cause)),
                None => Mistake::in_file(cause),
            }
        })?;
        let table = table.get_ref();
        self.check_keys(table, &["name", "minimize", "subject_to", "variables"])?;
        let required = |key: &str, example: &str| {
            table.get(key).ok_or_else(|| Mistake::in_file(format!("`{key}` is missing; {example}")))
        };

        let name =
            table.get("name").map_or(Ok(default_name), |name| self.string(name, "`name`"))?;
        let variables =
            required("variables", "add `[variables]` and lines like `x = { start = 0 }`");
        let variables = variables.and_then(|variables| self.variables(variables));
        let objective = required("minimize", "add a line like `minimize = \"x^2\"`");
        let (variables, objective) = (variables?, objective?);
        let names: Names = variables.iter().map(|v| v.name.as_str()).zip(0..).collect();
        let objective =
            self.expression(objective, "`minimize`", |text| parser::objective(text, &names))?;
        let constraints = match table.get("subject_to") {
            Some(list) => self.constraints(list, &names)?,
            None => Vec::new(),
        };
        let name = if name.trim().is_empty() { default_name } else { name };
        Ok(Problem { name: name.to_owned(), variables, objective, constraints })
    }

    fn check_keys(&self, table: &DeTable, known: &[&str]) -> Result<(), Mistake> {
        let unknown = table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        unknown.min_by_key(|key| key.span().start).map_or(Ok(()), |key| {
            let (name, known) = (printable(key.get_ref()), known.join("`, `"));
            Err(self
                .mistake(key.span(), format!("unknown key `{name}`; the keys here are `{known}`")))
        })
    }

    fn string<'v>(&self, value: &'v Value, what: &str) -> Result<&'v str, Mistake> {
        value.get_ref().as_str().ok_or_else(|| self.wrong_type(value, what, "text in quotes"))
    }

    fn variables(&self, value: &Value) -> Result<Vec<Variable>, Mistake> {
        let table = value.get_ref().as_table();
        let table = table.ok_or_else(|| self.wrong_type(value, "`variables`", "a table"))?;
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        if entries.is_empty() {
            return Err(self.mistake(value.span(), "there are no variables"));
        }
        if let Some((key, _)) = entries.get(MAX_VARIABLES) {
            let cause =
                format!("{} variables are over the limit of {MAX_VARIABLES}", entries.len());
            return Err(self.mistake(key.span(), cause));
        }
        entries.into_iter().map(|(key, value)| self.variable(key.get_ref(), value)).collect()
    }

    fn variable(&self, name: &str, value: &Value) -> Result<Variable, Mistake> {
        let shown = printable(name);
        let Some(table) = value.get_ref().as_table() else {
            if ["minimize", "subject_to"].contains(&name) {
                return Err(
                    self.mistake(value.span(), format!("`{name}` must come before `[variables]`"))
                );
            }
            return Err(self.wrong_type(
                value,
                &format!("`{shown}`"),
                "a table like `{ start = 0 }`",
            ));
        };
        self.check_keys(table, &["start", "min", "max"])?;
        // A bound may be infinite only on its own side, where its default is.
        let number = |key: &str, default: f64| {
            let Some(value) = table.get(key) else { return Ok(default) };
            let what = format!("the {key} of `{shown}`");
            let number = self.number(value, &what)?;
            if number.is_finite() || number == default {
                return Ok(number);
            }
            Err(self.mistake(value.span(), format!("{what} cannot be {number}")))
        };
        let start = number("start", 0.0)?;
        let (min, max) = (number("min", f64::NEG_INFINITY)?, number("max", f64::INFINITY)?);
        if min > max {
            let cause = format!("`{shown}` has its min ({min:?}) above its max ({max:?})");
            return Err(self.mistake(value.span(), cause));
        }
        Ok(Variable { name: name.to_owned(), start, min, max })
    }

    fn number(&self, value: &Value, what: &str) -> Result<f64, Mistake> {
        let number = match value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::Integer(whole) if whole.radix() == 10 => whole.as_str().parse().ok(),
            DeValue::Integer(whole) => {
                u64::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole as f64)
            }
            _ => return Err(self.wrong_type(value, what, "a number")),
        };
        number.ok_or_else(|| self.mistake(value.span(), format!("{what} is out of range")))
    }

    fn constraints(&self, value: &Value, names: &Names) -> Result<Vec<Constraint>, Mistake> {
        let list = value.get_ref().as_array();
        let list = list.ok_or_else(|| self.wrong_type(value, "`subject_to`", "a list in [ ]"))?;
        let mut kinds = [(0, MAX_INEQUALITIES, "inequalities"), (0, MAX_EQUALITIES, "equalities")];
        let read = |(index, entry): (usize, &Value)| {
            let what = format!("constraint {}", index + 1);
            let constraint =
                self.expression(entry, &what, |text| parser::constraint(text, names))?;
            let (count, limit, kind) = &mut kinds[usize::from(constraint.is_equality)];
            *count += 1;
            if count > limit {
                return Err(self
                    .mistake(entry.span(), format!("{what} is over the limit of {limit} {kind}")));
            }
            Ok(constraint)
        };
        list.iter().enumerate().map(read).collect()
    }

    fn expression<Parsed>(
        &self,
        value: &Value,
        what: &str,
        parse: impl Fn(&str) -> Result<Parsed, Fault>,
    ) -> Result<Parsed, Mistake> {
        let text = self.string(value, what)?;
        parse(text).map_err(|Fault { offset, cause }| {
            let start = value.span().start;
            let at = start + position_in_literal(&self.0[value.span()], &text[..offset]);
            self.mistake(at..at, format!("in {what}, {cause}"))
        })
    }
}

/// Where a string, as it is written over several lines, has given `prefix`. TOML drops some line
/// breaks, so this counts what is visible.
fn position_in_literal(literal: &str, prefix: &str) -> usize {
    let visible = |character: char| !(character.is_whitespace() || "\\\"'".contains(character));
    let passed = prefix.chars().filter(|&character| visible(character)).count();
    let positions = literal.char_indices().filter(|&(_, character)| visible(character));
    positions.take(passed + 1).last().map_or(0, |(position, _)| position)
}
