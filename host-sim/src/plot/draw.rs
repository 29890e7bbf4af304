//! Lays a figure out and draws it, on any of plotters' back ends.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::Figure;
use super::axis::Axis;
use super::panel::{Panel, Point, Series, Style};
use super::text::printable;

/// The name that the built-in font is known by, and what an SVG viewer falls back on.
pub(super) const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
const WIDTH: u32 = 1200;
const TITLE_HEIGHT: u32 = 44;
const LINE_HEIGHT: u32 = 20;

const INK: RGBColor = RGBColor(40, 44, 52);
const GREY: RGBColor = RGBColor(125, 130, 138);
const GRID: RGBColor = RGBColor(232, 234, 238);
const LIMIT: RGBColor = RGBColor(200, 45, 45);
/// Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
const COLOURS: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(213, 94, 0),
    RGBColor(30, 30, 30),
    RGBColor(120, 80, 190),
    RGBColor(150, 150, 40),
    RGBColor(140, 86, 75),
];

type Area<B> = DrawingArea<B, Shift>;
type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<Axis, Axis>>;
type Drawn<B, T = ()> = Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

fn row_height(row: &[Panel]) -> u32 {
    row.iter().map(|panel| panel.height).max().unwrap_or(0)
}

#[derive(Clone, Copy)]
pub(super) struct Pen {
    /// Pixels to a unit of the layout.
    pub scale: u32,
    /// Plotters leaves holes in a bitmap where a thick line crosses itself, so draw it in segments.
    pub in_segments: bool,
}

impl Pen {
    pub fn size(self, figure: &Figure) -> (u32, u32) {
        let rows: u32 = figure.rows.iter().map(|row| row_height(row)).sum();
        (WIDTH * self.scale, (TITLE_HEIGHT + rows) * self.scale)
    }

    pub fn figure<B: DrawingBackend>(self, figure: &Figure, backend: B) -> Drawn<B> {
        let page = backend.into_drawing_area();
        page.fill(&WHITE)?;
        page.draw_text(&printable(&figure.title), &self.font(21), self.at(16, 12))?;
        let mut rest = page.split_vertically(TITLE_HEIGHT * self.scale).1;
        for row in &figure.rows {
            let (strip, below) = rest.split_vertically(row_height(row) * self.scale);
            for (panel, area) in row.iter().zip(strip.split_evenly((1, row.len()))) {
                self.panel(panel, &area)?;
            }
            rest = below;
        }
        page.present()
    }

