//! Random programs, run on a map and on a `BTreeMap`.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

use super::{Boxed, Config, Ledger, Tracked};
use crate::subject::ALL;
use crate::subject::within;
use crate::{Entries, Entry, Kept, Model, Op, Reader, Span, Subject, Walker};

/// Programs use keys below this.
pub const KEYS: u64 = 2048;

#[derive(Clone, Debug)]
enum Step {
    Do(Op),
    /// Inserts or removes neighbouring keys one by one, from the first to the second.
    Run(u64, u64, bool),
    /// Scans a range with each kind of iterator. The bits say which end is next.
    Scan(Span, u64),
    /// Moves each cursor, after a seek if there is a bound. The bits say which way.
    Walk(Option<Bound<u64>>, u64),
    TakeSnapshot,
    DropSnapshot,
    Repin,
}

/// What happens under one pin.
#[derive(Clone, Debug)]
struct Phase {
    steps: Vec<Step>,
    is_owned: bool,
    /// Whether the next phase works on a clone.
    then_clone: bool,
}

fn bound(keys: u64) -> impl Strategy<Value = Bound<u64>> {
    prop_oneof![1 => Just(Unbounded), 3 => (0..keys).prop_map(Included), 3 => (0..keys).prop_map(Excluded)]
}

/// Half of these are short, and may be empty or just inverted.
fn span(keys: u64) -> impl Strategy<Value = Span> {
    (bound(keys), bound(keys), any::<bool>()).prop_map(move |(start, end, is_short)| match start {
        Included(key) | Excluded(key) if is_short => {
            (start, end.map(|far| (key + far % 12).saturating_sub(2).min(keys - 1)))
        }
        _ => (start, end),
    })
}

fn step(keys: u64) -> impl Strategy<Value = Step> {
    (0..80, 0..keys, 0..100_u64, span(keys), any::<u64>()).prop_map(
        move |(kind, key, value, span, ends)| {
            Step::Do(match kind {
                0..3 => Op::Get(key),
                3 => Op::GetAmong(key),
                4..8 => Op::LowerBound(span.0),
                8..12 => Op::UpperBound(span.0),
                12..15 => Op::AtomicRange(span),
                15..21 => Op::Insert(key, value),
                21..23 => Op::TryInsert(key, value),
                23..25 => Op::GetOrInsert(key, value),
                25..27 => Op::Add(key, value),
                27..29 => Op::DiscardOdd(key),
                29..33 => Op::Remove(key),
                33..35 => Op::RemoveEven(key),
                35..37 => Op::PopFirst,
                37..39 => Op::PopLast,
                39..41 => Op::RemoveRange(span),
                41 if value < 20 => Op::Clear,
                41 => Op::Sieve(value % 5 + 2),
                42 => Op::Flush,
                43..51 => {
                    let last = (key + ends % 160).saturating_sub(80).min(keys - 1);
                    return Step::Run(key, last, kind < 48);
                }
                51..58 => return Step::Scan(span, ends),
                58..61 => return Step::TakeSnapshot,
                61..63 => return Step::DropSnapshot,
                63..65 => Op::Replace(key, value),
                65..67 => Op::ReplaceEven(key, value),
                67..69 => Op::InsertOverEven(key, value),
                69..71 => Op::ExtractEven(key),
                71..74 => return Step::Walk(Some(span.0), ends),
                74..79 => return Step::Walk(None, ends),
                _ => return Step::Repin,
            })
        },
    )
}

fn program(keys: u64) -> impl Strategy<Value = (Vec<Entry>, Vec<Phase>)> {
    let phase = (vec(step(keys), 0..50), any::<bool>(), proptest::bool::weighted(0.2))
        .prop_map(|(steps, is_owned, then_clone)| Phase { steps, is_owned, then_clone });
    (vec((0..keys, 0..100_u64), 0..keys as usize), vec(phase, 1..5))
}

/// Takes from both ends of `actual` as the bits of `ends` say, until they cross.
#[track_caller]
pub(super) fn assert_yields(mut actual: Entries<'_>, model: &Model, span: Span, mut ends: u64) {
    let mut expected = within(model, span).collect::<Vec<_>>().into_iter();
    // A quarter of the scans go only forwards, and a quarter only backwards.
    ends = [0, u64::MAX, ends, ends][ends as usize % 4];
    for _ in 0..expected.len() + 4 {
        let (least, most) = actual.size_hint();
        assert!((least..=most.unwrap_or(usize::MAX)).contains(&expected.len()), "the size hint");
        ends = ends.rotate_left(1);
        if ends.is_multiple_of(2) {
            assert_eq!(actual.next(), expected.next(), "the front of {span:?}");
        } else {
            assert_eq!(actual.next_back(), expected.next_back(), "the back of {span:?}");
        }
    }
    assert_eq!((actual.next(), actual.next_back()), (None, None));
}

fn assert_shows(view: &dyn Reader, model: &Model) {
    assert_eq!((view.len(), view.is_empty()), (model.len(), model.is_empty()));
    assert_yields(view.range(ALL), model, ALL, 0);
}

/// A cursor, and the entry that it should be on.
struct Tracker<'a>(Box<dyn Walker + 'a>, Option<Entry>);

