//! Staging leaves, and committing them together.

use std::thread;
use std::time::{Duration, Instant};

use tree_template::Action::{Insert, Remove, Replace};
use tree_template::{Action, Conflict, Debra, NewEntry, Put, Staged, Tree, View};

use crate::census::{Boxed, Census, blows};
use crate::support::{Ordered, Plain, find, get, insert, keys, remove, same, stage, tree_of};

/// The leaves are [10, 20], [30, 40], [50, 60] and [70], down a spine to the right.
const KEYS: [u32; 7] = [10, 20, 30, 40, 50, 60, 70];

/// Runs `work` on a tree of `KEYS`, which must leave `after`, and leak nothing.
#[track_caller]
fn leaves(after: &[u32], work: impl FnOnce(View<'_, Boxed>, &Census)) {
    let census = Census::default();
    let tree = census.tree(&KEYS);
    work(tree.pin().view(), &census);
    census.settle(tree, after);
}

fn staged<'g>(view: View<'g, Boxed>, census: &Census, key: u32) -> Staged<'g, Boxed> {
    stage(view, census.make(key), census.make(key + 1))
}

fn kept<'g>(view: View<'g, Boxed>, census: &Census, key: u32) -> Staged<'g, Boxed> {
    find(view, &census.make(key)).1.keep()
}

#[test]
fn a_batch_changes_nothing_until_it_is_committed_and_then_all() {
    leaves(&[10, 15, 20, 30, 40, 50, 60, 70, 80], |view, census| {
        let (before, mut parts) = (view.freeze(), [15, 50, 80].map(|it| staged(view, census, it)));
        assert!(keys(view).iter().map(|key| key.0).eq(KEYS));
        assert!(parts.iter().all(|part| part.is_current() && part.new_nodes().count() == 0));
        assert_eq!(view.commit(&mut parts.each_mut()), Ok(()));
        for (part, key) in parts.into_iter().zip([15, 50, 80]) {
            let key = census.make(key);
            assert!(part.new_nodes().eq([find(view, &key).1.child()]));
            assert_eq!(get(view.freeze(), &key).unwrap().0, key.0 + 1);
            assert!(!part.is_current() && part.into_entries().is_empty());
        }
        assert!(keys(before).iter().map(|key| key.0).eq(KEYS));
    });
}

#[test]
fn a_part_that_is_not_committed_drops_or_returns_its_entries() {
    leaves(&KEYS, |view, census| {
        drop(staged(view, census, 15));
        let (key, value) = staged(view, census, 30).into_entries().pop().unwrap().into_parts();
        assert_eq!((key.0, value.0), (30, 31));
        assert_eq!(view.commit(&mut []), Ok(()));
    });
}

#[test]
fn after_a_conflict_only_the_stale_part_needs_staging_again() {
    leaves(&[10, 15, 20, 30, 40, 50, 60, 70, 75, 80], |view, census| {
        let [mut first, mut last] = [15, 80].map(|key| staged(view, census, key));
        insert(view, census.make(75), census.make(75));
        assert_eq!(view.commit(&mut [&mut first, &mut last]), Err(Conflict::Changed));
        assert!(first.is_current() && !last.is_current());
        assert!(get(view, &census.make(15)).is_none());

        let (key, value) = last.into_entries().pop().unwrap().into_parts();
        assert_eq!(view.commit(&mut [&mut first, &mut stage(view, key, value)]), Ok(()));
    });
}

#[test]
fn a_change_to_a_sibling_is_no_conflict() {
    leaves(&[10, 20, 30, 40, 50, 55, 60, 70, 80], |view, census| {
        let mut part = staged(view, census, 55);
        insert(view, census.make(80), census.make(80));
        assert_eq!(view.commit(&mut [&mut part]), Ok(()));
    });
}

#[test]
fn a_leaf_whose_parent_was_removed_is_stale() {
    leaves(&KEYS, |view, census| {
        let mut part = staged(view, census, 15);
        view.root_edge().replace(same).unwrap();
        assert!(!part.is_current());
        assert_eq!(view.commit(&mut [&mut part]), Err(Conflict::Changed));
    });
}

