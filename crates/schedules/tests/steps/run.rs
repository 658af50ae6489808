//! One run for each seed: a map, and a few rounds of threads on it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;
use std::{env, io, panic, thread};

use shuttle::scheduler::Scheduler;
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};
use testkit::{Boxed, Entry, Model, Op, Subject};

use crate::history::{Event, History};
use crate::schedule::{self, Stalling, alone, racing};
use crate::script::{Author, Call, read_twice};
use crate::{objects, quarantine};

const ROUNDS: usize = 4;

/// A tree under test.
pub struct Tree {
    pub name: &'static str,
    /// Bulk-loads a map.
    pub make: fn(&[Entry]) -> Boxed<'static>,
    /// The most keys that a run uses.
    pub keys: u64,
}

/// What some runs amounted to.
#[derive(Debug, Default, Eq, PartialEq)]
struct Tally {
    histories: usize,
    switches: u64,
    /// The kept snapshots that were read after they had aged.
    aged: usize,
    /// For each kind of call, how often another began and ended inside it.
    overtaken: BTreeMap<&'static str, usize>,
}

thread_local! {
    static CLOCK: Cell<u64> = const { Cell::new(0) };
    static TALLY: RefCell<Tally> = RefCell::default();
}

fn tick() -> u64 {
    CLOCK.replace(CLOCK.get() + 1)
}

const KINDS: [&str; 6] = ["atomic range", "bound", "other", "pop", "scan", "snapshot"];

fn kind(call: Call) -> &'static str {
    match call {
        Call::Pinned(Op::AtomicRange(_)) => "atomic range",
        Call::Pinned(Op::LowerBound(_) | Op::UpperBound(_)) => "bound",
        Call::Pinned(Op::PopFirst | Op::PopLast) => "pop",
        Call::Scan { .. } => "scan",
        Call::Snapshot(_) => "snapshot",
        _ => "other",
    }
}

/// Checks a run for each of `seeds`, or of those in `LLX_SEEDS`.
pub fn explore(tree: &'static Tree, seeds: Range<u64>) {
    let chosen = env::var("LLX_SEEDS").ok().map(|text| {
        parse(&text).expect("LLX_SEEDS is a seed such as 7, or a range such as 0..1000")
    });
    let tally = run_all(tree, chosen.clone().unwrap_or(seeds.clone()));
    if chosen.is_some() || seeds.start > 0 {
        // Past the test harness's capture, so that a long run reports its count.
        _ = writeln!(io::stderr(), "{}: {tally:?}", tree.name);
    }
    if chosen.is_none() {
        for kind in KINDS {
            let count = tally.overtaken.get(kind).unwrap_or(&0);
            assert!(50 * count >= tally.histories, "a {kind} is seldom interrupted: {tally:?}");
        }
        assert!(10 * tally.aged >= tally.histories, "snapshots seldom age: {tally:?}");
        let (first, second) = (seeds.start, seeds.start + 1);
        let mut apart = run_all(tree, first..second).switches;
        apart += run_all(tree, second..second + 1).switches;
        assert_eq!(run_all(tree, first..second + 1).switches, apart, "a seed does not fix a run");
    }
}

fn parse(text: &str) -> Option<Range<u64>> {
    let seeds = match text.split_once("..") {
        Some((start, end)) => start.parse().ok()?..end.parse().ok()?,
        None => text.parse().ok()?..text.parse::<u64>().ok()?.checked_add(1)?,
    };
    (!seeds.is_empty()).then_some(seeds)
}

pub fn runner<S: Scheduler + 'static>(scheduler: S) -> Runner<S> {
    let mut config = Config::new();
    // The seed replays a failure, and `schedule` counts the steps.
    config.failure_persistence = FailurePersistence::None;
    config.max_steps = MaxSteps::None;
    Runner::new(scheduler, config)
}