    fn font(self, size: u32) -> TextStyle<'static> {
        (FONT, size * self.scale).into_font().color(&INK)
    }

    fn at(self, x: u32, y: u32) -> (i32, i32) {
        ((x * self.scale) as i32, (y * self.scale) as i32)
    }

    fn panel<B: DrawingBackend>(self, panel: &Panel, area: &Area<B>) -> Drawn<B> {
        let placed = Placed::new(panel);
        let room = |label: &String, least: u32| least + if label.is_empty() { 0 } else { 14 };
        let (left, bottom) = (room(&panel.labels[1], 60), room(&panel.labels[0], 20));
        let top = self.heading(panel, &placed.series, area, left)?;
        let (width, height) = area.dim_in_pixel();
        let (x, y) = placed.axes(
            panel,
            f64::from((width / self.scale).saturating_sub(left + 16).max(1)),
            f64::from((height / self.scale).saturating_sub(top + bottom + 12).max(1)),
        );
        let mut chart = ChartBuilder::on(area)
            .margin_top(top * self.scale)
            .margin_left(10 * self.scale)
            .margin_right(16 * self.scale)
            .margin_bottom(12 * self.scale)
            .x_label_area_size(bottom * self.scale)
            .y_label_area_size((left - 10) * self.scale)
            .build_cartesian_2d(x.clone(), y.clone())?;
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(self.scale))
            .axis_style(GREY.stroke_width(self.scale))
            .set_all_tick_mark_size(3 * self.scale)
            .label_style(self.font(13))
            .x_desc(printable(&panel.labels[0]))
            .y_desc(printable(&panel.labels[1]))
            .draw()?;
        for corners in &placed.regions {
            chart.draw_series([Polygon::new(corners.clone(), LIMIT.mix(0.18))])?;
        }
        for &level in &placed.limits {
            self.dashed(&mut chart, &[(x.low, level), (x.high, level)], LIMIT)?;
        }
        let floor = if y.logarithmic { y.low } else { 0.0 };
        let mut bars_drawn = 0.0;
        for (series, colour) in coloured(&placed.series) {
            let pieces = series.points.split(|point| !is_finite(point));
            let points = series.points.iter().copied().filter(is_finite);
            match series.style {
                Style::Line if self.in_segments => {
                    let stroke = colour.stroke_width(2 * self.scale);
                    let segments = pieces.flat_map(|piece| piece.windows(2));
                    chart.draw_series(segments.map(|ends| PathElement::new(ends, stroke)))?;
                    chart.draw_series(
                        points.map(|joint| Circle::new(joint, self.scale - 1, colour.filled())),
                    )?;
                }
                Style::Line => {
                    let stroke = colour.stroke_width(2 * self.scale);
                    chart.draw_series(pieces.map(|piece| PathElement::new(piece, stroke)))?;
                }
                Style::Band => {
                    let edge = |side: f64| {
                        let both = series.points.iter().zip(&series.reaches);
                        both.map(move |(&(at, middle), reach)| {
                            (at, (middle + side * reach).clamp(y.low, y.high))
                        })
                    };
                    let outline: Vec<_> =
                        edge(1.0).chain(edge(-1.0).rev()).filter(is_finite).collect();
                    chart.draw_series([Polygon::new(outline, colour.mix(0.22))])?;
                    let stroke = colour.stroke_width(self.scale);
                    chart.draw_series(pieces.map(|piece| PathElement::new(piece, stroke)))?;
                }
                Style::Dashes => {
                    for piece in pieces {
                        self.dashed(&mut chart, piece, colour)?;
                    }
                }
                Style::Dots => {
                    chart.draw_series(
                        points.map(|p| Circle::new(p, 4 * self.scale, colour.filled())),
                    )?;
                }
                Style::Bars => {
                    let width = 0.8 * placed.bar_pitch / placed.bar_series;
                    let offset = bars_drawn * width - 0.4 * placed.bar_pitch;
                    chart.draw_series(points.map(|(x, y)| {
                        Rectangle::new(
                            [(x + offset, y), (x + offset + width, floor)],
                            colour.filled(),
                        )
                    }))?;
                    bars_drawn += 1.0;
                }
            }
        }
        Ok(())
    }

    fn dashed<B: DrawingBackend>(
        self,
        chart: &mut Chart<B>,
        path: &[Point],
        colour: RGBColor,
    ) -> Drawn<B> {
        let stroke = colour.stroke_width(self.scale * 3 / 2);
        chart.draw_series(DashedLineSeries::new(
            path.to_vec(),
            6 * self.scale,
            4 * self.scale,
            stroke,
        ))?;
        Ok(())
    }

    /// Draws the title and the legend above the axes, where they hide nothing. Returns their height.
    fn heading<B: DrawingBackend>(
        self,
        panel: &Panel,
        series: &[Series],
        area: &Area<B>,
        left: u32,
    ) -> Drawn<B, u32> {
        let write = |text: &str, size, x, y| {
            let (text, font) = (printable(text), self.font(size));
            area.draw_text(&text, &font, self.at(x, y))?;
            Ok(area.estimate_text_size(&text, &font)?.0 / self.scale)
        };
        let (mut x, mut y) = (left + write(&panel.title, 15, left, 4)? + 22, 6);
        for (series, colour) in coloured(series).filter(|(series, _)| !series.name.is_empty()) {
            let width = area.estimate_text_size(&series.name, &self.font(13))?.0 / self.scale;
            if x > left && x + width + 30 > area.dim_in_pixel().0 / self.scale {
                (x, y) = (left, y + LINE_HEIGHT);
            }
            let (across, down) = match series.style {
                Style::Line | Style::Dashes | Style::Band => (0, 5),
                Style::Dots | Style::Bars => (5, 2),
            };
            let corners = [self.at(x + across, y + down), self.at(x + 14, y + 13 - down)];
            area.draw(&Rectangle::new(corners, colour.filled()))?;
            x += 19 + write(&series.name, 13, x + 19, y)? + 16;
        }
        Ok(y + LINE_HEIGHT)
    }
}

