//! Histories of maps.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use super::{Answer, Call, Object, check};
use crate::suite::Config;
use crate::suite::hostile::atomic_op;
use crate::suite::ledger::Ledger;
use crate::suite::script::compound_op;
use crate::{ALL, Boxed, Entry, Model, Op};

/// An atomic operation on a map.
#[derive(Clone, Copy, Debug)]
pub enum MapCall {
    /// Performed under a pin of its own.
    Direct(Op),
    /// A read of a snapshot. Only taking the snapshot is timed; it is read later.
    OfSnapshot(Op),
}

impl Call for MapCall {
    type State = Model;
    type Output = Vec<Entry>;

    fn on_model(&self, model: &mut Model) -> Vec<Entry> {
        let (Self::Direct(op) | Self::OfSnapshot(op)) = self;
        op.on_model(model)
    }
}

/// A map whose keys are mostly below `keys`.
struct Small<'a, 'c> {
    map: Boxed<'a>,
    keys: u64,
    /// Whether batches and transactions are among the calls.
    transacts: bool,
    /// Counts the snapshots that were read while a view of the map was aged.
    aged_reads: &'c AtomicUsize,
}

impl Object<MapCall> for Small<'_, '_> {
    fn state(&self) -> Model {
        Model::from_iter(self.map.entries())
    }

    fn choose(&self, rng: &mut Rng, round: usize, likely: &Model) -> Vec<MapCall> {
        let (key, value) = (rng.u64(..self.keys), rng.u64(..1_000));
        // The map fills and empties by turns, so that nodes keep splitting and merging.
        let is_growing = (round as u64 / (self.keys / 4)).is_multiple_of(2);
        let mut absent = (key..self.keys).chain(0..key).filter(|it| !likely.contains_key(it));
        let ops = match rng.u8(..if self.transacts { 24 } else { 16 }) {
            16.. => self.compound(rng, key),
            2..5 if likely.len() < 3 => handed_over(key, likely),
            0 => return vec![MapCall::OfSnapshot(self.read(rng, key))],
            1 => return self.outlived_snapshot(rng, key),
            2 => vec![self.read(rng, key)],
            3..6 => vec![atomic_op(rng, key)],
            6 => contended(rng, key),
            7..10 => overtaken_bound(rng, absent.next().unwrap_or(key), likely),
            10 => self.overtaken_pop(rng, likely),
            _ if is_growing => absent.take(3).map(|key| Op::Insert(key, value)).collect(),
            _ => likely.range(key..).take(3).map(|(&key, _)| Op::Remove(key)).collect(),
        };
        ops.into_iter().map(MapCall::Direct).collect()
    }

    fn perform(&self, call: &MapCall) -> Answer<'_, Vec<Entry>> {
        match *call {
            MapCall::Direct(Op::Flush) => {
                self.map.age_views();
                Answer::Now(Vec::new())
            }
            MapCall::Direct(op) => Answer::Now(op.on(&*self.map)),
            MapCall::OfSnapshot(op) => {
                let snapshot = self.map.snapshot();
                Answer::Later(Box::new(move || {
                    let has_aged = self.map.garbage().aged_views > 0;
                    self.aged_reads.fetch_add(has_aged.into(), Relaxed);
                    match op {
                        Op::Snapshot(span) => snapshot.range(span).collect(),
                        _ => op.read(&*snapshot).expect("a snapshot is only read"),
                    }
                }))
            }
        }
    }
}

impl Small<'_, '_> {
    /// Any read. The unbounded bounds are `first_key_value` and `last_key_value`.
    fn read(&self, rng: &mut Rng, key: u64) -> Op {
        let span = (bound(rng, key / 2), bound(rng, key.midpoint(self.keys)));
        match rng.u8(..9) {
            0 => Op::Get(key),
            1 => Op::LowerBound(bound(rng, key)),
            2 => Op::UpperBound(bound(rng, key)),
            3..6 => Op::AtomicRange(span),
            6 => Op::IsEmpty,
            _ => Op::Snapshot(span),
        }
    }

    /// A batch or a transaction, near `key` or all over the map, and then calls that may meet it.
    fn compound(&self, rng: &mut Rng, key: u64) -> Vec<Op> {
        let keys = if rng.bool() { 0..self.keys } else { key.saturating_sub(3)..key + 3 };
        let mut ops = vec![compound_op(rng, keys.clone())];
        for _ in 0..2 {
            let key = rng.u64(keys.clone());
            ops.push(match rng.u8(..3) {
                0 => compound_op(rng, keys.clone()),
                1 => atomic_op(rng, key),
                _ => self.read(rng, key),
            });
        }
        ops
    }

