//! Figures, as SVG or PNG. The font is built in, and every name is drawn as plain text.
//!
//! ```
//! use mbal_sim::plot::{Figure, Panel};
//!
//! let decay = (0..20).map(|k| (f64::from(k), 0.5f64.powi(k)));
//! let panel = Panel::new("Error").x_label("iteration").log_y().line("halving", decay).limit(1e-4);
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("error.svg");
//! Figure::new("Convergence").row([panel]).save(path)?;
//! # Ok::<(), std::io::Error>(())
//! ```

mod axis;
mod draw;
mod file;
mod panel;
mod text;

pub use file::check_path;
pub use panel::Panel;

/// A title over rows of panels.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    title: String,
    rows: Vec<Vec<Panel>>,
}

impl Figure {
    /// A figure with no panels yet.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), rows: Vec::new() }
    }

    /// Adds a row, whose panels share the width equally.
    pub fn row(mut self, panels: impl IntoIterator<Item = Panel>) -> Self {
        self.rows.push(panels.into_iter().collect());
        self.rows.retain(|row| !row.is_empty());
        self
    }
}
