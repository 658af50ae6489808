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

    /// The bound, and whether `figure` meets it.
    pub fn judge(self, figure: Option<&Figure>, unit: &str) -> String {
        let judge = |value| if self.holds(value) { "met" } else { "MISSED" };
        let verdict = figure.map(|figure| verdict(figure, judge));
        format!("{}: {}", self.show(unit), verdict.as_deref().unwrap_or("no figure"))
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

/// As [`show`], with more digits if rounding would carry it across one of `bounds`.
pub fn show_beside(figure: Option<&Figure>, unit: &str, bounds: [Option<Bound>; 2]) -> String {
    let Some(&Figure { value, .. }) = figure else { return show(None, unit) };
    let sides = |value| bounds.map(|bound| bound.map(|bound| bound.holds(value)));
    let texts =
        [rounded(value)].into_iter().chain((1..9).map(|places| format!("{value:.places$}")));
    let digits = rounded(value).len();
    let text = texts
        .filter(|text| text.len() >= digits)
        .find(|text| text.parse().is_ok_and(|shown| sides(shown) == sides(value)));
    format!("{}{unit}", text.unwrap_or_else(|| value.to_string()))
}

/// The least and the greatest round, or a dash.
pub fn show_rounds(figure: Option<&Figure>) -> String {
    let summary = figure.map(Figure::summary);
    summary.map_or_else(|| "-".to_owned(), |s| format!("{} to {}", rounded(s.min), rounded(s.max)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_is_never_rounded_across_its_bound() {
        for (value, bound, expected) in [
            (1.234, Bound::AtLeast(1.0), "1.23"),
            (9.5984, Bound::Between(9.6, 10.0), "9.598"),
            (1.0003, Bound::AtMost(1.0), "1.0003"),
            (0.999, Bound::AtMost(1.0), "1.00"),
            (99.97, Bound::Below(100.0), "99.97"),
        ] {
            let figure = Figure::of([value]);
            assert_eq!(show_beside(Some(&figure), "", [None, Some(bound)]), expected);
        }
    }
}
