//! One trial: threads fill a memtable, may then read it, and every answer is checked.
//!
//! Entries and probes are made before the clock starts, in the order of their use.

use std::hint::black_box;
use std::{fmt, mem};

use crossbeam_utils::CachePadded;
use fastrand::Rng;

use super::entry::{EntryMaker, id_of};
use super::{Key, Memtable};
use crate::maps::shuffled;
use crate::{Limit, Race, Rate, Result, count, race, watchdog};

/// The entries that a scan takes, unless the table ends first.
const SCAN_LENGTH: u64 = 50;

/// The operations between two looks at the stop flag.
const BATCH: usize = 64;

/// The most probes that a thread draws. It cycles through them.
const PROBES: u64 = 1 << 18;

/// What is timed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Work {
    /// Filling the table, in random order.
    Insert,
    /// Gets of random keys of the full table.
    Get,
    /// Scans from such keys.
    Scan,
}

/// One cell of the benchmark.
#[derive(Clone, Copy, Debug)]
pub struct Workload {
    /// What is timed.
    pub work: Work,
    /// The size of the full table.
    pub entries: u64,
    /// The number of threads.
    pub threads: usize,
    /// When reads stop. Inserts stop when the table is full.
    pub limit: Limit,
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let work = match self.work {
            Work::Insert => "insert",
            Work::Get => "get",
            Work::Scan => "scan",
        };
        write!(f, "{} {work} t={}", count(self.entries), self.threads)
    }
}

pub(super) fn run<M: Memtable>(workload: &Workload, seed: u64) -> Result<f64> {
    let padded = CachePadded::new(M::new());
    let (table, entries) = (&*padded, workload.entries);
    let filling = fill(table, workload, seed);
    let rate = match workload.work {
        Work::Insert => filling,
        Work::Get => read(workload, seed, |probe, id| {
            table.get(probe).is_some_and(|value| id_of(&value) == Some(id))
        })?,
        Work::Scan => read(workload, seed, |probe, id| {
            let found = table.scan(probe.clone()).take(SCAN_LENGTH as usize);
            found.map(|entry| black_box(entry).0.sequence).eq(id..entries.min(id + SCAN_LENGTH))
        })?,
    };
    validate(table, entries)?;
    // The process is about to exit, and a large map is slow to drop.
    mem::forget(padded);
    Ok(rate.mops())
}

fn fill(table: &impl Memtable, workload: &Workload, seed: u64) -> Rate {
    let ids = shuffled(workload.entries, seed);
    let workers = ids.chunks(ids.len().div_ceil(workload.threads)).map(|ids| {
        move |race: &Race| {
            let (mut maker, mut entries) = (EntryMaker::new(workload.entries), Vec::new());
            watchdog::each(ids, |id| entries.push(maker.entry(id.into())));
            race.run(|| {
                for (key, value) in entries.drain(..) {
                    table.insert(key, value);
                    watchdog::beat();
                }
                ids.len() as u64
            })
        }
    });
    // One batch is all of a thread's share.
    Rate::total(race(Limit::Operations(1), workers))
}

/// `is_right` does one operation from the probe of an id, and judges its answer.
fn read(
    workload: &Workload,
    seed: u64,
    is_right: impl Fn(&Key, u64) -> bool + Sync,
) -> Result<Rate> {
    let (mut rng, is_right) = (Rng::with_seed(!seed), &is_right);
    let workers = (0..workload.threads).map(|_| {
        let mut rng = rng.fork();
        move |race: &Race| {
            let mut maker = EntryMaker::new(workload.entries);
            let ids = (0..PROBES.min(4 * workload.entries)).map(|_| rng.u64(..workload.entries));
            let probes = ids.map(|id| (maker.probe(id), id)).inspect(|_| watchdog::beat());
            let probes = Vec::from_iter(probes);
            let (mut probes, mut wrong) = (probes.iter().cycle(), None);
            let rate = race.run(|| {
                for (probe, id) in probes.by_ref().take(BATCH) {
                    if !is_right(probe, *id) {
                        wrong = Some(*id);
                    }
                }
                watchdog::beat();
                BATCH as u64
            });
            wrong.map_or(Ok(rate), |id| Err(format!("wrong answer from key {id}")))
        }
    });
    Ok(Rate::total(race(workload.limit, workers).into_iter().collect::<Result<Vec<_>>>()?))
}

/// Writes a tombstone over one key. Then checks that the table has each entry once, in
/// order, and has that flag.
fn validate(table: &impl Memtable, entries: u64) -> Result {
    let (mut maker, deleted) = (EntryMaker::new(entries), entries / 2);
    let (key, value) = maker.entry(deleted);
    table.insert(Key { is_tombstone: true, ..key }, value);

    let mut found = table.scan(Key { bytes: [].into(), ..maker.probe(0) });
    for id in 0..entries {
        match found.next() {
            Some(entry) if entry != maker.entry(id) => return Err(format!("entry {id} is wrong")),
            Some((key, _)) if key.is_tombstone != (id == deleted) => {
                return Err(format!("key {id} has the wrong flag"));
            }
            Some(_) => watchdog::beat(),
            None => return Err(format!("entry {id} is missing")),
        }
    }
    found.next().map_or(Ok(()), |(key, _)| Err(format!("{key:?} is one too many")))
}
