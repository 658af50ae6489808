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

/// A quantity in each round of a plan. Arithmetic is done on the medians, and
/// also round by round, which shows how far noise could move the result.
#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    /// The median, or what was computed from medians.
    pub value: f64,
    /// The same from each round alone.
    pub rounds: Vec<f64>,
}

impl Figure {
    /// A measured figure. Panics if there are no rounds.
    pub fn of(rounds: impl IntoIterator<Item = f64>) -> Self {
        let rounds: Vec<_> = rounds.into_iter().collect();
        Self { value: Summary::of(rounds.iter().copied()).median, rounds }
    }

    /// The value, with the extremes of the rounds.
    pub fn summary(&self) -> Summary {
        Summary { median: self.value, ..Summary::of(self.rounds.iter().copied()) }
    }

    /// A function of this figure.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |own, _| function(own))
    }

    /// A function of this figure and another from the same plan.
    pub fn zip(&self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let rounds = self.rounds.iter().zip(&other.rounds).map(|(&a, &b)| function(a, b));
        Self { value: function(self.value, other.value), rounds: rounds.collect() }
    }

    /// The ratio of two figures, if both were measured.
    pub fn ratio(figure: Option<Self>, baseline: Option<Self>) -> Option<Self> {
        Some(figure?.zip(&baseline?, |a, b| a / b))
    }

    /// The geometric mean, if every figure was measured. It reads them all either way.
    pub fn mean(figures: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        let figures = Self::all(figures)?;
        let exponent = 1.0 / figures.len() as f64;
        let product = figures.into_iter().reduce(|a, b| a.zip(&b, |a, b| a * b))?;
        Some(product.map(|product| product.powf(exponent)))
    }

    /// The figure of least value, on the same terms as [`mean`](Self::mean).
    pub fn least(figures: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        Self::all(figures)?.into_iter().min_by(|a, b| a.value.total_cmp(&b.value))
    }

    /// The figure of greatest value, on the same terms as [`mean`](Self::mean).
    pub fn greatest(figures: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        Self::all(figures)?.into_iter().max_by(|a, b| a.value.total_cmp(&b.value))
    }

    fn all(figures: impl IntoIterator<Item = Option<Self>>) -> Option<Vec<Self>> {
        // Reading a figure may be what adds its job to a plan, so none is skipped.
        Vec::from_iter(figures).into_iter().collect()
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
    fn a_ratio_is_of_the_medians_and_its_range_is_of_the_rounds() {
        let [a, b] = [[2.0, 9.0, 8.0], [2.0, 1.0, 4.0]].map(|rounds| Some(Figure::of(rounds)));
        let summary = Figure::ratio(a, b).unwrap().summary();
        assert_eq!(summary, Summary { median: 4.0, min: 1.0, max: 9.0 });
    }

    #[test]
    fn a_mean_needs_every_figure() {
        let [two, eight] = [2.0, 8.0].map(|value| Some(Figure::of([value])));
        assert_eq!(Figure::mean([two.clone(), eight]), Some(Figure::of([4.0])));
        assert_eq!(Figure::mean([two, None]), None);
    }

    #[test]
    fn any_number_of_samples_has_a_median() {
        assert_eq!(Summary::of([3.0]).median, 3.0);
        assert_eq!(Summary::of([8.0, 1.0, 2.0, 4.0]).median, 3.0);
    }
}
