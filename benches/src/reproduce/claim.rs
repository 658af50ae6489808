//! One claim of the thesis, with our figure and the verdict that follows.

use llx_harness::{Figure, cores};

use crate::verdict::{self, Bound};

/// The share of a quoted speed-up that counts as reproducing it, and of a
/// rival's speed that counts as matching it.
const CLOSE: f64 = 0.9;

#[derive(Default)]
pub struct Claim {
    thesis: &'static str,
    measure: String,
    figure: Option<Figure>,
    unit: &'static str,
    test: Option<Bound>,
    /// What a figure that fails the test must meet to point the same way.
    direction: Option<Bound>,
    /// Why the figure, if there is one, cannot settle the claim.
    obstacle: Option<String>,
}

impl Claim {
    pub fn new(thesis: &'static str) -> Self {
        Self { thesis, ..Self::default() }
    }

    pub fn figure(
        self,
        measure: impl ToString,
        figure: Option<Figure>,
        unit: &'static str,
    ) -> Self {
        Self { measure: measure.to_string(), figure, unit, ..self }
    }

    pub fn ratio(self, measure: impl ToString, figure: Option<Figure>) -> Self {
        self.figure(measure, figure, "×")
    }

    pub fn test(self, bound: Bound) -> Self {
        Self { test: Some(bound), ..self }
    }

    pub fn weaker_if(self, bound: Bound) -> Self {
        Self { direction: Some(bound), ..self }
    }

    /// The thesis says only that the ratio is above 1.
    pub fn ahead(self) -> Self {
        self.test(Bound::Above(1.0))
    }

    /// The thesis says that the ratio is about 1, or more.
    pub fn level(self) -> Self {
        self.test(Bound::AtLeast(CLOSE))
    }

    /// The thesis quotes a ratio above 1.
    pub fn quoted(self, ratio: f64) -> Self {
        let least = (100.0 * CLOSE * ratio).round() / 100.0;
        self.test(Bound::AtLeast(least)).weaker_if(Bound::Above(1.0))
    }

    pub fn untested(self, why: impl ToString) -> Self {
        Self { obstacle: self.obstacle.or(Some(why.to_string())), ..self }
    }

    /// The claim is about this many hardware threads.
    pub fn needs_cores(self, count: usize) -> Self {
        if cores() >= count {
            return self;
        }
        self.untested(format!("needs {count} hardware threads, and there are {}", cores()))
    }

    fn verdict(&self) -> String {
        if let Some(obstacle) = &self.obstacle {
            return format!("untested: {obstacle}");
        }
        let Some((figure, test)) = self.figure.as_ref().zip(self.test) else {
            return "untested: a trial failed, or a contender is not in this build".to_owned();
        };
        verdict::verdict(figure, |value| {
            if test.holds(value) {
                "reproduced"
            } else if self.direction.is_some_and(|direction| direction.holds(value)) {
                "weaker"
            } else {
                "NOT reproduced"
            }
        })
    }

    pub fn cells(&self) -> [String; 6] {
        [
            self.thesis.to_owned(),
            self.measure.clone(),
            verdict::show_beside(self.figure.as_ref(), self.unit, [self.test, self.direction]),
            verdict::show_rounds(self.figure.as_ref()),
            self.test.map(|test| test.show(self.unit)).unwrap_or_default(),
            self.verdict(),
        ]
    }
}
