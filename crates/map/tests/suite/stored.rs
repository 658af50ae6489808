//! Views, iterators and cursors that are stored, sent, or outlive their map's handle.

use std::ops::Bound::{Excluded, Included};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;

use crate::{Small, SmallSet, small};

#[test]
fn an_iterator_is_begun_on_one_thread_and_ended_on_another() {
    let map = Arc::new(small(0..100));
    let (mut live, frozen) = (map.pin_arc().into_range(10..90), map.snapshot_arc().into_range(..));
    assert_eq!((live.next(), live.next_back()), (Some((10, 10)), Some((89, 89))));
    map.pin().remove_range(..10);
    let gone = Arc::downgrade(&map);
    drop(map);
    let counts = thread::spawn(move || (live.count(), frozen.count())).join().unwrap();
    assert_eq!((counts, gone.strong_count()), ((78, 100), 0));
}

#[test]
fn a_view_that_keeps_its_map_may_hold_borrowed_values_that_are_not_clone() {
    struct Hits<'a>(&'a AtomicU32);

    let counter = AtomicU32::new(0);
    let map = Arc::new(Small::default());
    let mut view = map.pin_arc();
    drop(map);
    (0..20).for_each(|key| _ = view.insert(key, Hits(&counter)));
    view.repin();
    let counted = view.into_range_with(5.., |key, hits| key + hits.0.fetch_add(1, Relaxed));
    assert!(counted.rev().eq([19; 15]));
}

#[test]
fn a_cursor_sees_what_is_written_through_it() {
    let map = small((0..40).step_by(2));
    let (mut cursor, mut seen) = (map.pin().into_cursor(), Vec::new());
    while let Some((&key, _)) = cursor.move_next() {
        seen.push(key);
        cursor.view().remove(&key);
        if key % 2 == 0 {
            cursor.view().insert(key + 1, 0);
        }
    }
    assert!(seen.into_iter().eq(0..40) && map.is_empty());
}

#[test]
fn a_set_has_the_same() {
    let set = Arc::new(SmallSet::from_iter(Vec::from_iter(0..30)));
    let (before, mut cursor) = (set.snapshot_arc(), set.pin_arc().into_cursor());
    assert!(set.pin().into_range(27..).rev().eq([29, 28, 27]));
    drop(set);
    assert_eq!(cursor.seek(Excluded(&9)), Some(&10));
    assert_eq!(cursor.view().remove_range(10..20), 10);
    assert_eq!(cursor.entry(), Some(&10));
    assert_eq!(cursor.move_next(), Some(&20));
    assert_eq!(cursor.move_prev(), Some(&9));
    assert_eq!(cursor.seek_back(Included(&15)), Some(&9));
    assert!(before.into_range_with(14..16, |key| key * 2).eq([28, 30]));
}
