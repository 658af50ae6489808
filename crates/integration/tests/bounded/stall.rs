//! Garbage while a thread is stopped inside an operation.
//!
//! A `Share` checks the result of each of its operations, and the map is compared
//! with the shares at the end. So each operation took effect exactly once.

use std::thread;

use crate::hold::{How, while_held};
use crate::subject::{BOUNDED, HOLDABLE, Kind, Share, Subject};

const KEYS: u64 = 256;
/// The most blocks for each writer: four epochs of garbage, a pool, and the tree.
const BOUND: usize = 8000;
/// Each update retires a record or more, so these would break the bound.
const ENOUGH: usize = 2 * BOUND;
const TEN_MILLION: usize = 10_000_000;

struct Scene {
    map: Subject,
    victim: Share,
    writer: Share,
}

impl Scene {
    fn new(kind: Kind) -> Self {
        let [mut victim, mut writer] = [0, 1].map(|index| Share::new(index, 2, KEYS));
        let map = Subject::new(kind);
        victim.churn(&map, 200);
        writer.churn(&map, 200);
        Self { map, victim, writer }
    }

    /// The most blocks during `updates` updates, while the victim is held in `work`.
    fn peak(
        &mut self,
        (how, steps): (How, usize),
        work: fn(&mut Share, &Subject),
        updates: usize,
    ) -> Option<usize> {
        let Self { map, victim, writer } = self;
        while_held(how, steps, || work(victim, map), || writer.churn(map, updates))
    }

    fn finish(mut self) {
        self.map.assert_is([self.victim, self.writer]);
    }
}

fn held_in_a_search(how: How, updates: usize) {
    for kind in HOLDABLE {
        let mut scene = Scene::new(kind);
        let peak = scene.peak((how, 2), Share::update, updates).unwrap();
        let counts = scene.map.neutralizations();
        println!("{kind:?}, {how:?}, {updates} updates: {peak} blocks, {counts:?}");
        assert!(peak < BOUND && counts.signals > 0);
        assert!(how != How::InKernel || (counts.signals, counts.lapses) == (1, 0));
        scene.finish();
    }
}

#[test]
fn a_thread_spinning_in_a_comparison_holds_back_little() {
    held_in_a_search(How::Spinning, 50_000);
}

#[test]
#[ignore = "long"]
fn a_thread_spinning_for_ten_million_updates_holds_back_little() {
    held_in_a_search(How::Spinning, TEN_MILLION);
}

#[test]
fn a_thread_that_cannot_acknowledge_holds_back_little() {
    held_in_a_search(How::InKernel, 50_000);
}

#[test]
#[ignore = "long"]
fn a_thread_that_cannot_acknowledge_for_ten_million_updates_holds_back_little() {
    held_in_a_search(How::InKernel, TEN_MILLION);
}

#[test]
fn under_plain_epochs_the_same_thread_holds_back_every_update() {
    for updates in [ENOUGH, 4 * ENOUGH] {
        let mut scene = Scene::new(Kind::Unbounded);
        assert!(scene.peak((How::InKernel, 2), Share::update, updates).unwrap() > updates);
        scene.finish();
    }
}

/// Holds the victim at every `stride`th step of its work, until it has no more.
fn held_all_along(kind: Kind, how: How, stride: usize, work: fn(&mut Share, &Subject)) {
    let mut scene = Scene::new(kind);
    let (mut stops, mut misses) = (0, 0);
    // Operations differ in length, so one that ends early is not the last.
    while misses < 8 {
        match scene.peak((how, stops * stride), work, ENOUGH) {
            Some(peak) => {
                assert!(peak < BOUND, "{kind:?}: {peak} blocks at step {}", stops * stride);
                (stops, misses) = (stops + 1, 0);
            }
            None => misses += 1,
        }
    }
    let counts = scene.map.neutralizations();
    println!("{kind:?}, {how:?}: {stops} stops, {counts:?}");
    assert!(stops > 1 && counts.signals > 0);
    scene.finish();
}

#[test]
fn a_thread_held_in_any_comparison_holds_back_little() {
    for kind in HOLDABLE {
        held_all_along(kind, How::InKernel, 4, Share::update);
        held_all_along(kind, How::InKernel, 6, Share::read);
    }
}

// A sanitizer's allocator is in the executable, and has locks.
#[cfg(not(llx_no_pool))]
#[test]
fn a_thread_held_at_some_instructions_holds_back_little() {
    held_all_along(Kind::TwoFour, How::AtInstruction, 151, Share::update);
}

#[cfg(not(llx_no_pool))]
#[test]
#[ignore = "long"]
fn a_thread_held_at_any_instruction_holds_back_little() {
    held_all_along(Kind::Integers, How::AtInstruction, 1, Share::update);
    for kind in BOUNDED {
        held_all_along(kind, How::AtInstruction, 23, Share::update);
        held_all_along(kind, How::AtInstruction, 23, Share::read);
    }
}

fn oversubscribed(kind: Kind, updates: usize) {
    let threads = 16 * thread::available_parallelism().map_or(1, usize::from).min(4);
    let mut map = Subject::new(kind);
    let mut shares: Vec<_> =
        (0..threads as u64).map(|index| Share::new(index, threads as u64, KEYS)).collect();
    let peak = thread::scope(|scope| {
        let churn = |share| scope.spawn(|| Share::churn(share, &map, updates / threads));
        let threads: Vec<_> = shares.iter_mut().map(churn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).max().unwrap()
    });
    println!("{kind:?}, {threads} threads: {peak} blocks, {:?}", map.neutralizations());
    assert!(peak < threads * BOUND);
    map.assert_is(shares);
}

#[test]
fn descheduled_threads_hold_back_little() {
    oversubscribed(Kind::Chromatic, 300_000);
}

#[test]
#[ignore = "long"]
fn descheduled_threads_hold_back_little_over_ten_million_updates() {
    BOUNDED.into_iter().for_each(|kind| oversubscribed(kind, TEN_MILLION));
}
