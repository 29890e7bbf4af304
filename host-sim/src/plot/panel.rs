//! What one pair of axes shows.

pub(super) type Point = (f64, f64);

/// One pair of axes. Each series takes the next colour, and one with a name is in the legend.
/// Points that are not finite, or not positive on a logarithmic axis, leave a gap.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Panel {
    pub(super) title: String,
    pub(super) labels: [String; 2],
    pub(super) logarithmic: [bool; 2],
    pub(super) to_scale: bool,
    pub(super) height: u32,
    pub(super) categories: Vec<String>,
    pub(super) series: Vec<Series>,
    pub(super) limits: Vec<f64>,
    pub(super) regions: Vec<Vec<Point>>,
}

#[derive(Clone, Debug)]
pub(super) struct Series {
    pub name: String,
    pub style: Style,
    pub points: Vec<Point>,
    /// For a band, how far it reaches above and below each point.
    pub reaches: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    Line,
    Dashes,
    Dots,
    Bars,
    Band,
}

impl Panel {
    /// Empty axes.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), height: 330, ..Self::default() }
    }

    /// Labels the horizontal axis.
    pub fn x_label(mut self, label: impl Into<String>) -> Self {
        self.labels[0] = label.into();
        self
    }

    /// Labels the vertical axis.
    pub fn y_label(mut self, label: impl Into<String>) -> Self {
        self.labels[1] = label.into();
        self
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.logarithmic[0] = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.logarithmic[1] = true;
        self
    }

    /// Gives both axes the same scale, as on a map.
    pub fn to_scale(self) -> Self {
        Self { to_scale: true, ..self }
    }

    /// Sets the height, from 120 to 1,200, where the figure is 1,200 wide. A row takes its tallest.
    pub fn height(self, height: u32) -> Self {
        Self { height: height.clamp(120, 1200), ..self }
    }

    /// Names the places 0, 1, 2… on the horizontal axis.
    pub fn categories(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { categories: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Adds a line through the points.
    pub fn line(self, name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        self.add(name.into(), Style::Line, points.into_iter().collect())
    }

    /// Adds a dashed grey line, for a target or a reference.
    pub fn dashes(self, name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        self.add(name.into(), Style::Dashes, points.into_iter().collect())
    }

    /// Adds a dot at each point.
    pub fn dots(self, name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        self.add(name.into(), Style::Dots, points.into_iter().collect())
    }

    /// Adds a bar up to each point. The bars of several series stand side by side.
    pub fn bars(self, name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        self.add(name.into(), Style::Bars, points.into_iter().collect())
    }

    /// Adds a thin line in a band, from `(x, y, half the band's height)`. It has the colour of the
    /// series before, and only the line sets the axes.
    pub(crate) fn band(mut self, points: impl Iterator<Item = (f64, f64, f64)>) -> Self {
        let (points, reaches): (Vec<_>, _) = points.map(|(x, y, reach)| ((x, y), reach)).unzip();
        if !points.is_empty() {
            self.series.push(Series { name: String::new(), style: Style::Band, points, reaches });
        }
        self
    }

    /// Adds a dashed red level. An infinite one is left out.
    pub fn limit(mut self, level: f64) -> Self {
        self.limits.push(level);
        self
    }

    /// Shades a polygon, such as an obstacle.
    pub fn region(mut self, corners: impl IntoIterator<Item = Point>) -> Self {
        self.regions.push(corners.into_iter().collect());
        self
    }

    fn add(mut self, name: String, style: Style, points: Vec<Point>) -> Self {
        self.series.push(Series { name, style, points, reaches: Vec::new() });
        self
    }
}
