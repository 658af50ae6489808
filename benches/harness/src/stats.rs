//! What is reported of a figure's trials.

/// The median and the extremes of some samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    /// The middle sample, or the mean of the middle two.
    pub median: f64,
    /// The least sample.
    pub min: f64,
    /// The greatest sample.
    pub max: f64,
}

impl Summary {
    /// Summarises `samples`. Panics if there are none.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted: Vec<_> = samples.into_iter().collect();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len().checked_sub(1).expect("there is a sample");
        let median = sorted[last / 2].midpoint(sorted[last.div_ceil(2)]);
        Self { median, min: sorted[0], max: sorted[last] }
    }

    /// The distance between the extremes, as a percentage of the median.
    pub fn spread(&self) -> String {
        format!("{:.0}%", 100.0 * (self.max - self.min) / self.median)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlier_shows_in_the_spread_and_not_in_the_median() {
        let summary = Summary::of([4.0, 1.0, 21.0, 5.0, 6.0]);
        assert_eq!(summary, Summary { median: 5.0, min: 1.0, max: 21.0 });
        assert_eq!(summary.spread(), "400%");
    }

    #[test]
    fn any_number_of_samples_has_a_median() {
        assert_eq!(Summary::of([3.0]).median, 3.0);
        assert_eq!(Summary::of([8.0, 1.0, 2.0, 4.0]).median, 3.0);
    }
}
