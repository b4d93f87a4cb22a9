//! Plots as plain data.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::results::estimate;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Plot {
    /// Tells the plots of one figure apart.
    pub title: Option<String>,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Plot {
    pub fn lines(x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: None, x, y, series }
    }

    pub fn titled(self, title: &str) -> Self {
        Self { title: Some(title.to_owned()), ..self }
    }

    pub fn series(&self, name: &str) -> Result<&Series> {
        let found = self.series.iter().find(|series| series.name == name);
        found.ok_or_else(|| Error(format!("no run gave a figure of {} for {name}", self.y.label)))
    }

    /// Every series but those with these names.
    pub fn except(&self, names: &[&str]) -> Vec<&Series> {
        self.series.iter().filter(|series| !names.contains(&&*series.name)).collect()
    }
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Axis {
    pub label: String,
    pub unit: Option<String>,
    pub log: bool,
}

impl Axis {
    pub fn new(label: &str) -> Self {
        Self { label: label.to_owned(), unit: None, log: false }
    }

    pub fn unit(self, unit: &str) -> Self {
        Self { unit: Some(unit.to_owned()), ..self }
    }

    pub fn log(self) -> Self {
        Self { log: true, ..self }
    }
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Series {
    pub name: String,
    /// In order of `x`.
    pub points: Vec<Point>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
    /// Half the width of the 95% interval of `y`.
    pub ci95: Option<f64>,
}

impl Series {
    /// Samples `(x, y)` with the same `x` become one point: their mean, with its interval.
    pub fn new(name: &str, samples: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let is_finite = |(x, y): &(f64, f64)| x.is_finite() && y.is_finite();
        let mut samples: Vec<_> = samples.into_iter().filter(is_finite).collect();
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let point = |same: &[(f64, f64)]| {
            let (mean, ci95) = estimate(&same.iter().map(|sample| sample.1).collect::<Vec<_>>());
            Some(Point { x: same[0].0, y: mean?, ci95 })
        };
        let points = samples.chunk_by(|a, b| a.0 == b.0).filter_map(point).collect();
        Self { name: name.to_owned(), points }
    }

    /// One series for each name among the samples `(name, x, y)`, in the order of their first.
    pub fn gather(samples: impl IntoIterator<Item = (String, f64, f64)>) -> Vec<Self> {
        let mut groups: Vec<(String, Vec<(f64, f64)>)> = Vec::new();
        for (name, x, y) in samples {
            match groups.iter_mut().find(|group| group.0 == name) {
                Some(group) => group.1.push((x, y)),
                None => groups.push((name, vec![(x, y)])),
            }
        }
        groups.into_iter().map(|(name, samples)| Self::new(&name, samples)).collect()
    }

    pub fn at(&self, x: f64) -> Option<f64> {
        self.points.iter().find(|point| point.x == x).map(|point| point.y)
    }

    /// The values at the least and the greatest `x`.
    pub fn ends(&self) -> Option<(f64, f64)> {
        Some((self.points.first()?.y, self.points.last()?.y))
    }
}