impl Tracker<'_> {
    /// Performs a [`Step::Walk`]. Each move must give what a search of `model` would.
    fn walk(&mut self, model: &Model, seek: Option<Bound<u64>>, mut ways: u64) {
        let nearest = |is_forward, bound| match is_forward {
            true => model.range((bound, Unbounded)).next().map(|(&key, &value)| (key, value)),
            false => model.range((Unbounded, bound)).next_back().map(|(&key, &value)| (key, value)),
        };
        let Self(cursor, expected) = self;
        assert_eq!(cursor.entry(), *expected, "the entry stays as it was found");
        let moves = ways >> 58;
        // A quarter of the walks go only forwards, and a quarter only backwards.
        ways = [0, u64::MAX, ways >> 2, ways >> 2][ways as usize % 4];
        if let Some(bound) = seek {
            let is_forward = moves.is_multiple_of(2);
            *expected = nearest(is_forward, bound);
            assert_eq!(cursor.seek(is_forward, bound), *expected, "a seek of {bound:?}");
        }
        for is_forward in (0..moves).map(|bit| ways >> bit & 1 == 1) {
            let from = expected.map_or(Unbounded, |(key, _)| Excluded(key));
            *expected = nearest(is_forward, from);
            assert_eq!(cursor.step(is_forward), *expected, "a move from {from:?}");
        }
    }
}

fn run_phase(map: &dyn Subject<'_>, model: &mut Model, phase: &Phase) {
    let mut view = if phase.is_owned { map.pin_owned() } else { map.pin() };
    let mut snapshots: Vec<(Box<dyn Reader>, Model)> = Vec::new();
    // From a walk until the next repin: a live cursor, and a snapshot's with its model.
    let mut cursors = None;
    for step in &phase.steps {
        match *step {
            Step::Do(op) => {
                assert_eq!(op.through(map, &*view), op.on_model(model), "{op:?}");
                if let Op::Get(key) = op {
                    let keys = [key, key * 7 % KEYS, key / 3];
                    assert_eq!(view.get_many(keys), keys.map(|key| model.get(&key).copied()));
                }
                for (snapshot, then) in &mut snapshots {
                    if let Some(found) = op.read(&**snapshot) {
                        assert_eq!(found, op.on_model(then), "{op:?} on a snapshot");
                    }
                }
            }
            Step::Run(first, last, inserts) => {
                for distance in 0..=first.abs_diff(last) {
                    let key = if first < last { first + distance } else { first - distance };
                    let op = if inserts { Op::Insert(key, distance) } else { Op::Remove(key) };
                    assert_eq!(op.through(map, &*view), op.on_model(model), "{op:?}");
                }
            }
            Step::Scan(span, ends) => {
                assert_yields(view.range(span), model, span, ends);
                assert_yields(map.range_owned(span), model, span, ends);
                assert_yields(map.stored_range(Kept::Pin, span), model, span, ends);
                assert_yields(map.stored_range(Kept::Snapshot, span), model, span, ends);
                for (snapshot, then) in &snapshots {
                    assert_yields(snapshot.range(span), then, span, ends);
                }
            }
            Step::Walk(seek, ways) => {
                let new = |view| Tracker(map.cursor(view), None);
                let (live, frozen, then) = cursors
                    .get_or_insert_with(|| (new(Kept::Pin), new(Kept::Snapshot), model.clone()));
                live.walk(model, seek, ways);
                frozen.walk(then, seek, ways);
            }
            Step::TakeSnapshot => snapshots.push((map.snapshot(), model.clone())),
            Step::DropSnapshot if snapshots.is_empty() => {}
            Step::DropSnapshot => {
                let (snapshot, then) = snapshots.remove(0);
                assert_shows(&*snapshot, &then);
            }
            Step::Repin => {
                cursors = None;
                view.repin();
            }
        }
        assert_eq!(map.len(), model.len());
    }
    assert_shows(&*view, model);
    drop((view, cursors));
    map.flush();
    snapshots.iter().for_each(|(snapshot, then)| assert_shows(&**snapshot, then));
}

/// Runs `cases` programs, the same ones each time, on maps from `make`.
pub fn run_programs<'a>(cases: u32, make: &dyn Fn(&[Entry]) -> Boxed<'a>) {
    let config = ProptestConfig { cases, failure_persistence: None, ..ProptestConfig::default() };
    let rng = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let programs = prop_oneof![program(12), program(200), program(KEYS)];
    let outcome = TestRunner::new_with_rng(config, rng).run(&programs, |(entries, phases)| {
        let (mut map, mut model) = (make(&entries), Model::from_iter(entries));
        map.assert_is(&model);
        for phase in &phases {
            run_phase(&*map, &mut model, phase);
            map.assert_is(&model);
            if phase.then_clone {
                map = map.duplicate();
                map.assert_is(&model);
            }
        }
        assert_yields(map.into_entries(), &model, ALL, model.values().sum());
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

pub fn behaves_as_a_btreemap(config: &Config) {
    run_programs(96, &|entries| config.map(entries));
}

/// It counts drops too.
pub fn behaves_as_a_btreemap_in_an_order_chosen_at_run_time(config: &Config) {
    let ledger = Ledger::default();
    let codec = Tracked { ledger: Some(&ledger), mask: 0x5a5 };
    run_programs(48, &|entries| (config.tracked)(codec, entries));
}
