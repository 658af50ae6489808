//! The answers that the maps give.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use llx_abtree::BoundedAbTreeMap;
use llx_chromatic::BoundedChromaticMap;

use crate::subject::{ALL, BOUNDED, Share, Subject};

#[test]
fn one_thread_gets_the_answers_of_a_btreemap_and_is_never_signalled() {
    for kind in BOUNDED {
        let (mut map, mut share) = (Subject::new(kind), Share::new(0, 1, 2000));
        assert_eq!((map.get(0), map.remove(0), map.range(ALL)), (None, None, vec![]));
        for _ in 0..10_000 {
            share.update(&map);
            share.read(&map);
        }
        assert_eq!(map.neutralizations().signals, 0);
        map.assert_is([share]);
    }
}

#[test]
fn a_range_obeys_every_kind_of_bound() {
    for kind in BOUNDED {
        let map = Subject::new(kind);
        let keys = || (1..70).step_by(2);
        keys().for_each(|key| _ = map.insert(key, !key));
        let bounds = || (0..72).flat_map(|key| [Included(key), Excluded(key)]).chain([Unbounded]);
        for span in bounds().flat_map(|start| bounds().map(move |end| (start, end))) {
            let expected = keys().filter(|key| span.contains(key)).map(|key| (key, !key));
            assert!(map.range(span).into_iter().eq(expected), "{kind:?} {span:?}");
        }
    }
}

/// A writer numbers all the keys in ascending order, round after round. At any one
/// instant the values descend, by one at most.
#[test]
fn a_long_range_is_atomic_and_finishes_against_a_writer() {
    const LEN: u64 = 20_000;
    for kind in BOUNDED {
        let (map, is_done) = (Subject::new(kind), AtomicBool::new(false));
        (0..LEN).for_each(|key| _ = map.insert(key, 0));
        let ranges: Vec<_> = thread::scope(|scope| {
            scope.spawn(|| {
                let writes = (LEN..).take_while(|_| !is_done.load(Relaxed));
                writes.for_each(|write| _ = map.insert(write % LEN, write / LEN));
            });
            while map.get(0) == Some(0) {
                thread::yield_now();
            }
            let ranges = (0..20).map(|_| map.range(ALL)).collect();
            is_done.store(true, Relaxed);
            ranges
        });
        for range in ranges {
            assert!(range.iter().map(|&(key, _)| key).eq(0..LEN));
            assert!(range.is_sorted_by(|a, b| a.1 >= b.1));
            assert!(range[0].1 - range[range.len() - 1].1 <= 1);
        }
    }
}

#[test]
fn the_aliases_take_tuples_and_arrays_and_a_signal_of_their_own() {
    let mut pairs = BoundedAbTreeMap::with_signal(libc::SIGRTMIN() + 1).unwrap();
    pairs.extend([((2_u8, -1_i64), 'b'), ((1, 7), 'a')]);
    assert_eq!(format!("{pairs:?}"), "{(1, 7): 'a', (2, -1): 'b'}");

    let arrays = BoundedChromaticMap::new().unwrap();
    arrays.insert(*b"pear", ());
    assert!(arrays.contains_key(b"pear") && !arrays.is_empty());
}
