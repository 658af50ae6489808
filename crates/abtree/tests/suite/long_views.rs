//! What a kept view costs with two writers and at full size, and which backends let views age.

use llx_abtree::{AbTree, AbTreeMap, Debra, Natural};
use testkit::suite::kept::{Make, Trial, View, Work};
use testkit::{Codec, Op, subject};
use tree_template::{Backend, Schema, Tree};

use crate::standard;

/// `String` keys, and values that own 32 bytes.
#[derive(Clone, Copy)]
struct Owning;

impl Codec for Owning {
    type Key = String;
    type Probe = str;
    type Value = Vec<u8>;
    type Order = Natural;

    fn key(self, number: u64) -> String {
        let digits =
            (0..8).rev().map(|place| char::from(b'a' + (number >> (4 * place) & 15) as u8));
        digits.collect()
    }

    fn value(self, number: u64) -> Vec<u8> {
        number.to_le_bytes().repeat(4)
    }

    fn key_number(self, key: &String) -> u64 {
        key.bytes().fold(0, |number, digit| number << 4 | u64::from(digit - b'a'))
    }

    fn value_number(self, value: &Vec<u8>) -> u64 {
        u64::from_le_bytes(*value.last_chunk().unwrap())
    }
}

const NUMBERS: Make<'_> = &|entries| standard::CONFIG.map(entries);
const STRINGS: Make<'_> = &|entries| subject::<_, AbTree, Debra>(Owning, entries);

fn two_writers(len: u64, updates: u64) -> Trial {
    Trial { len, updates, writers: 2, slack: 8_000_000 }
}

fn assert_each_view_is_bounded(make: Make<'_>, trial: Trial) {
    View::ALL.into_iter().for_each(|view| trial.assert_bounded(make, view, Work::Churn));
}

#[test]
fn a_view_adds_at_most_twice_the_map_under_two_writers() {
    assert_each_view_is_bounded(NUMBERS, two_writers(20_000, 60_000));
    assert_each_view_is_bounded(STRINGS, two_writers(5_000, 40_000));
}

#[test]
#[ignore = "long"]
fn ten_million_updates_of_numbers() {
    assert_each_view_is_bounded(NUMBERS, two_writers(1_000_000, 10_000_000));
}

#[test]
#[ignore = "long"]
fn ten_million_updates_of_strings() {
    assert_each_view_is_bounded(STRINGS, two_writers(200_000, 10_000_000));
}

#[test]
#[ignore = "long"]
fn ten_million_updates_under_overlapping_snapshots() {
    two_writers(300_000, 10_000_000).assert_rolling_is_flat(NUMBERS, 100);
}

#[test]
fn a_map_of_six_megabytes_stays_small_over_a_million_and_a_half_updates() {
    for view in [View::Snapshot, View::IdlePin] {
        let trial = Trial { writers: 1, ..two_writers(340_000, 1_500_000) };
        trial.assert_bounded(NUMBERS, view, Work::Churn);
    }
}

/// A snapshot's read passes over the later versions of its leaf, and each of those is garbage.
#[test]
fn a_snapshot_has_few_versions_to_pass_however_often_a_neighbour_is_written() {
    // A large map waits for one record in 64 entries, so that a quick scan begins no generation.
    for (len, expected) in [(50_000, 900..1_200), (320_000, 4_400..5_200)] {
        let map = AbTreeMap::<u64, u64>::from_iter(Vec::from_iter((0..len).map(|key| (key, key))));
        let snapshot = map.snapshot();
        map.pin().insert(500, 0);
        let version = map.garbage().bytes;
        (1..500_000).for_each(|value| _ = map.pin().insert(500, value));
        map.flush();
        let versions = map.garbage().bytes / version;
        assert!(expected.contains(&versions), "{versions} versions are kept of {len} entries");
        assert_eq!((snapshot.get(&500), snapshot.get(&501)), (Some(&500), Some(&501)));
    }
}

/// Rebalancing soon replaces the outermost path anyway, so a long run of pops would not show this.
#[test]
fn an_aged_snapshot_keeps_nothing_that_pops_write() {
    for pop in [Op::PopFirst, Op::PopLast] {
        let map = NUMBERS(&Vec::from_iter((0..10_000).map(|key| (key, key))));
        let _snapshot = map.snapshot();
        map.age_views();
        let held_after_pop = || {
            pop.on(&*map);
            map.flush();
            map.garbage().bytes
        };
        let old_path = held_after_pop();
        (0..5).for_each(|_| assert_eq!(held_after_pop(), old_path, "{pop:?}"));
    }
}

/// A schema that asks for aging, as those of the bounded and HTM maps do.
struct Willing<R>(R);

impl<R: Backend> Schema for Willing<R> {
    type Key = u64;
    type Value = u64;
    type Meta = ();
    type Backend = R;

    const MAX_DEGREE: usize = 2;
    const MAX_OPENED: usize = 2;
    const AGES_VIEWS: bool = true;
}

fn aged_views<R: Backend>(tree: &Tree<Willing<R>>) -> usize {
    tree.flush();
    tree.begin_generation();
    tree.garbage().aged_views
}

#[test]
fn only_a_backend_that_dates_its_records_lets_views_age() {
    let plain = Tree::<Willing<Debra>>::new(());
    let _pin = plain.pin();
    assert_eq!(aged_views(&plain), 1);

    #[cfg(feature = "htm")]
    {
        let editable = Tree::<Willing<tree_template::Editable>>::new(());
        let _pin = editable.pin();
        assert_eq!(aged_views(&editable), 0);
    }
    #[cfg(feature = "bounded")]
    if let Ok(signal) = tree_template::Signal::standard() {
        let bounded = Tree::<Willing<tree_template::DebraPlus>>::with_signal((), signal);
        assert_eq!(bounded.search(&0, |_| aged_views(&bounded)), 0);
    }
}
