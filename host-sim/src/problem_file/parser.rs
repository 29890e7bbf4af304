//! From the text of an expression to a tape.
//!
//! ```text
//! constraint = sum (">=" | "<=" | "==") sum
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("+" | "-") signed | atom [("^" | "**") signed]
//! atom       = number | variable | [function] "(" sum ")"
//! ```

use std::collections::HashMap;

use super::operation::{Binary, FUNCTIONS, Unary};
use super::{Constraint, MAX_NESTING, Tape, printable};

/// Each variable's position.
pub type Names<'a> = HashMap<&'a str, usize>;

/// A mistake at a byte of the expression.
pub struct Fault {
    pub offset: usize,
    pub cause: String,
}

const MINUS: &[&str] = &["-", "−"];
const AT_LEAST: &[&str] = &[">=", "≥"];
const AT_MOST: &[&str] = &["<=", "≤"];

pub fn objective(text: &str, names: &Names) -> Result<Tape, Fault> {
    let mut parser = Parser::new(text, names);
    parser.sum()?;
    parser.finish("an objective has no comparison; put it in `subject_to`")
}

pub fn constraint(text: &str, names: &Names) -> Result<Constraint, Fault> {
    let mut parser = Parser::new(text, names);
    parser.sum()?;
    let left = parser.tape.root();
    let (is_equality, is_reversed) = parser.comparison()?;
    parser.sum()?;
    parser.tape.push_binary(Binary::Subtract, left);
    if is_reversed {
        parser.tape.push_unary(Unary::Negate);
    }
    let function = parser.finish("there is a second comparison; write two constraints")?;
    Ok(Constraint { is_equality, function })
}

