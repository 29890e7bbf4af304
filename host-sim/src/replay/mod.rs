//! A recorded log, put through an estimator to tune its noise.

mod columns;
mod log;
mod table;

use std::path::Path;
use std::{fmt, io};

use anyhow::{Context, Result, ensure};
pub use log::Log;
use mbal::estimate::Estimator;
use mbal::{Real, Status};

use crate::plot::{Figure, Panel};
use crate::run::{Estimate, time_panel, with_band};
use crate::simulation::array;
use crate::with_causes;

/// What an estimator made of a [`Log`]. Print it for each sensor's innovations.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replay {
    /// The log's name.
    pub name: String,
    /// Each row's time, and the estimate after its readings.
    pub estimates: Vec<(f64, Estimate)>,
    /// How many of each sensor's readings were rejected.
    pub rejected: Vec<u32>,
    /// The rows at which the model gave NaN.
    pub not_finite: usize,
    /// The log's last line, if it was left out for being cut short.
    pub cut_line: Option<usize>,
}

impl Log {
    /// Gives an estimator, as it is, each row's readings and then its input.
    pub fn replay<T: Real, const NU: usize, const NY: usize, const NZ: usize>(
        &self,
        estimator: &mut impl Estimator<T, NU, NY, NZ>,
    ) -> io::Result<Replay> {
        let mut replay = || -> Result<Replay> {
            let (sizes, delay) =
                ([self.rows[0].input.len(), self.rows[0].readings.len()], self.delay);
            ensure!(
                sizes == [NU, NY],
                "it has {sizes:?} columns of inputs (`u0`…) and readings (`y0`…), and the estimator takes {:?}",
                [NU, NY]
            );
            ensure!(
                delay.is_finite() && delay >= 0.0,
                "the delay must be finite and not negative: {delay}"
            );
            let (mut estimates, mut not_finite, before) = (Vec::new(), 0, estimator.rejected());
            for (k, row) in self.rows.iter().enumerate() {
                let readings = array(&row.readings).map(T::from_f64);
                let predicted = k.checked_sub(1).map_or(Ok(Status::Solved), |last| {
                    let input = array(&self.input_before(k)).map(T::from_f64);
                    estimator.predict(input, (row.time - self.rows[last].time) as f32)
                });
                let both = predicted.and_then(|status| Ok([status, estimator.correct(readings)?]));
                let both = both.with_context(|| format!("line {}", row.line))?;
                not_finite += usize::from(both.contains(&Status::NotFinite));
                estimates.push((row.time, Estimate::of(estimator, readings)));
            }
            let rejected = (0..NY).map(|i| estimator.rejected()[i] - before[i]).collect();
            Ok(Replay {
                name: self.name.clone(),
                estimates,
                rejected,
                not_finite,
                cut_line: self.cut_line,
            })
        };
        replay().with_context(|| format!("cannot replay {}", self.name)).map_err(with_causes)
    }
}

impl Replay {
    /// The times at which a sensor was read, each with its innovation.
    fn innovations(&self, sensor: usize) -> Vec<(f64, f64)> {
        let all = self.estimates.iter().map(|(time, found)| (*time, found.innovations[sensor]));
        all.filter(|(_, innovation)| innovation.is_finite()).collect()
    }

    /// Writes an SVG or a PNG: each sensor's innovations between lines at two deviations, which
    /// should hold 95% of them, and each entry of the estimate with its band.
    pub fn plot(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let innovations = (0..self.rejected.len()).map(|i| {
            let panel = time_panel(&format!("Innovations of y{i}, in deviations"));
            panel.line("", self.innovations(i)).limit(-2.0).limit(2.0)
        });
        let estimates = || self.estimates.iter().map(|(time, found)| (*time, found));
        let entries = (0..estimates().next().map_or(0, |(_, first)| first.state.len()))
            .map(|i| with_band(time_panel(&format!("z{i}")), i, estimates()));
        let groups: [Vec<Panel>; 2] = [innovations.collect(), entries.collect()];
        let rows = groups.iter().flat_map(|panels| panels.chunks(3));
        rows.fold(Figure::new(&self.name), |figure, row| figure.row(row.to_vec())).save(path)
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} rows", self.name, self.estimates.len())?;
        if self.not_finite > 0 {
            write!(f, ", at {} of which the model gave NaN", self.not_finite)?;
        }
        if let Some(line) = self.cut_line {
            write!(f, "\n  The last line, {line}, is cut short, and was left out.")?;
        }
        write!(f, "\n  sensor  readings  rejected    mean  spread  autocorrelation")?;
        for (i, rejected) in self.rejected.iter().enumerate() {
            let values: Vec<f64> =
                self.innovations(i).into_iter().map(|(_, value)| value).collect();
            let (count, sensor) = (values.len(), format!("y{i}"));
            write!(f, "\n  {sensor:<6}  {count:>8}  {rejected:>8}")?;
            if count > 1 {
                let squares: f64 = values.iter().map(|value| value * value).sum();
                let products: f64 = values.windows(2).map(|pair| pair[0] * pair[1]).sum();
                let (mean, spread) =
                    (values.iter().sum::<f64>() / count as f64, (squares / count as f64).sqrt());
                write!(
                    f,
                    "  {mean:>6.2}  {spread:>6.2}  {:>15.2}",
                    products / squares.max(f64::MIN_POSITIVE)
                )?;
            }
        }
        write!(
            f,
            "\nWhere the noise is right, the innovations' mean is 0, their spread 1, and their autocorrelation 0."
        )
    }
}