#[test]
fn a_kept_leaf_must_be_unchanged_whichever_view_it_is_from() {
    leaves(&[10, 15, 20, 30, 40, 50, 60, 70, 80], |view, census| {
        for from in [view, view.freeze()] {
            // The stale leaf comes after its sibling.
            let [mut sibling, mut stale] = [50, 70].map(|key| kept(from, census, key));
            insert(view, census.make(80), census.make(80));
            let parts = &mut [&mut staged(view, census, 15), &mut sibling, &mut stale];
            assert_eq!(view.commit(parts), Err(Conflict::Changed));
            assert_eq!(view.commit(&mut parts[1..]), Err(Conflict::Changed));
        }
        let mut current = kept(view.freeze(), census, 70);
        assert_eq!(view.commit(&mut [&mut staged(view, census, 15), &mut current]), Ok(()));
        assert!(current.is_current() && current.new_nodes().count() == 0);
    });
}

#[test]
fn a_leaf_may_be_kept_twice_but_replaced_only_once() {
    leaves(&[10, 15, 20, 30, 40, 50, 60, 70, 80], |view, census| {
        let [mut a, mut b, mut c] = [15, 80, 16].map(|key| staged(view, census, key));
        assert_eq!(view.commit(&mut [&mut a, &mut b, &mut c]), Err(Conflict::Overlap));
        let [mut first, mut again] = [10, 20].map(|key| kept(view, census, key));
        assert_eq!(view.commit(&mut [&mut first, &mut b, &mut a, &mut again]), Ok(()));
        assert_eq!(view.commit(&mut [&mut c]), Err(Conflict::Changed));
    });
}

#[test]
fn a_replacement_may_keep_its_leaf_below_it_and_leave_an_entry_out() {
    leaves(&[5, 10, 20, 30, 40, 50, 60, 70], |view, census| {
        let entries = [5, 6].map(|key| NewEntry::new(census.make(key), census.make(key)));
        let mut part = view.root().edge(0).stage(entries, |attempt, old, mut new| {
            let separator = attempt.separator(new[1].key(0));
            attempt.internal((), [attempt.leaf((), [new.remove(0)]), old], [separator])
        });
        assert_eq!(view.commit(&mut [&mut part]), Ok(()));
        let top = view.root().child(0);
        assert!(part.new_nodes().eq([top, top.child(0)]));
        assert_eq!(top.child(1), part.edge().child());
    });
}

#[test]
fn a_committed_batch_retires_the_leaves_that_it_opened_and_no_other() {
    // The garbage of one batch, in which the first leaf is opened or put below a new node.
    let garbage = |is_opened: bool| {
        let tree = tree_of(&KEYS);
        tree.flush();
        let guard = tree.pin();
        let mut part = guard.view().root().edge(0).stage([], |attempt, leaf, _| {
            if is_opened { same(attempt, leaf).unwrap() } else { attempt.internal((), [leaf], []) }
        });
        guard.view().commit(&mut [&mut part]).unwrap();
        tree.garbage().bytes
    };
    assert!(garbage(false) < garbage(true));
}

/// Stages a copy of one leaf with `changes`. Each value that they bring is 0.
fn copied<'g>(
    view: View<'g, Boxed>,
    census: &Census,
    changes: &[(u32, Action)],
) -> Staged<'g, Boxed> {
    let put = |&(key, action): &(u32, Action)| {
        let put = Put::insert(census.make(key), census.make(0));
        let put = if action == Remove { Put::remove(census.make(key)) } else { put };
        Put { action, position: find(view, put.entry.key()).2, ..put }
    };
    let puts = Vec::from_iter(changes.iter().map(put));
    find(view, puts[0].entry.key()).1.stage_copy(&mut puts.into_iter(), changes.len())
}

#[test]
fn each_kind_of_put_is_staged_alone() {
    leaves(&[10, 15, 20, 30, 40, 50, 70], |view, census| {
        let puts = [(15, Insert), (30, Insert), (60, Remove), (70, Replace), (80, Remove)];
        let mut parts = puts.map(|put| copied(view, census, &[put]));
        assert_eq!(view.commit(&mut parts.each_mut()), Ok(()));
        assert!([15, 30, 70].iter().all(|&key| get(view, &census.make(key)).unwrap().0 == 0));
    });
}

