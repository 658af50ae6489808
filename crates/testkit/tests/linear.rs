//! The linearizability check can fail.

#![cfg(not(any(loom, llx_steps)))]

use std::ops::Bound::Unbounded;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use fastrand::Rng;
use testkit::linear::MapCall::{self, Direct, OfSnapshot};
use testkit::linear::{Answer, Call, Event, History, Object, check, interruption_point};
use testkit::{ALL, Entry, Model, Op};

/// A history in which key 1 arrives during ticks 2 to 3, and then key 5 goes
/// during ticks 4 to 5, with one more call.
fn with_read(began: u32, ended: u32, call: MapCall, output: &[Entry]) -> History<MapCall> {
    let events = vec![
        Event { thread: 0, began, ended, call, output: output.to_vec() },
        Event { thread: 1, began: 2, ended: 3, call: Direct(Op::Insert(1, 10)), output: vec![] },
        Event { thread: 1, began: 4, ended: 5, call: Direct(Op::Remove(5)), output: vec![(5, 50)] },
    ];
    History { start: Model::from([(5, 50), (9, 90)]), events, end: Model::from([(1, 10), (9, 90)]) }
}

#[test]
fn a_bound_must_be_of_one_instant() {
    let first = |entry| with_read(0, 9, Direct(Op::LowerBound(Unbounded)), &[entry]);
    assert!(first((5, 50)).is_linearizable());
    assert!(first((1, 10)).is_linearizable());
    assert!(!first((9, 90)).is_linearizable());
}

#[test]
fn a_read_must_not_be_stale() {
    assert!(with_read(0, 9, Direct(Op::Get(1)), &[]).is_linearizable());
    assert!(!with_read(6, 9, Direct(Op::Get(1)), &[]).is_linearizable());
}

#[test]
fn a_snapshot_must_not_see_later_updates() {
    let scan = |entries| with_read(0, 1, OfSnapshot(Op::Snapshot(ALL)), entries);
    assert!(scan(&[(5, 50), (9, 90)]).is_linearizable());
    assert!(!scan(&[(1, 10), (5, 50), (9, 90)]).is_linearizable());
}

#[test]
fn the_end_must_follow_from_the_calls() {
    let mut history = with_read(0, 1, Direct(Op::Get(1)), &[]);
    assert!(history.is_linearizable());
    history.end.remove(&1);
    assert!(!history.is_linearizable());
}

#[derive(Clone, Debug)]
struct Increment;

impl Call for Increment {
    type State = u64;
    type Output = ();

    fn on_model(&self, count: &mut u64) {
        *count += 1;
    }
}

/// A counter that is incremented by the given function.
struct Counter(AtomicU64, fn(&AtomicU64));

impl Object<Increment> for Counter {
    fn state(&self) -> u64 {
        self.0.load(SeqCst)
    }

    fn choose(&self, _: &mut Rng, _: usize, _: &u64) -> Vec<Increment> {
        vec![Increment]
    }

    fn perform(&self, _: &Increment) -> Answer<'_, ()> {
        self.1(&self.0);
        Answer::Now(())
    }
}

#[test]
#[should_panic = "not linearizable, with seed 0"]
fn a_lost_update_is_recorded_and_caught() {
    let racy = |count: &AtomicU64| {
        let seen = count.load(SeqCst);
        interruption_point();
        count.store(seen + 1, SeqCst);
    };
    check("racy counter", 100, || Counter(AtomicU64::new(0), racy));
}

#[test]
#[should_panic = "no thread panics"]
fn a_panic_in_one_call_ends_the_recording() {
    let fragile = |count: &AtomicU64| assert_ne!(count.fetch_add(1, SeqCst), 100);
    check("fragile counter", 100, || Counter(AtomicU64::new(0), fragile));
}
