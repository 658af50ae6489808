//! Each key is dropped once, in good time, whatever the key's own code does.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::mem::forget;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::{Rc, Weak};
use std::thread;

use llx_multiset::{Comparable, Equivalent, Multiset};

use crate::keys::{Call, Key, Tally, disarm, fail, lie, spared};

fn panics<T>(action: impl FnOnce() -> T) -> bool {
    catch_unwind(AssertUnwindSafe(action)).is_err()
}

fn entries(set: &Multiset<Key<'_>>) -> Vec<(u32, u64)> {
    set.pin().iter().map(|(key, count)| (key.id, count)).collect()
}

#[test]
fn a_removed_key_lives_as_long_as_a_view_and_no_longer() {
    let tally = Tally::default();
    let set = tally.set(3);
    set.insert(tally.key(0), 1);
    let pinned = set.pin();
    let (first, _) = pinned.iter().next().unwrap();
    assert!(set.remove(first, 2));
    set.flush();
    assert_eq!((first.id, tally.live()), (0, 3));
    drop(pinned);
    set.flush();
    assert_eq!(tally.live(), 2);
    drop(set);
    assert_eq!(tally.live(), 0);
}

#[test]
fn memory_follows_the_live_keys_and_not_the_history() {
    let tally = Tally::default();
    let set = tally.set(10);
    for id in 0..50_000 {
        set.insert(tally.key(id + 10), 1);
        assert!(set.remove(&tally.key(id), 1));
        assert!(tally.live() < 200);
    }
}

#[test]
fn a_half_used_owning_iterator_drops_the_rest() {
    let tally = Tally::default();
    let set = tally.set(10);
    assert!(set.remove(&tally.key(0), 1));
    let (second, _) = set.into_iter().next().unwrap();
    assert_eq!((second.id, tally.live()), (1, 1));
}

#[test]
fn a_panicking_comparison_or_clone_changes_nothing() {
    let tally = Tally::default();
    let set = tally.set(4);
    for skip in 0..4 {
        fail(Call::Compare, skip);
        assert!(panics(|| set.insert(tally.key(9), 1)));
        fail(Call::Compare, skip);
        assert!(panics(|| set.remove(&tally.key(3), 1)));
        fail(Call::Clone, skip);
        assert!(panics(|| set.clone()));
        assert_eq!((entries(&set), tally.live()), (vec![(0, 1), (1, 1), (2, 1), (3, 1)], 4));
    }
    assert!(set.remove(&tally.key(3), 1));
    set.flush();
    assert_eq!(tally.live(), 3);
}

#[test]
fn a_panicking_destructor_loses_no_other_key() {
    let tally = Tally::default();
    let set = tally.set(6);
    fail(Call::Drop, 0);
    assert!(panics(|| set.insert(tally.key(0), 1)));
    assert!((3..6).all(|id| set.remove(&tally.key(id), 1)));
    fail(Call::Drop, 1);
    assert!(panics(|| set.flush()));
    assert_eq!(entries(&set), [(0, 2), (1, 1), (2, 1)]);
    fail(Call::Drop, 1);
    assert!(panics(|| drop(set)));
    assert_eq!(tally.live(), 0);
}

/// An interrupted update has happened wholly or not at all.
#[test]
fn a_panic_at_any_comparison_clone_or_drop_loses_nothing() {
    for call in [Call::Compare, Call::Clone, Call::Drop] {
        let panics_met = (0..).take_while(|&skip| {
            let (tally, rng) = (Tally::default(), &mut fastrand::Rng::with_seed(1));
            let set = tally.set(4);
            fail(call, skip);
            for step in 0..150 {
                let (id, n, before) = (rng.u32(..6), rng.u64(1..3), spared(|| entries(&set)));
                let (mut after, is_insert) =
                    (BTreeMap::from_iter(before.clone()), rng.u8(..3) == 0);
                let count = after.entry(id).or_default();
                *count =
                    if is_insert { *count + n } else { count.checked_sub(n).unwrap_or(*count) };
                let after = Vec::from_iter(after.into_iter().filter(|&(_, count)| count > 0));
                let has_panicked = panics(|| match is_insert {
                    true => set.insert(tally.key(id), n),
                    false => _ = set.remove(&tally.key(id), n),
                });
                if step % 50 == 0 {
                    panics(|| drop(set.clone()));
                    panics(|| set.flush());
                }
                let now = spared(|| entries(&set));
                assert!(now == after || (has_panicked && now == before), "{call:?} {skip}");
            }
            panics(|| drop(set));
            assert_eq!(tally.live(), 0, "{call:?} {skip}");
            !disarm()
        });
        assert!(panics_met.count() > 4, "{call:?}");
    }
}