#[test]
fn a_copy_takes_several_puts() {
    leaves(&[5, 10, 20, 35, 36, 50, 60, 65, 70], |view, census| {
        let puts: [&[_]; 3] = [
            &[(5, Insert), (15, Remove), (20, Insert)],
            &[(30, Remove), (35, Insert), (36, Replace), (40, Remove)],
            &[(50, Replace), (65, Insert)],
        ];
        let mut parts = puts.map(|puts| copied(view, census, puts));
        assert_eq!(view.commit(&mut parts.each_mut()), Ok(()));
        let values =
            [5, 10, 20, 35, 36, 50, 60, 65].map(|it| get(view, &census.make(it)).unwrap().0);
        assert_eq!(values, [0, 10, 0, 0, 0, 0, 60, 0]);
    });
}

#[test]
fn a_panic_in_a_clone_or_a_drop_leaves_the_tree_as_it_was() {
    for nth in 1.. {
        let mut has_blown = false;
        leaves(&KEYS, |view, census| {
            has_blown = blows(nth, || {
                let _first = staged(view, census, 15);
                let entry = NewEntry::new(census.make(80), census.make(80));
                let edge = view.root().child(1).child(1).edge(1);
                let _last = edge.stage([entry], |attempt, old, mut new| {
                    let separator = attempt.separator(new[0].key(0));
                    attempt.internal((), [old, attempt.leaf((), [new.remove(0)])], [separator])
                });
            });
        });
        if !has_blown {
            return assert!(nth > 4);
        }
    }
}

#[test]
fn parts_may_come_from_different_pins() {
    let tree = tree_of(&KEYS);
    let (old, other, committer) = (tree.pin_owned(), tree.pin_owned(), tree.pin());
    let mut first = stage(old.view(), 10, 0);
    remove(tree.pin().view(), &30);
    tree.flush();
    assert_eq!(committer.view().commit(&mut [&mut first, &mut stage(other.view(), 70, 0)]), Ok(()));
    assert_eq!([10, 70].map(|key| get(old.view(), &key)), [Some(&0); 2]);
}

/// Threads move units between accounts, while others copy the root and add up snapshots.
fn transfers_keep_the_total<S: Ordered<Key = u32, Value = u32, Meta = ()>>()
where
    Tree<S>: Sync,
{
    const ACCOUNTS: [u32; 4] = [10, 30, 50, 70];
    let tree = Tree::<S>::new(());
    KEYS.iter().for_each(|&key| _ = insert(tree.pin().view(), key, 0));
    let work = |seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        for _ in 0..if cfg!(miri) { 20 } else { 10_000 } {
            let guard = tree.pin();
            let (view, frozen) = (guard.view(), guard.view().freeze());
            let balances = ACCOUNTS.map(|key| *get(frozen, &key).unwrap());
            assert_eq!(balances.into_iter().fold(0, u32::wrapping_add), 0);
            let from = rng.usize(..3);
            let [a, b] = [(from, -1), (rng.usize(from + 1..4), 1)].map(|(index, change)| {
                let (key, value) = (ACCOUNTS[index], balances[index].wrapping_add_signed(change));
                [find(frozen, &key).1.keep(), stage(view, key, value)]
            });
            let ([mut a, mut b], [mut c, mut d]) = (a, b);
            if view.commit(&mut [&mut a, &mut b, &mut c, &mut d]).is_ok() && rng.u8(..8) == 0 {
                _ = view.root_edge().replace(same);
            }
        }
    };
    thread::scope(|scope| (0..4).for_each(|seed| _ = scope.spawn(move || work(seed))));
    assert_ne!(get(tree.pin().view(), &10), Some(&0));
    assert_eq!(tree.len(), KEYS.len());
}

#[test]
fn snapshots_see_whole_transfers() {
    transfers_keep_the_total::<Plain<u32, u32, (), Debra>>();
    #[cfg(feature = "crossbeam-epoch")]
    transfers_keep_the_total::<Plain<u32, u32, (), debra::CrossbeamEpoch>>();
}

#[test]
fn a_request_that_never_ends_delays_a_writer_once() {
    let tree = tree_of(&[]);
    let guard = tree.pin();
    let right_of_way = guard.view().right_of_way();
    let _stopped = right_of_way.request(2000).unwrap();
    let start = Instant::now();
    right_of_way.give_way();
    assert!(start.elapsed() >= Duration::from_millis(2));
    assert_eq!(format!("{right_of_way:?}"), "RightOfWay(0)", "the request was not cancelled");
}
