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
}

/// Its entry in the closing summary.
impl fmt::Display for Finished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:7.1} s  {}", self.time.as_secs_f64(), self.title)?;
        match &self.outcome {
            Outcome::Passed => Ok(()),
            Outcome::Failed(_) => write!(f, ": FAILED"),
            Outcome::Skipped(reason) => write!(f, ": SKIPPED\n{:13}{reason}", ""),
        }
    }
}

/// The last words of a run that did not fail.
pub fn verdict(results: &[Finished], deny_skips: bool) -> Result<String> {
    let (mut failures, mut skipped) = (Vec::new(), 0);
    for Finished { title, outcome, .. } in results {
        match outcome {
            Outcome::Passed => {}
            Outcome::Failed(error) => failures.push(format!("{title}: {error}")),
            Outcome::Skipped(reason) if deny_skips => {
                failures.push(format!("{title}: skipped under --deny-skips: {reason}"));
            }
            Outcome::Skipped(_) => skipped += 1,
        }
    }
    match skipped {
        _ if !failures.is_empty() => Err(failures.join("\n").into()),
        0 => Ok("every step passed".into()),
        _ => Ok(format!("{} passed, {skipped} SKIPPED", results.len() - skipped)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_skipped_step_never_counts_as_passed() {
        let finished = |outcome| Finished { title: "old".into(), time: Duration::ZERO, outcome };
        let results = [Outcome::Passed, Outcome::Skipped("get it".into())].map(finished);
        assert_eq!(verdict(&results[..1], true).unwrap(), "every step passed");
        assert_eq!(verdict(&results, false).unwrap(), "1 passed, 1 SKIPPED");
        assert!(verdict(&results, true).unwrap_err().to_string().ends_with("get it"));
        assert!(results[1].to_string().contains("SKIPPED"));
    }
}
