//! A key and a value that share a box, and entries that change their form between attempts.

use std::panic::resume_unwind;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use allocation_counter::measure;
use tree_template::{InLeaf, NewEntry, Tree};

use crate::census::{Census, blows};
use crate::support::{Ordered, Plain, find, get, insert, put, remove, same};

/// Runs `work` twice, and asserts that the second run frees all that it allocates. The first
/// may set up the thread.
#[track_caller]
fn assert_frees_all(work: impl Fn()) {
    work();
    assert_eq!(measure(work).bytes_current, 0);
}

/// Offers `entry` to a stale edge of `tree`, whose root is a leaf with an entry: as an insertion,
/// or else as an overwrite. Returns how many allocations that left behind.
fn fail<S: Ordered>(
    tree: &Tree<S>,
    is_insertion: bool,
    entry: &mut NewEntry<S::Key, S::Value>,
) -> i64 {
    let guard = tree.pin();
    let edge = guard.view().root_edge();
    edge.replace(same).unwrap();
    let position = if is_insertion { Err(0) } else { Ok(0) };
    assert!(put(edge, position, entry).is_err());
    let again = measure(|| assert!(put(edge, position, entry).is_err()));
    again.count_current
}

#[test]
fn an_entry_may_change_between_insertion_and_overwrite() {
    for history in 0..8 {
        for ending in 0..4 {
            assert_frees_all(|| {
                let census = Census::default();
                let tree = census.tree(&[5]);
                let mut entry = NewEntry::new(census.make(1), census.make(10));
                for bit in 0..3 {
                    assert_eq!(fail(&tree, history >> bit & 1 == 1, &mut entry), 0);
                    assert_eq!((entry.key().0, census.live() >= 4), (1, true));
                }
                let guard = tree.pin();
                let edge = guard.view().root_edge();
                match ending {
                    0 => assert_eq!(edge.insert_at((), 0, &mut entry).unwrap().value.0, 10),
                    1 => assert_eq!(edge.overwrite(0, &mut entry).unwrap().value.0, 10),
                    2 => assert_eq!(edge.replace_at(0, &mut entry).unwrap().value.0, 10),
                    _ => {}
                }
                if ending == 3 && history % 4 < 2 {
                    assert_eq!(<[_; 2]>::from(entry.into_parts()).map(|it| it.0), [1, 10]);
                } else {
                    drop(entry);
                }
                drop(guard);
                census.settle(tree, [&[1, 5][..], &[5], &[1], &[5]][ending]);
            });
        }
    }
}

#[test]
fn an_entry_may_move_between_trees_that_store_it_differently() {
    type Value = (u8, u64);
    fn tree<S: Ordered<Key = String, Value = Value, Meta = ()>>() -> Tree<S> {
        let tree = Tree::new(());
        insert(tree.pin().view(), "z".to_owned(), (0, 0));
        tree
    }
    fn moves<From, To>()
    where
        From: Ordered<Key = String, Value = Value, Meta = ()>,
        To: Ordered<Key = String, Value = Value, Meta = ()>,
    {
        for (is_insertion, key) in [(true, "a"), (true, "z"), (false, "a"), (false, "z")] {
            assert_frees_all(|| {
                let (mut entry, to) = (NewEntry::new(key.to_owned(), (1, 2)), tree::<To>());
                fail(&tree::<From>(), is_insertion, &mut entry);
                let guard = to.pin();
                let (_, edge, position) = find(guard.view(), entry.key());
                put(edge, position, &mut entry).unwrap();
                drop(entry);
                assert_eq!(get(guard.view(), &key.to_owned()), Some(&(1, 2)));
            });
        }
    }
    moves::<Plain<_, _>, Plain<_, _, (), InLeaf<Value>>>();
    moves::<Plain<_, _, (), InLeaf<Value>>, Plain<_, _>>();
}

#[test]
fn an_overwritten_value_is_dropped_while_its_key_lives_on() {
    assert_frees_all(|| {
        let census = Census::default();
        let tree = census.tree(&[1]);
        for value in 2..5 {
            insert(tree.pin().view(), census.make(1), census.make(value));
            tree.flush();
            assert_eq!(census.live(), 2);
        }
        remove(tree.pin().view(), &census.make(1));
        census.settle(tree, &[]);
    });
}

