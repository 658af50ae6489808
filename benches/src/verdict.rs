//! Figures held against bounds.

use llx_harness::{Figure, rounded};

/// What a figure should be.
#[derive(Clone, Copy, Debug)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
    Above(f64),
    Below(f64),
    /// From the first to the second.
    Between(f64, f64),
}

impl Bound {
    pub fn holds(self, value: f64) -> bool {
        match self {
            Self::AtLeast(least) => value >= least,
            Self::AtMost(most) => value <= most,
            Self::Above(floor) => value > floor,
            Self::Below(ceiling) => value < ceiling,
            Self::Between(least, most) => (least..=most).contains(&value),
        }
    }

    pub fn show(self, unit: &str) -> String {
        match self {
            Self::AtLeast(least) => format!("≥ {least}{unit}"),
            Self::AtMost(most) => format!("≤ {most}{unit}"),
            Self::Above(floor) => format!("> {floor}{unit}"),
            Self::Below(ceiling) => format!("< {ceiling}{unit}"),
            Self::Between(least, most) => format!("{least} to {most}{unit}"),
        }
    }
}

/// What `judge` makes of a figure, with how many rounds taken alone agree.
pub fn verdict(figure: &Figure, judge: impl Fn(f64) -> &'static str) -> String {
    let verdict = judge(figure.value);
    let agreeing = figure.rounds.iter().filter(|&&round| judge(round) == verdict).count();
    format!("{verdict} ({agreeing}/{})", figure.rounds.len())
}

/// A figure's value, or a dash.
pub fn show(figure: Option<&Figure>, unit: &str) -> String {
    figure.map_or_else(|| "-".to_owned(), |figure| format!("{}{unit}", rounded(figure.value)))
}

/// The least and the greatest round, or a dash.
pub fn show_rounds(figure: Option<&Figure>) -> String {
    let summary = figure.map(Figure::summary);
    summary.map_or_else(|| "-".to_owned(), |s| format!("{} to {}", rounded(s.min), rounded(s.max)))
}
