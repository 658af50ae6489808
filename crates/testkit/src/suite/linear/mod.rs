//! Linearizability: short concurrent histories are recorded from real threads,
//! and [`has_sequential_order`] looks for an order that explains each one.
//!
//! Describe a structure with [`Call`] and [`Object`], and pass it to [`check`].
//!
//! A seed fixes the random choices, but not the schedule, so a failure prints the
//! whole history. The recorder's clock orders operations that do not overlap,
//! which can hide a missing fence: finding those is loom's job.

mod history;
mod maps;
mod record;
mod search;

use std::env;
use std::fmt::{self, Debug, Display};
use std::fs::File;
use std::hash::Hash;
use std::io::{self, Write};

use fastrand::Rng;
pub use history::{Event, History};
pub use maps::MapCall;
#[doc(hidden)]
pub use maps::{
    histories_are_linearizable, histories_with_transactions_are_serializable,
    many_histories_are_linearizable, many_histories_with_transactions_are_serializable,
};
pub use search::{Step, has_sequential_order};

use super::ledger;

/// An operation, with its sequential meaning.
pub trait Call: Clone + Debug + Send + Sync {
    /// All that the structure holds.
    type State: Clone + Debug + Eq + Hash + Send + Sync;
    /// What the operation returns.
    type Output: Clone + Debug + Eq + Send + Sync;

    /// What the operation should do and give.
    fn on_model(&self, state: &mut Self::State) -> Self::Output;
}

/// A concurrent structure under test.
pub trait Object<C: Call>: Sync {
    /// What it holds. No update is running.
    fn state(&self) -> C::State;

    /// A few more calls for the script of history number `round`. `likely` is what
    /// the script so far would leave. Calls start in order, so each tends to
    /// overlap with the next few.
    fn choose(&self, rng: &mut Rng, round: usize, likely: &C::State) -> Vec<C>;

    /// Performs the call, which must take effect before this returns.
    fn perform(&self, call: &C) -> Answer<'_, C::Output>;
}

/// The result of a call.
pub enum Answer<'a, E> {
    /// It is known already.
    Now(E),
    /// It is fixed already, as a snapshot's is, but is read after other calls.
    Later(Box<dyn FnOnce() -> E + 'a>),
}

impl<E> Debug for Answer<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Now(_)) { "Now" } else { "Later" })
    }
}

/// Lets the recorder hold up the running call here. Call it from comparisons.
pub fn interruption_point() {
    ledger::notify(ledger::Event::Compare);
}

/// How many histories were checked.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// All of them.
    pub histories: usize,
    /// Those in which two operations overlapped.
    pub overlapping: usize,
    /// Those in which operations of two different threads did.
    pub parallel: usize,
}

impl Tally {
    /// Asserts that operations overlapped in most histories, as they do on any
    /// machine if they pass through [`interruption_point`].
    #[track_caller]
    pub fn assert_mostly_overlapping(self) {
        assert!(2 * self.overlapping > self.histories, "too little overlap: {self}");
    }
}

impl Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { histories, overlapping, parallel } = self;
        write!(f, "{histories} histories, {overlapping} with overlap, {parallel} across threads")
    }
}

/// How many histories in a row are recorded from one object.
const ROUNDS: usize = 100;

/// Checks at least `wanted` histories of objects from `make`, and prints the tally.
///
/// Given two cores, it goes on until different threads have overlapped in a
/// quarter of that number, which takes longer on a busy machine.
///
/// # Panics
///
/// If a history is not linearizable, or if the threads hardly ever overlap.
pub fn check<C: Call, O: Object<C>>(name: &str, wanted: usize, make: impl Fn() -> O) -> Tally {
    let wanted = wanted * longer();
    let has_cores = std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
    let (mut tally, mut seed) = (Tally::default(), 0);
    while tally.histories < wanted || (has_cores && 4 * tally.parallel < wanted) {
        assert!(tally.histories < 100 * wanted, "{name}: the threads seldom overlap: {tally}");
        for (round, history) in record::record(&make(), seed, ROUNDS).iter().enumerate() {
            assert!(
                history.is_linearizable(),
                "{name}: not linearizable, with seed {seed}, in round {round}, after {tally}\n\
                 {history}"
            );
            tally.histories += 1;
            tally.overlapping += usize::from(history.overlaps().next().is_some());
            tally.parallel += usize::from(history.overlaps().any(|(a, b)| a.thread != b.thread));
        }
        seed += 1;
    }
    report(name, tally);
    tally
}

/// What `cargo xtask verify --longer` multiplies the number of histories by.
fn longer() -> usize {
    env::var("LLX_LONGER").map_or(1, |text| text.parse().expect("LLX_LONGER is a number"))
}

/// Adds `tally` to the file in which `cargo xtask verify` counts histories, if it does.
fn report(name: &str, tally: Tally) {
    let Some(path) = env::var_os("LLX_TALLY") else { return println!("{name}: {tally}") };
    // Past the test harness's capture.
    _ = writeln!(io::stderr(), "{name}: {tally}");
    // One write, so that tests that end together do not mix their lines.
    let line = format!("{} {} {}\n", tally.histories, tally.overlapping, tally.parallel);
    let file = File::options().create(true).append(true).open(path);
    file.and_then(|mut file| file.write_all(line.as_bytes())).expect("LLX_TALLY is writable");
}