    /// A snapshot ages, a key near its read changes, and a flush frees all that it may.
    fn outlived_snapshot(&self, rng: &mut Rng, key: u64) -> Vec<MapCall> {
        let later = [Op::Flush, Op::Add(key, 1), atomic_op(rng, key), Op::Flush];
        let snapshot = MapCall::OfSnapshot(self.read(rng, key));
        [snapshot].into_iter().chain(later.map(MapCall::Direct)).collect()
    }

    /// Enough pops to empty a tiny leaf, a new outermost key, and a look at
    /// whether the last pop came before that key.
    fn overtaken_pop(&self, rng: &mut Rng, likely: &Model) -> Vec<Op> {
        let (pop, outermost) = if rng.bool() {
            (Op::PopFirst, likely.keys().next())
        } else {
            (Op::PopLast, likely.keys().next_back())
        };
        let mut ops = vec![pop; rng.usize(2..=4)];
        let key = outermost.copied().unwrap_or(self.keys / 2);
        ops.extend([Op::Insert(key, rng.u64(..1_000)), Op::AtomicRange(ALL)]);
        ops
    }
}

/// A bound, then a new answer to it, and then a change to the old answer, which
/// the bound therefore cannot see.
fn overtaken_bound(rng: &mut Rng, key: u64, likely: &Model) -> Vec<Op> {
    let (read, old) = if rng.bool() {
        (Op::LowerBound(Included(key)), likely.range(key..).next())
    } else {
        (Op::UpperBound(Included(key)), likely.range(..=key).next_back())
    };
    let Some((&old, _)) = old else { return vec![read] };
    vec![read, Op::Insert(key, rng.u64(..1_000)), Op::Add(old, 1)]
}

/// A new key comes before the old ones go, and then goes too, with `is_empty` between.
fn handed_over(key: u64, likely: &Model) -> Vec<Op> {
    let removals = likely.keys().chain([&key]).map(|&key| Op::Remove(key));
    [Op::Insert(key, 0)].into_iter().chain(removals).flat_map(|op| [op, Op::IsEmpty]).collect()
}

/// Several operations on one key.
fn contended(rng: &mut Rng, key: u64) -> Vec<Op> {
    (0..3).map(|_| atomic_op(rng, key)).collect()
}

fn bound(rng: &mut Rng, key: u64) -> Bound<u64> {
    [Included(key), Excluded(key), Unbounded][rng.usize(..3)]
}

/// Checks `wanted` histories of a map of boxed entries and, if the configuration
/// has one, a quarter as many of a map of inline entries, which cannot be held up.
fn check_maps(config: &Config, wanted: usize, transacts: bool) {
    let (ledger, keys) = (Ledger::default(), config.few_leaves());
    let test = std::thread::current();
    let name = test.name().unwrap_or("map");
    let aged_reads = &AtomicUsize::new(0);
    let tally = check(name, wanted, || Small {
        map: config.tracked(&ledger, &[]),
        keys,
        transacts,
        aged_reads,
    });
    tally.assert_mostly_overlapping();
    let aged = aged_reads.load(Relaxed);
    let is_right = if config.ages { 10 * aged > tally.histories } else { aged == 0 };
    assert!(is_right, "{aged} snapshots were read while a view was aged, in {tally}");
    if let Some(plain) = config.plain {
        check(&format!("{name} (inline)"), wanted / 4, || Small {
            map: plain(&[]),
            keys,
            transacts,
            aged_reads,
        });
    }
}

/// The checker copies the model at each step, so larger maps get fewer histories.
fn few(config: &Config) -> usize {
    60_000 / (config.few_leaves() as usize + 40)
}

pub fn histories_are_linearizable(config: &Config) {
    check_maps(config, few(config), false);
}

pub fn many_histories_are_linearizable(config: &Config) {
    check_maps(config, 40 * few(config), false);
}

pub fn histories_with_transactions_are_serializable(config: &Config) {
    check_maps(config, few(config) / 3, true);
}

pub fn many_histories_with_transactions_are_serializable(config: &Config) {
    check_maps(config, 20 * few(config), true);
}