struct Parser<'a> {
    length: usize,
    /// What is left to read. It never starts with a space.
    rest: &'a str,
    names: &'a Names<'a>,
    depth: usize,
    tape: Tape,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, names: &'a Names) -> Self {
        Self { length: text.len(), rest: text.trim_start(), names, depth: 0, tape: Tape::default() }
    }

    fn fault<Never>(&self, cause: impl Into<String>) -> Result<Never, Fault> {
        Err(Fault { offset: self.length - self.rest.len(), cause: cause.into() })
    }

    fn expected<Never>(&self, what: &str) -> Result<Never, Fault> {
        match self.rest.chars().take(20).collect::<String>().trim_end() {
            "" => self.fault(format!("expected {what} at the end")),
            next => self.fault(format!("expected {what} before `{}`", printable(next))),
        }
    }

    fn skip(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    /// Passes over one of these spellings, if it comes next.
    fn take(&mut self, spellings: &[&str]) -> bool {
        let found = spellings.iter().find(|&&spelling| self.rest.starts_with(spelling));
        found.inspect(|spelling| self.skip(spelling.len())).is_some()
    }

    /// The fault where an operand has ended and something other than `wanted` follows.
    fn stray<Never>(&self, wanted: &str) -> Result<Never, Fault> {
        match self.rest.chars().next() {
            Some(')') => self.fault("a `)` has no `(`"),
            Some(',') => {
                self.fault("there is a comma; decimals take a point, and functions one argument")
            }
            Some(next) if next.is_alphanumeric() || next == '(' => {
                self.expected("an operator such as `*`")
            }
            _ => self.expected(wanted),
        }
    }

    fn finish(self, if_comparison: &str) -> Result<Tape, Fault> {
        match self.rest.chars().next() {
            None => Ok(self.tape),
            Some('<' | '>' | '=' | '≤' | '≥') => self.fault(if_comparison),
            Some(_) => self.stray("an operator"),
        }
    }

    /// Reads a comparison, and tells whether it is `==` and whether it is `<=`.
    fn comparison(&mut self) -> Result<(bool, bool), Fault> {
        for (spellings, kind) in
            [(AT_LEAST, (false, false)), (AT_MOST, (false, true)), (&["=="], (true, false))]
        {
            if self.take(spellings) {
                return Ok(kind);
            }
        }
        let slips = [("=>", ">="), ("=<", "<="), ("=", "=="), (">", ">="), ("<", "<=")];
        match slips.iter().find(|(written, _)| self.rest.starts_with(written)) {
            Some((written, meant)) => {
                self.fault(format!("`{written}` is not allowed; write `{meant}`"))
            }
            None => self.stray("`>=`, `<=` or `==`"),
        }
    }

    fn sum(&mut self) -> Result<(), Fault> {
        self.chain(Self::product, [(&["+"], Binary::Add), (MINUS, Binary::Subtract)])
    }

    fn product(&mut self) -> Result<(), Fault> {
        self.chain(Self::signed, [(&["*"], Binary::Multiply), (&["/"], Binary::Divide)])
    }

    /// Operands joined from the left. It is a loop, so a long sum needs no stack.
    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Result<(), Fault>,
        operators: [(&[&str], Binary); 2],
    ) -> Result<(), Fault> {
        operand(self)?;
        while let Some(&(_, operation)) =
            operators.iter().find(|(spellings, _)| self.take(spellings))
        {
            let left = self.tape.root();
            operand(self)?;
            self.tape.push_binary(operation, left);
        }
        Ok(())
    }

    /// Every recursion passes through here.
    fn signed(&mut self) -> Result<(), Fault> {
        if self.depth > MAX_NESTING {
            return self.fault(format!("the nesting is over the limit of {MAX_NESTING} levels"));
        }
        self.depth += 1;
        if self.take(MINUS) {
            self.signed()?;
            self.tape.push_unary(Unary::Negate);
        } else if self.take(&["+"]) {
            self.signed()?;
        } else {
            self.atom()?;
            if self.take(&["^", "**"]) {
                let base = self.tape.root();
                self.signed()?;
                self.tape.push_binary(Binary::Power, base);
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), Fault> {
        match self.rest.chars().next() {
            Some('(') => self.bracketed(),
            Some('0'..='9' | '.') => self.number(),
            Some(first) if first.is_alphabetic() || first == '_' => self.name(),
            _ => self.expected("a number, a name or `(`"),
        }
    }

    fn bracketed(&mut self) -> Result<(), Fault> {
        self.skip(1);
        self.sum()?;
        if self.take(&[")"]) { Ok(()) } else { self.stray("`)`") }
    }

    fn number(&mut self) -> Result<(), Fault> {
        let bytes = self.rest.as_bytes();
        let end_of_digits = |from: usize| {
            from + bytes[from..]
                .iter()
                .take_while(|byte| matches!(byte, b'0'..=b'9' | b'.'))
                .count()
        };
        let mantissa = end_of_digits(0);
        let end = match bytes[mantissa..] {
            [b'e' | b'E', b'0'..=b'9', ..] => end_of_digits(mantissa + 1),
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => end_of_digits(mantissa + 2),
            _ => mantissa,
        };
        let written = &self.rest[..end];
        match written.parse::<f64>() {
            Ok(value) if value.is_finite() => self.tape.push_constant(value),
            Ok(_) => return self.fault(format!("`{}` is too large", printable(written))),
            Err(_) => return self.fault(format!("`{}` is not a number", printable(written))),
        }
        self.skip(end);
        Ok(())
    }

    fn name(&mut self) -> Result<(), Fault> {
        let after =
            self.rest.trim_start_matches(|next: char| next.is_alphanumeric() || next == '_');
        let name = &self.rest[..self.rest.len() - after.len()];
        let is_called = after.trim_start().starts_with('(');
        let function = FUNCTIONS.iter().find(|(known, _)| *known == name);
        match (function, self.names.get(name)) {
            (Some(&(_, operation)), _) if is_called => {
                self.skip(name.len());
                self.bracketed()?;
                self.tape.push_unary(operation);
            }
            (_, Some(&index)) => {
                self.skip(name.len());
                self.tape.push_variable(index);
            }
            (Some(_), None) => {
                return self.fault(format!("`{name}` needs brackets, as in `{name}(x)`"));
            }
            (None, None) if is_called => {
                let (name, known) = (printable(name), FUNCTIONS.map(|(name, _)| name).join(" "));
                return self.fault(format!("unknown function `{name}`; the functions are {known}"));
            }
            (None, None) => {
                return self.fault(format!(
                    "unknown name `{}`; it is not in `[variables]`",
                    printable(name)
                ));
            }
        }
        Ok(())
    }
}