fn run_all(tree: &'static Tree, seeds: Range<u64>) -> Tally {
    let work = move || {
        let runner = runner(Stalling::new(seeds));
        let runs = panic::AssertUnwindSafe(|| runner.run(|| quarantine::holding(|| run(tree))));
        panic::catch_unwind(runs).map(|_| TALLY.take()).map_err(|_| schedule::seed())
    };
    // A new thread has no id, and takes a failed run's state with it.
    thread::spawn(work).join().expect("it catches panics").unwrap_or_else(|seed| {
        panic!(
            "the run with seed {seed} failed. To replay it:\n\
             LLX_SEEDS={seed} RUSTFLAGS='--cfg llx_steps' cargo test -p llx-schedules \
             --target-dir target/steps --test steps {}::some",
            tree.name
        )
    })
}

fn run(tree: &Tree) {
    CLOCK.set(0);
    let mut author = Author::new(schedule::rng(), tree.keys);
    let entries = author.entries();
    let mut map = Arc::new(alone(|| (tree.make)(&entries)));
    let mut start = Model::from_iter(entries);
    for _ in 0..ROUNDS {
        let events = race(&map, author.round(&start));
        schedule::assert_no_stray_access();
        let map = Arc::get_mut(&mut map).expect("the threads have ended");
        let (end, shape, len) = alone(|| (Model::from_iter(map.entries()), map.check(), map.len()));
        let history = History { keys: author.keys, start, events, end };
        assert!(history.is_linearizable(), "not linearizable:\n{history}");
        let shape = shape.unwrap_or_else(|fault| panic!("{fault}, after:\n{history}"));
        assert!(shape.len == history.end.len() && len == shape.len, "len is {len}:\n{history}");
        TALLY.with_borrow_mut(|tally| {
            tally.histories += 1;
            for call in history.overtaken() {
                *tally.overtaken.entry(kind(call)).or_default() += 1;
            }
        });
        start = history.end;
    }
    alone(|| drop(map));
    schedule::assert_no_stray_access();
    assert_eq!(objects::live(), 0, "keys or values were not dropped");
    TALLY.with_borrow_mut(|tally| tally.switches += schedule::switches());
}

/// Makes `call`, and records it.
pub fn perform(thread: usize, call: Call, map: &dyn Subject<'_>) -> Event {
    let (began, mut ended) = (tick(), 0);
    let output = call.on(map, &mut || ended = tick());
    Event { thread, began, ended, returned: tick(), call, output }
}

/// One life of a thread. It reads the snapshots that it has kept after all its `calls`.
fn live(thread: usize, calls: &[Call], map: &dyn Subject<'_>) -> Vec<Event> {
    let (mut events, mut kept) = (Vec::new(), Vec::new());
    for &call in calls {
        schedule::pause();
        match call {
            Call::Kept(span) => kept.push((tick(), map.snapshot(), tick(), span)),
            _ => events.push(perform(thread, call, map)),
        }
    }
    for (began, snapshot, ended, span) in kept {
        schedule::pause();
        let has_aged = map.garbage().aged_views > 0;
        TALLY.with_borrow_mut(|tally| tally.aged += usize::from(has_aged));
        let (call, output) = (Call::Kept(span), read_twice(&*snapshot, span));
        events.push(Event { thread, began, ended, returned: tick(), call, output });
    }
    events
}

/// Runs each script on a thread. The events come in the order in which they began.
fn race(map: &Arc<Boxed<'static>>, scripts: Vec<Vec<Call>>) -> Vec<Event> {
    schedule::begin_round();
    let spawn = |(thread, script): (usize, Vec<Call>)| {
        let map = Arc::clone(map);
        let only_reads = script.iter().all(|call| call.is_read());
        // It may exit and come back, so that ids and slots change hands.
        let life = schedule::rng().usize(2..10);
        shuttle::thread::spawn(move || {
            let lives = script.chunks(life);
            Vec::from_iter(
                lives.flat_map(|calls| racing(only_reads, || live(thread, calls, &**map))),
            )
        })
    };
    let threads = Vec::from_iter(scripts.into_iter().enumerate().map(spawn));
    let logs = threads.into_iter().map(|thread| thread.join().expect("a panic ends the run"));
    let mut events = Vec::from_iter(logs.flatten());
    events.sort_by_key(|event| event.began);
    events
}
