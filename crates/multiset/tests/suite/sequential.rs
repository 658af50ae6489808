//! Behaviour on one thread.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use llx_multiset::Multiset;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn it_agrees_with_a_btree_map_of_counts(
        steps in prop::collection::vec((any::<bool>(), 0..12u8, 0..4u64), 0..200),
    ) {
        let (set, mut counts) = (Multiset::new(), BTreeMap::new());
        for (insert, key, n) in steps {
            let count: &mut u64 = counts.entry(key).or_default();
            if insert {
                set.insert(key, n);
                *count += n;
            } else {
                prop_assert_eq!(set.remove(&key, n), *count >= n);
                *count = count.checked_sub(n).unwrap_or(*count);
            }
            prop_assert_eq!((set.count(&key), set.contains(&key)), (*count, *count > 0));
            counts.retain(|_, count| *count > 0);
            prop_assert_eq!(Vec::from_iter(&set), Vec::from_iter(counts.clone()));
            prop_assert_eq!(set.is_empty(), counts.is_empty());
        }
        prop_assert_eq!(format!("{set:?}"), format!("{counts:?}"));
        prop_assert_eq!(&set.clone(), &Multiset::<u8>::from_iter(counts.clone()));
        prop_assert!(set.into_iter().eq(counts));
    }
}

#[test]
fn zero_copies_change_nothing() {
    let set = Multiset::<u8>::from_iter([(1, 0), (2, 1)]);
    set.insert(3, 0);
    assert!(set.remove(&2, 0) && set.remove(&4, 0));
    assert_eq!(Vec::from_iter(set), [(2, 1)]);
}

#[test]
fn an_overflow_is_a_clear_panic_that_changes_nothing() {
    let set = Multiset::new();
    set.insert('a', u64::MAX - 1);
    let panic = catch_unwind(AssertUnwindSafe(|| set.insert('a', 2))).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().starts_with("multiset count overflow"));
    assert_eq!(set.count(&'a'), u64::MAX - 1);
    set.insert('a', 1);
    assert!(set.remove(&'a', u64::MAX) && set.is_empty());
}

#[test]
#[should_panic(expected = "multiset count overflow")]
fn collecting_checks_for_overflow_too() {
    Multiset::<char>::from_iter([('a', u64::MAX), ('a', 1)]);
}

#[test]
fn it_collects_and_extends_from_keys_and_from_counts() {
    let mut set: Multiset<char> = "abca".chars().collect();
    let before = set.clone();
    set.extend("c".chars());
    assert_ne!(set, before);
    set.extend([('d', 5), ('a', 1)]);
    assert_eq!(Vec::from_iter(set), [('a', 3), ('b', 1), ('c', 2), ('d', 5)]);
}

#[test]
fn keys_may_borrow_and_look_ups_need_no_owned_key() {
    let text = String::from("to be or not to be");
    let borrowed: Multiset<&str> = text.split(' ').collect();
    let owned: Multiset<String> = text.split(' ').map(String::from).collect();
    assert_eq!((borrowed.count("be"), owned.count("be")), (2, 2));
    assert!(owned.remove("to", 2));
}

#[test]
fn keys_may_be_empty_or_large_and_over_aligned() {
    #[derive(Eq, Ord, PartialEq, PartialOrd)]
    #[repr(align(256))]
    struct Large([u8; 4096]);

    let (units, large) = (Multiset::new(), Multiset::new());
    for byte in 0..4 {
        units.insert((), 1);
        large.insert(Large([byte % 2; 4096]), 1);
    }
    assert!(units.remove(&(), 4) && large.remove(&Large([0; 4096]), 2));
    let pinned = large.pin();
    let left = pinned.iter().map(|(key, count)| (std::ptr::from_ref(key).addr() % 256, count));
    assert_eq!(Vec::from_iter(left), [(0, 2)]);
}

#[test]
fn an_iterator_goes_on_after_its_key_is_removed_and_stays_finished() {
    let set: Multiset<u8> = (1..=4).collect();
    let mut iter = set.iter();
    assert_eq!(iter.next(), Some((1, 1)));
    assert!(set.remove(&3, 1) && set.remove(&1, 1));
    set.flush();
    assert_eq!(Vec::from_iter(&mut iter), [(2, 1), (4, 1)]);
    set.insert(5, 1);
    assert_eq!(iter.next(), None);
}

#[test]
fn a_long_list_needs_no_deep_stack() {
    let work = || {
        let set: Multiset<u32> = (0..200_000).collect();
        assert!(set.clone() == set && set.remove(&199_999, 1));
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
}