/// Taking a tree apart releases the key, before or after the old value has been dropped.
#[test]
fn either_half_may_go_last() {
    for ending in 0..4 {
        assert_frees_all(|| {
            let census = Census::default();
            let tree = census.tree(&[1, 2]);
            insert(tree.pin().view(), census.make(1), census.make(10));
            if ending % 2 == 0 {
                tree.flush();
            }
            if ending < 2 {
                let entries = tree.into_entries().map(|(key, value)| (key.0, value.0));
                assert!(entries.eq([(1, 10), (2, 2)]));
            } else {
                drop(tree);
            }
            assert_eq!(census.live(), 0);
        });
    }
}

#[test]
fn the_halves_may_go_on_different_threads() {
    for _ in 0..if cfg!(miri) { 4 } else { 200 } {
        let census = Census::default();
        let tree = census.tree(&[1]);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                insert(tree.pin().view(), census.make(1), census.make(10));
                tree.flush();
            });
            while get(tree.pin().view(), &census.make(1)).unwrap().0 != 10 {
                std::thread::yield_now();
            }
            remove(tree.pin().view(), &census.make(1));
            tree.flush();
        });
        drop(tree);
        assert_eq!(census.live(), 0);
    }
}

#[test]
fn a_panic_in_either_destructor_drops_the_rest_once() {
    for nth in 1..=5 {
        let census = Census::default();
        let tree = census.tree(&[1, 2]);
        let guard = tree.pin();
        insert(guard.view(), census.make(1), census.make(10));
        [1, 2].iter().for_each(|&key| _ = remove(guard.view(), &census.make(key)));
        assert!(blows(nth, || {
            drop(guard);
            tree.flush();
        }));
        census.settle(tree, &[]);
    }
}

#[test]
fn panics_in_both_destructors_neither_abort_nor_leak() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);

    #[derive(Clone, Eq, Ord, PartialEq, PartialOrd)]
    struct Bomb(u8);

    impl Drop for Bomb {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
            resume_unwind(Box::new(()));
        }
    }

    for is_overwritten in [false, true] {
        assert_frees_all(|| {
            let tree = Tree::<Plain<Bomb, Bomb>>::new(());
            let guard = tree.pin();
            insert(guard.view(), Bomb(1), Bomb(1));
            if is_overwritten {
                let mut entry = NewEntry::new(Bomb(1), Bomb(2));
                guard.view().root_edge().overwrite(0, &mut entry).unwrap();
                std::mem::forget(entry);
            }
            guard.view().root_edge().remove_at((), 0).unwrap();
            let panics = |work: &mut dyn FnMut()| {
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).is_err()
            };
            let mut guard = Some(guard);
            panics(&mut || guard = None);
            while panics(&mut || tree.flush()) {}
            assert_eq!(DROPS.swap(0, Relaxed), 2 + usize::from(is_overwritten));
        });
    }
}

#[test]
fn a_paired_value_stays_in_one_place() {
    let tree = Tree::<Plain<String, AtomicU32>>::new(());
    let guard = tree.pin();
    insert(guard.view(), "a".to_owned(), AtomicU32::new(0));
    let first = get(guard.view(), &"a".to_owned()).unwrap();
    ["b", "c", "d"].iter().for_each(|&key| _ = insert(guard.view(), key.to_owned(), 0.into()));
    first.store(7, Relaxed);
    assert_eq!(get(guard.view(), &"a".to_owned()).unwrap().load(Relaxed), 7);
}

#[test]
fn a_leafs_bytes_count_the_room_that_an_overwrite_leaves_unused() {
    fn sizes<const N: usize>() -> [usize; 2] {
        let tree = Tree::<Plain<String, [u8; N]>>::new(());
        let guard = tree.pin();
        [0, 1].map(|byte| {
            insert(guard.view(), String::new(), [byte; N]);
            guard.view().root().bytes()
        })
    }
    let ([paired, overwritten], [apart, apart_overwritten]) = (sizes::<64>(), sizes::<65>());
    // Each box also holds its generation.
    assert_eq!((overwritten - paired, apart_overwritten - apart), (64 + size_of::<u64>(), 0));
    // The pair's flag takes as much room as the larger value's last byte.
    assert_eq!(paired + size_of::<u64>(), apart);
}
