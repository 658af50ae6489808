//! Runs every trial in a fresh process, so that none inherits another's heap,
//! garbage or threads.
//!
//! The program starts itself again with the same arguments, and with
//! `LLX_TRIAL=JOB:ROUND` in the environment. The copy builds the same [`Plan`],
//! and its [`Plan::run`] does that one trial, prints the figures and exits. So
//! a program runs one plan, and what it does before that must be cheap and
//! depend only on its arguments.

use std::io::{self, Read};
use std::ops::Index;
use std::process::{self, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, fmt, panic, thread};

use indicatif::{ProgressBar, ProgressStyle};

use crate::alloc::Allocator;
use crate::{Figure, Named, Result, Summary, cores, parse, watchdog};

const TRIAL: &str = "LLX_TRIAL";
const FIGURES: &str = "figures:";

/// The flags that every benchmark takes.
#[derive(clap::Args, Debug)]
pub struct SettingsFlags {
    /// Trials of each figure, whose median is reported
    #[arg(long, global = true, value_name = "N", default_value = "5")]
    #[arg(value_parser = |text: &str| parse::whole(text, 1..=1000))]
    trials: u64,
    /// Length of a timed trial [default: 0.25; `reproduce` 0.1]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    duration: Option<Duration>,
    /// Overrun after which a trial counts as hung
    /// [default: by its size, or 2 s in which a map finishes no operation]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    #[arg(verbatim_doc_comment)]
    timeout: Option<Duration>,
    /// `mimalloc`, if it was built in, or `system`
    #[arg(long, global = true, value_name = "NAME", default_value = Allocator::ALL[0].name())]
    #[arg(value_parser = |text: &str| parse::choice(text, Allocator::ALL, Allocator::name))]
    allocator: Allocator,
}

fn seconds(text: &str) -> Result<Duration> {
    parse::number(text, 0.001..=1e6).map(Duration::from_secs_f64)
}

/// How the trials of a benchmark are run.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// How often each job runs.
    pub trials: u64,
    /// How long a timed trial works.
    pub duration: Duration,
    /// How long a trial may overrun, if the user has said.
    pub timeout: Option<Duration>,
    /// The allocator of every trial.
    pub allocator: Allocator,
    is_duration_given: bool,
}

impl From<SettingsFlags> for Settings {
    fn from(SettingsFlags { trials, duration, timeout, allocator }: SettingsFlags) -> Self {
        let is_duration_given = duration.is_some();
        let duration = duration.unwrap_or(Duration::from_millis(250));
        Self { trials, duration, timeout, allocator, is_duration_given }
    }
}

impl Settings {
    /// These settings with another default for `--duration`.
    pub fn or_duration(self, duration: Duration) -> Self {
        if self.is_duration_given { self } else { Self { duration, ..self } }
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (trials, allocator, cores) = (self.trials, self.allocator.name(), cores());
        write!(f, "Medians of {trials} trials; allocator: {allocator}; cores: {cores}.")?;
        if cfg!(debug_assertions) {
            write!(f, " This is a debug build, so its times mean nothing.")?;
        }
        Ok(())
    }
}

/// Why a job has no figures.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// A trial was killed after this long.
    Hung(Duration),
    /// A trial crashed or found a wrong result, and said this.
    Failed(String),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hung(time) => write!(f, "still running after {:.1} s", time.as_secs_f64()),
            Self::Failed(message) => f.write_str(message),
        }
    }
}

/// A summary of each figure that a job's trials returned.
pub type Outcome = std::result::Result<Vec<Summary>, Failure>;

/// Names a job's [`Outcome`] in the [`Results`].
#[derive(Clone, Copy, Debug)]
pub struct JobId(usize);

struct Job<'a> {
    label: String,
    size: u64,
    trial: Box<dyn Fn(u64) -> Result<Vec<f64>> + 'a>,
}

