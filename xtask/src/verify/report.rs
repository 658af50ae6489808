//! What became of each step, and of the run.

use std::fmt;
use std::time::Duration;

use crate::Result;

pub enum Outcome {
    Passed,
    /// With the error.
    Failed(String),
    /// With what is missing, and how to get it.
    Skipped(String),
}

pub struct Finished {
    pub title: String,
    pub time: Duration,
    pub outcome: Outcome,
    /// The name and the reason of each of its tests that lacked a tool.
    pub skipped_tests: Vec<String>,
}

/// Its entry in the closing summary.
impl fmt::Display for Finished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:7.1} s  {}", self.time.as_secs_f64(), self.title)?;
        match &self.outcome {
            Outcome::Passed => Ok(()),
            Outcome::Failed(_) => write!(f, ": FAILED"),
            Outcome::Skipped(reason) => write!(f, ": SKIPPED\n{:13}{reason}", ""),
        }?;
        self.skipped_tests.iter().try_for_each(|test| write!(f, "\n{:13}SKIPPED {test}", ""))
    }
}

/// The last words of a run that did not fail.
pub fn verdict(results: &[Finished], deny_skips: bool) -> Result<String> {
    let (mut failures, mut skipped) = (Vec::new(), 0);
    for Finished { title, outcome, skipped_tests, .. } in results {
        if deny_skips {
            let denied = |test| format!("{title}: a test was skipped under --deny-skips: {test}");
            failures.extend(skipped_tests.iter().map(denied));
        }
        match outcome {
            Outcome::Passed => {}
            Outcome::Failed(error) => failures.push(format!("{title}: {error}")),
            Outcome::Skipped(reason) if deny_skips => {
                failures.push(format!("{title}: skipped under --deny-skips: {reason}"));
            }
            Outcome::Skipped(_) => skipped += 1,
        }
    }
    if !failures.is_empty() {
        return Err(failures.join("\n").into());
    }
    let steps = match skipped {
        0 => "every step passed".into(),
        _ => format!("{} passed, {skipped} SKIPPED", results.len() - skipped),
    };
    Ok(match results.iter().map(|step| step.skipped_tests.len()).sum::<usize>() {
        0 => steps,
        1 => format!("{steps}; 1 test was SKIPPED"),
        tests => format!("{steps}; {tests} tests were SKIPPED"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finished(outcome: Outcome) -> Finished {
        Finished { title: "old".into(), time: Duration::ZERO, outcome, skipped_tests: Vec::new() }
    }

    #[test]
    fn a_skipped_test_is_shown_and_counted() {
        let skipped_tests = vec!["leaks: no valgrind".into()];
        let results = [Finished { skipped_tests, ..finished(Outcome::Passed) }];
        assert!(results[0].to_string().ends_with("SKIPPED leaks: no valgrind"));
        assert_eq!(verdict(&results, false).unwrap(), "every step passed; 1 test was SKIPPED");
        assert!(verdict(&results, true).unwrap_err().to_string().ends_with("no valgrind"));
    }

    #[test]
    fn a_skipped_step_never_counts_as_passed() {
        let results = [Outcome::Passed, Outcome::Skipped("get it".into())].map(finished);
        assert_eq!(verdict(&results[..1], true).unwrap(), "every step passed");
        assert_eq!(verdict(&results, false).unwrap(), "1 passed, 1 SKIPPED");
        assert!(verdict(&results, true).unwrap_err().to_string().ends_with("get it"));
        assert!(results[1].to_string().contains("SKIPPED"));
    }
}
