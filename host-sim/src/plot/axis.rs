//! An axis's range and ticks. A logarithmic axis holds the logarithms of its values.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::text::printable;

#[derive(Clone)]
pub(super) struct Axis {
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
    pub categories: Vec<String>,
    /// About how many ticks there is room for.
    pub room: f64,
}

impl Axis {
    /// Covers finite values, with a margin.
    pub fn covering(values: impl Iterator<Item = f64>, margin: f64, logarithmic: bool) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(a, b), v| (a.min(v), b.max(v)));
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let size = low.abs().max(high.abs());
        let flat = high - low <= 1e-9 * size.max(1e-21);
        let margin = if flat { (0.1 * size).max(0.5) } else { margin * (high - low) };
        Self { low: low - margin, high: high + margin, logarithmic, categories: vec![], room: 5.0 }
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// Grows about the middle to at least this span.
    pub fn widen_to(&mut self, span: f64) {
        let extra = (span - self.span()).max(0.0) / 2.0;
        (self.low, self.high) = (self.low - extra, self.high + extra);
    }

    fn ticks(&self) -> Vec<f64> {
        if !self.categories.is_empty() {
            return (0..self.categories.len()).map(|place| place as f64).collect();
        }
        if !self.logarithmic {
            return round_numbers(self.low, self.high, self.room);
        }
        let decades = self.low.floor() as i32..=self.high.ceil() as i32;
        let ticks: Vec<f64> = if self.span() < 0.7 {
            let values = round_numbers(10f64.powf(self.low), 10f64.powf(self.high), self.room);
            values.into_iter().map(f64::log10).collect()
        } else if self.span() * 2.5 < self.room {
            decades.flat_map(|k| [1.0, 2.0, 5.0].map(|m: f64| f64::from(k) + m.log10())).collect()
        } else {
            let stride = (self.span() / self.room).ceil().max(1.0) as i32;
            decades.filter(|k| k % stride == 0).map(f64::from).collect()
        };
        ticks.into_iter().filter(|tick| (self.low..=self.high).contains(tick)).collect()
    }
}

/// The multiples of 1, 2 or 5 times a power of ten that fall in a range, about `count` of them.
fn round_numbers(low: f64, high: f64, count: f64) -> Vec<f64> {
    let least = (high - low) / count.max(2.5);
    let power = 10f64.powf(least.log10().floor());
    let step = power * [1.0, 2.0, 5.0].into_iter().find(|m| m * power >= least).unwrap_or(10.0);
    let first = (low / step).ceil();
    (0..50).map(|k| (first + f64::from(k)) * step).take_while(|tick| *tick <= high).collect()
}

fn short(value: f64) -> String {
    // Rounding drops the noise of the arithmetic above, and adding zero drops the sign of −0.
    let value = format!("{value:.9e}").parse().unwrap_or(value) + 0.0;
    let plain = value == 0.0 || (1e-3..1e5).contains(&value.abs());
    if plain { format!("{value}") } else { format!("{value:e}") }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + ((value - self.low) / self.span() * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        match self.categories.get(*value as usize) {
            Some(name) => printable(name),
            None => short(if self.logarithmic { 10f64.powf(*value) } else { *value }),
        }
    }
}