/// The jobs of one benchmark.
pub struct Plan<'a> {
    settings: Settings,
    jobs: Vec<Job<'a>>,
}

impl<'a> Plan<'a> {
    /// An empty plan.
    pub fn new(settings: Settings) -> Self {
        Self { settings, jobs: Vec::new() }
    }

    /// Adds a job. `trial` takes a seed, which is the same for all the jobs of
    /// a round, and returns its figures. `size` is roughly how many untimed
    /// operations it does, and sets how long it may take. Add the jobs that
    /// will be compared next to each other.
    pub fn add<const N: usize>(
        &mut self,
        label: String,
        size: u64,
        trial: impl Fn(u64) -> Result<[f64; N]> + 'a,
    ) -> JobId {
        self.jobs.push(Job { label, size, trial: Box::new(move |seed| Ok(trial(seed)?.into())) });
        JobId(self.jobs.len() - 1)
    }

    /// Runs the jobs in rounds, one trial of each in turn, so that a noisy
    /// spell falls on all alike. A job that fails once is not run again.
    pub fn run(self) -> Result<Results> {
        if let Ok(trial) = env::var(TRIAL) {
            self.run_here(&trial);
        }
        let bar = ProgressBar::new(self.settings.trials * self.jobs.len() as u64);
        let template = "{elapsed_precise} [{bar:24}] {pos}/{len} {wide_msg}";
        bar.set_style(ProgressStyle::with_template(template).unwrap().progress_chars("=> "));

        let mut samples = vec![Ok(Vec::new()); self.jobs.len()];
        for round in 0..self.settings.trials {
            if bar.is_hidden() {
                eprintln!("round {} of {}", round + 1, self.settings.trials);
            }
            for (index, (job, samples)) in self.jobs.iter().zip(&mut samples).enumerate() {
                bar.set_message(job.label.clone());
                if let Ok(trials) = samples {
                    let trial = self.run_apart(index, round);
                    match trial.map_err(|error| format!("cannot run a trial: {error}"))? {
                        Ok(figures) => trials.push(figures),
                        Err(failure) => *samples = Err(failure),
                    }
                }
                bar.inc(1);
            }
        }
        bar.finish_and_clear();

        let records = self.jobs.into_iter().zip(samples).map(|(job, samples)| {
            let figures = samples.map(|trials: Vec<Vec<f64>>| {
                let figure = |index| Figure::of(trials.iter().map(|trial| trial[index]));
                Vec::from_iter((0..trials[0].len()).map(figure))
            });
            let outcome = figures.clone().map(|all| all.iter().map(Figure::summary).collect());
            Record { label: job.label, outcome, figures: figures.unwrap_or_default() }
        });
        Ok(Results(records.collect()))
    }

    fn run_here(&self, trial: &str) -> ! {
        // The other threads might wait for ever for the one that panicked.
        panic::set_hook(Box::new(|panic| {
            eprintln!("{panic}");
            process::exit(101);
        }));
        watchdog::start(self.settings.timeout);
        let figures = trial
            .split_once(':')
            .and_then(|(job, round)| {
                self.jobs.get(job.parse::<usize>().ok()?).zip(round.parse().ok())
            })
            .ok_or_else(|| format!("{TRIAL}={trial} names no JOB:ROUND of this plan"))
            .and_then(|(job, round)| (job.trial)(round));
        match &figures {
            Ok(figures) => {
                let figures: Vec<_> = figures.iter().map(f64::to_string).collect();
                println!("{FIGURES} {}", figures.join(" "));
            }
            Err(error) => eprintln!("{error}"),
        }
        process::exit(figures.is_err().into());
    }