fn coloured(series: &[Series]) -> impl Iterator<Item = (&Series, RGBColor)> {
    let (mut colours, mut last) = (COLOURS.into_iter().cycle(), None);
    series.iter().map(move |series| match series.style {
        Style::Dashes => (series, GREY),
        Style::Band => (series, last.unwrap_or(COLOURS[0])),
        _ => (series, *last.insert(colours.next().unwrap_or(INK))),
    })
}

/// Whether a point can be drawn. The bound keeps an axis's span from overflowing.
fn is_finite(&(x, y): &Point) -> bool {
    x.abs() < 1e300 && y.abs() < 1e300
}

/// A panel's contents in the coordinates of its axes.
struct Placed {
    series: Vec<Series>,
    limits: Vec<f64>,
    regions: Vec<Vec<Point>>,
    bar_series: f64,
    /// The least distance between two bars of a series.
    bar_pitch: f64,
}

impl Placed {
    fn new(panel: &Panel) -> Self {
        let along = |axis: usize, v: f64| if panel.logarithmic[axis] { v.log10() } else { v };
        let place = |&(x, y): &Point| (along(0, x), along(1, y));
        let series: Vec<Series> = (panel.series.iter())
            .map(|series| Series {
                points: series.points.iter().map(place).collect(),
                ..series.clone()
            })
            .collect();
        let bars = series.iter().filter(|series| series.style == Style::Bars);
        let gaps =
            bars.clone().flat_map(|bars| bars.points.windows(2)).map(|p| (p[1].0 - p[0].0).abs());
        let pitch = gaps.filter(|&gap| gap > 0.0 && gap < 1e300).reduce(f64::min);
        Self {
            limits: panel
                .limits
                .iter()
                .map(|&y| along(1, y))
                .filter(|&y| is_finite(&(0.0, y)))
                .collect(),
            regions: panel
                .regions
                .iter()
                .map(|r| r.iter().map(place).filter(is_finite).collect())
                .collect(),
            bar_series: bars.count() as f64,
            bar_pitch: pitch.filter(|_| panel.categories.is_empty()).unwrap_or(1.0),
            series,
        }
    }

    /// Axes that cover everything, in a frame of this size.
    fn axes(&self, panel: &Panel, width: f64, height: f64) -> (Axis, Axis) {
        let series = self.series.iter().flat_map(|series| &series.points);
        let points = series.chain(self.regions.iter().flatten()).copied().filter(is_finite);
        let [log_x, log_y] = panel.logarithmic;
        let has_bars = self.bar_series > 0.0;
        let reach = if has_bars { self.bar_pitch / 2.0 } else { 0.0 };
        let xs = points.clone().flat_map(|(x, _)| [x - reach, x + reach]);
        let ys = points.map(|(_, y)| y).chain(self.limits.iter().copied());
        let floor =
            if log_y { ys.clone().reduce(f64::min).map(|y| (y - 0.1).floor()) } else { Some(0.0) };
        let floor = floor.filter(|_| has_bars);
        let mut x = Axis::covering(xs, 0.02, log_x);
        let mut y = Axis::covering(ys.clone().chain(floor), 0.07, log_y);
        if let Some(floor) = floor.filter(|&floor| ys.clone().all(|y| y >= floor)) {
            y.low = floor;
        }
        if !panel.categories.is_empty() {
            (x.low, x.high) = (-0.5, panel.categories.len() as f64 - 0.5);
            x.categories = panel.categories.clone();
        }
        if panel.to_scale {
            x.widen_to(y.span() * width / height);
            y.widen_to(x.span() * height / width);
        }
        (Axis { room: width / 55.0, ..x }, Axis { room: height / 26.0, ..y })
    }
}
