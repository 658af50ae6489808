//! Keys and values of unusual types. How they are stored is the same in all trees.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::thread;

use llx_abtree::AbTreeMap;

/// Fills a map, removes half of it, and checks where the rest is stored.
fn round_trip<K: Clone + Ord, V: PartialEq>(len: u8, key: fn(u8) -> K, value: fn(u8) -> V) {
    let mut map = AbTreeMap::new();
    for number in 0..len {
        assert!(map.pin().insert(key(number), value(0)).is_none());
        assert!(map.pin().insert(key(number), value(number)) == Some(&value(0)));
    }
    for number in (1..len).step_by(2) {
        assert!(map.pin().remove(&key(number)) == Some(&value(number)));
    }
    for number in (0..len).step_by(2) {
        let view = map.pin();
        let (found_key, found_value) = view.get_key_value(&key(number)).unwrap();
        assert!(*found_key == key(number) && *found_value == value(number));
        assert!(std::ptr::from_ref(found_key).is_aligned());
        assert!(std::ptr::from_ref(found_value).is_aligned());
    }
    assert_eq!(map.check().unwrap().len, usize::from(len.div_ceil(2)));
}

#[test]
fn zero_sized_keys_and_values_with_destructors() {
    static LIVE: AtomicUsize = AtomicUsize::new(0);

    #[derive(PartialEq)]
    struct Token(());

    impl Drop for Token {
        fn drop(&mut self) {
            LIVE.fetch_sub(1, Relaxed);
        }
    }

    let token = |_| {
        LIVE.fetch_add(1, Relaxed);
        Token(())
    };
    round_trip(1, |_| (), token);
    assert_eq!(LIVE.load(Relaxed), 0);
}

#[test]
fn large_and_over_aligned_entries_work_on_a_small_stack() {
    #[derive(Clone, Eq, Ord, PartialEq, PartialOrd)]
    #[repr(align(256))]
    struct Page([u8; 4096]);

    let work = || round_trip(200, |number| Page([number; 4096]), |number| Page([number; 4096]));
    // A leaf's worth of either column would not fit.
    thread::Builder::new().stack_size(112 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn small_aligned_keys_and_empty_aligned_values() {
    #[derive(Clone, Eq, Ord, PartialEq, PartialOrd)]
    #[repr(align(16))]
    struct Key(u8);

    #[derive(PartialEq)]
    #[repr(align(128))]
    struct Nothing;

    round_trip(200, Key, |_| Nothing);
}

/// The counters' leaf is copied, split and merged all the while.
#[test]
fn interior_mutability_never_loses_a_write() {
    const WRITES: u64 = 20_000;
    let map = AbTreeMap::<u64, (AtomicU64, Mutex<u64>)>::new();
    thread::scope(|scope| {
        for thread in 0..3 {
            let map = &map;
            scope.spawn(move || {
                for round in 0..WRITES {
                    let (view, neighbour) = (map.pin(), 1 + (round + thread * 20) % 64);
                    let (atomic, mutex) = view.get_or_insert_with(0, Default::default);
                    if round / 64 % 2 == 0 {
                        view.get_or_insert_with(neighbour, Default::default);
                    } else {
                        view.remove(&neighbour);
                    }
                    atomic.fetch_add(1, Relaxed);
                    *mutex.lock().unwrap() += 1;
                }
            });
        }
    });
    let view = map.pin();
    let (atomic, mutex) = view.get(&0).unwrap();
    assert_eq!((atomic.load(Relaxed), *mutex.lock().unwrap()), (3 * WRITES, 3 * WRITES));
}

/// It has the size of an integer and no destructor, yet must not be copied.
#[test]
fn a_word_sized_atomic_value_stays_in_one_place() {
    let map = AbTreeMap::<u64, AtomicU64>::new();
    let view = map.pin();
    let counter = view.get_or_insert_with(0, AtomicU64::default);
    for key in 1..100 {
        view.get_or_insert_with(key, AtomicU64::default);
        counter.fetch_add(1, Relaxed);
    }
    assert_eq!(view.get(&0).unwrap().load(Relaxed), 99);
}
