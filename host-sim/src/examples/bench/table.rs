//! A table for the terminal or for a Markdown page.

use std::fmt;

pub(super) struct Table {
    title: &'static str,
    /// The header, and then the body.
    rows: Vec<Vec<String>>,
    /// How many columns hold words and not numbers. They come first.
    words: usize,
}

impl Table {
    pub fn new(title: &'static str, words: &[&str], numbers: &[&str]) -> Self {
        let header = words.iter().chain(numbers).map(|&name| name.to_owned()).collect();
        Self { title, rows: vec![header], words: words.len() }
    }

    pub fn rows<R: Into<Vec<String>>>(mut self, rows: impl IntoIterator<Item = R>) -> Self {
        self.rows.extend(rows.into_iter().map(Into::into));
        self
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    pub fn markdown(&self) -> String {
        let mut rows = self.rows.clone();
        let rule = (0..rows[0].len()).map(|column| if column < self.words { "---" } else { "--:" });
        rows.insert(1, rule.map(str::to_owned).collect());
        rows.iter().map(|row| format!("| {} |", row.join(" | "))).collect::<Vec<_>>().join("\n")
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.title)?;
        for row in &self.rows {
            f.write_str("\n")?;
            for (column, cell) in row.iter().enumerate() {
                let width =
                    self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
                if column < self.words {
                    write!(f, "  {cell:<width$}")?
                } else {
                    write!(f, "  {cell:>width$}")?
                }
            }
        }
        Ok(())
    }
}