    fn run_apart(
        &self,
        job: usize,
        round: u64,
    ) -> io::Result<std::result::Result<Vec<f64>, Failure>> {
        let mut command = Command::new(env::current_exe()?);
        command.args(env::args_os().skip(1)).env(TRIAL, format!("{job}:{round}"));
        self.settings.allocator.select_for(&mut command);
        let by_size = Duration::from_secs(5) + Duration::from_micros(10 * self.jobs[job].size);
        // A trial may time its operations one by one afterwards, for less long.
        supervise(command, 2 * self.settings.duration + self.settings.timeout.unwrap_or(by_size))
    }
}

impl fmt::Debug for Plan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.jobs.iter().map(|job| &job.label)).finish()
    }
}

/// Runs a trial's process and reads its figures.
fn supervise(
    mut command: Command,
    timeout: Duration,
) -> io::Result<std::result::Result<Vec<f64>, Failure>> {
    let (mut reader, writer) = io::pipe()?;
    let mut child =
        command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).spawn()?;
    // It holds the pipe's write end, which would keep the reader waiting.
    drop(command);
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut bytes = Vec::new();
        sender.send(reader.read_to_end(&mut bytes).map(|_| bytes))
    });
    let Ok(bytes) = receiver.recv_timeout(timeout) else {
        child.kill()?;
        child.wait()?;
        return Ok(Err(Failure::Hung(timeout)));
    };
    let status = child.wait()?;
    let output = String::from_utf8_lossy(&bytes?).into_owned();
    let figures = output.lines().find_map(|line| {
        line.strip_prefix(FIGURES)?.split_whitespace().map(|word| word.parse().ok()).collect()
    });
    Ok(figures.filter(|_| status.success()).ok_or_else(|| {
        let said = output.lines().take(3).map(|line| format!("{line} ")).collect::<String>();
        Failure::Failed(format!("{said}({status})"))
    }))
}

/// The outcome of every job, by [`JobId`]. It displays as a list of the failures.
#[derive(Debug)]
pub struct Results(Vec<Record>);

#[derive(Debug)]
struct Record {
    label: String,
    outcome: Outcome,
    figures: Vec<Figure>,
}

impl Results {
    /// The median of a job's first figure, unless it failed.
    pub fn median(&self, job: JobId) -> Option<f64> {
        self[job].as_ref().ok().map(|figures| figures[0].median)
    }

    /// A job's figures, round by round. There are none if it failed.
    pub fn figures(&self, job: JobId) -> &[Figure] {
        &self.0[job.0].figures
    }

    /// Fails if one of `jobs` did. A peer may fail; our own code may not.
    pub fn require(&self, jobs: impl IntoIterator<Item = JobId>) -> Result {
        match jobs.into_iter().find(|&job| self[job].is_err()) {
            Some(job) => Err(format!("{} failed", self.0[job.0].label)),
            None => Ok(()),
        }
    }
}

impl Index<JobId> for Results {
    type Output = Outcome;

    fn index(&self, job: JobId) -> &Outcome {
        &self.0[job.0].outcome
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|Record { label, outcome, .. }| match outcome {
            Ok(_) => Ok(()),
            Err(failure) => writeln!(f, "No figure for {label}: {failure}"),
        })
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn shell(script: &str, timeout: Duration) -> std::result::Result<Vec<f64>, Failure> {
        let mut command = Command::new("sh");
        command.args(["-c", script]);
        supervise(command, timeout).unwrap()
    }

    #[test]
    fn figures_are_read_from_among_other_output() {
        assert_eq!(shell("echo hello; echo figures: 1.5 2", Duration::MAX), Ok(vec![1.5, 2.0]));
    }

    #[test]
    fn a_crash_gets_no_figure_even_if_it_printed_one() {
        let failure = shell("echo oops >&2; echo figures: 1; exit 3", Duration::MAX).unwrap_err();
        assert!(failure.to_string().starts_with("oops"), "{failure}");
    }

    #[test]
    fn a_hang_is_cut_short() {
        let timeout = Duration::from_millis(10);
        assert_eq!(shell("exec sleep 1000", timeout), Err(Failure::Hung(timeout)));
    }
}
