//! Charts: a grid of small panels, one for each workload.

#[cfg(feature = "plots")]
mod svg;

use crate::{Result, Summary};

/// How the panels show their series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// A bar for each series, from its first point.
    Bars,
    /// A line for each series, over the number of threads.
    Lines,
}

/// One contender's figures in a panel.
#[derive(Clone, Debug)]
pub struct Series {
    /// The contender.
    pub name: String,
    /// Whether it stands out from the others.
    pub is_marked: bool,
    /// Numbers of threads, with their figures. There are none if it failed.
    pub points: Vec<(usize, Summary)>,
}

/// The series of one workload, on a scale of their own that starts at zero.
#[derive(Clone, Debug)]
pub struct Panel {
    /// The workload.
    pub title: String,
    /// The contenders, from the top.
    pub series: Vec<Series>,
}

impl Panel {
    /// A panel of bars: for each, its name, whether it is marked, and its figure.
    pub fn bars<'a>(
        title: String,
        bars: impl IntoIterator<Item = (&'a str, bool, Option<Summary>)>,
    ) -> Self {
        let series = bars.into_iter().map(|(name, is_marked, summary)| {
            let summary = summary.filter(|summary| summary.median.is_finite());
            let points = summary.map(|summary| (0, summary)).into_iter().collect();
            Series { name: name.to_owned(), is_marked, points }
        });
        Self { title, series: series.collect() }
    }
}

/// A picture.
#[derive(Clone, Debug)]
pub struct Chart {
    /// What is shown, with its unit.
    pub title: String,
    /// How it was measured.
    pub note: String,
    /// Bars or lines.
    pub style: Style,
    /// The panels, in rows of up to four.
    pub panels: Vec<Panel>,
}

impl Chart {
    /// The picture. `None` if it has no panel, or without the `plots` feature.
    pub fn to_svg(&self) -> Result<Option<String>> {
        #[cfg(feature = "plots")]
        if !self.panels.is_empty() {
            return svg::draw(self).map(Some).map_err(|error| format!("cannot plot: {error}"));
        }
        Ok(None)
    }
}