#[test]
fn forgotten_views_and_iterators_hold_back_keys_only_until_the_drop() {
    let tally = Tally::default();
    let story = || {
        let set = tally.set(4);
        let (pinned, mut iter) = (set.pin(), set.iter());
        let (first, _) = iter.next().unwrap();
        forget((pinned.iter(), iter));
        forget(pinned);
        assert!(set.remove(&first, 1));
        drop(first);
        set.flush();
        assert_eq!((entries(&set).len(), tally.live()), (3, 4));
    };
    // On a thread of its own, whose id the forgotten pins keep for ever.
    thread::scope(|scope| _ = scope.spawn(story));
    assert_eq!(tally.live(), 0);
}

#[test]
fn racing_updates_in_a_random_order_lose_no_copy() {
    let tally = Tally::default();
    let set = tally.set(0);
    let work = |seed| {
        lie(seed);
        let round = |id| {
            set.insert(tally.key(id), 2);
            2 - u64::from(set.remove(&tally.key(id), 1)) - u64::from(set.remove(&tally.key(0), 1))
        };
        (0..5_000).map(round).sum::<u64>()
    };
    let added = thread::scope(|scope| {
        [1, 2].map(|seed| scope.spawn(move || work(seed))).map(|thread| thread.join().unwrap())
    });
    assert_eq!(set.into_iter().map(|(_, count)| count).sum::<u64>(), added[0] + added[1]);
    assert_eq!(tally.live(), 0);
}

#[test]
fn an_inconsistent_order_neither_hangs_nor_leaks() {
    struct Random(std::cell::RefCell<fastrand::Rng>);

    impl Equivalent<Key<'_>> for Random {
        fn equivalent(&self, _: &Key<'_>) -> bool {
            false
        }
    }

    impl Comparable<Key<'_>> for Random {
        fn compare(&self, _: &Key<'_>) -> Ordering {
            self.0.borrow_mut().i8(-1..6).cmp(&0)
        }
    }

    let (tally, probe) = (Tally::default(), Random(fastrand::Rng::with_seed(1).into()));
    let set = tally.set(500);
    let removed = (0..500).filter(|_| set.remove(&probe, 1)).count();
    set.flush();
    assert_eq!((entries(&set).len(), tally.live()), (500 - removed, 500 - removed));
}

#[test]
fn a_keys_destructor_may_use_the_multiset() {
    /// When dropped, it inserts the key 1 into the multiset that it points to.
    struct Echo(u32, Weak<Multiset<Echo>>);

    impl Drop for Echo {
        fn drop(&mut self) {
            if let Some(set) = self.1.upgrade() {
                set.insert(Echo(1, Weak::new()), 1);
                set.flush();
            }
        }
    }

    impl Ord for Echo {
        fn cmp(&self, other: &Self) -> Ordering {
            self.0.cmp(&other.0)
        }
    }

    impl PartialOrd for Echo {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    impl PartialEq for Echo {
        fn eq(&self, other: &Self) -> bool {
            self.0 == other.0
        }
    }

    impl Eq for Echo {}

    let set = Rc::new(Multiset::new());
    for _ in 0..1000 {
        set.insert(Echo(2, Rc::downgrade(&set)), 1);
        assert!(set.remove(&Echo(2, Weak::new()), 1));
    }
    set.flush();
    assert_eq!(set.count(&Echo(1, Weak::new())), 1000);
}
