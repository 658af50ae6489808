//! The view of a search under DEBRA+, which has no pin.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::Bound::{Included, Unbounded};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use static_assertions::assert_not_impl_any;
use tree_template::{
    Comparator, DebraPlus, Lending, NewEntry, RecordManager, Retry, Signal, SignalSafe, Tree,
    Witness,
};

use crate::support::Plain;

assert_not_impl_any!(DebraPlus: Lending);
assert_not_impl_any!(RecordManager<DebraPlus>: Lending);
// A search for a pair that starts with one of these calls the tree's lead.
assert_not_impl_any!(&str: SignalSafe);
assert_not_impl_any!(&[u8]: SignalSafe);

/// The values are boxed.
type Bounded = Tree<Plain<u32, [u32; 3], (), RecordManager<DebraPlus, tree_template::NoPool>>>;

/// A root over two leaves, with keys 0 and 1.
fn two_leaves() -> Bounded {
    let tree = Tree::with_signal((), Signal::standard().unwrap());
    let built = tree.search(&0, |found| {
        let top = found.edge.replace(|attempt, empty| {
            attempt.open_leaf(empty);
            let mut right = attempt.entries([(0, [0; 3]), (1, [1; 3])]);
            let (left, separator) = (right.take_front(1), attempt.separator(right.key(0)));
            let leaves = [left, right].map(|entries| attempt.leaf((), [entries]));
            Ok(attempt.internal((), leaves, [separator]))
        });
        top.map(drop)
    });
    assert_eq!(built, Ok(()));
    tree
}

/// On another thread, replaces every node and value many times, and frees the old.
fn renew(tree: &Bounded) {
    let round = |round: u32| {
        let (key, mut entry) = (round % 2, NewEntry::new(round % 2, [round + 2; 3]));
        tree.search(&key, |found| {
            found.edge.overwrite(0, &mut entry).unwrap();
            found.above.unwrap().replace(|attempt, root| attempt.copy((), root)).unwrap();
        });
        tree.flush();
    };
    thread::scope(|scope| _ = scope.spawn(|| (0..20).for_each(round)));
}

#[test]
fn all_that_a_view_has_reached_stays_readable() {
    let tree = two_leaves();
    tree.search(&0, |found| {
        let sibling = found.edge.parent().child(1);
        let placed = found.edge.overwrite(0, &mut NewEntry::new(0, [7; 3])).unwrap();
        // A search of its own thread's ends meanwhile.
        assert_eq!(tree.search(&1, |inner| inner.position), Ok(0));
        renew(&tree);
        assert_eq!(found.edge.child().entry(0), (&0, &[0; 3]));
        assert_eq!((sibling.entry(0), placed.value), ((&1, &[1; 3]), &[7; 3]));
        assert_eq!((placed.top.degree(), found.edge.parent().key(0)), (1, &1));
    });
}

#[test]
fn the_children_of_an_opened_node_stay_readable() {
    let tree = two_leaves();
    let result = tree.search(&0, |found| {
        let top = found.above.unwrap().replace(|attempt, root| {
            let ([left, right], separator) = attempt.open_binary(root)?;
            renew(&tree);
            let right = attempt.open_leaf(right);
            assert_eq!((right.len(), right.key(0)), (1, &1));
            Ok(attempt.internal((), [left, attempt.leaf((), [right])], [separator]))
        });
        top.map(drop)
    });
    assert_eq!(result, Err(Retry));
}

#[test]
fn a_view_is_cut_off_below_a_removed_node() {
    let tree = two_leaves();
    tree.search(&0, |found| {
        let view = found.edge.parent().view();
        renew(&tree);
        assert!(!view.is_cut_off() && view.root().degree() == 2);
        assert_eq!(found.edge.parent().child(1).degree(), 0);
        assert!(view.is_cut_off() && view.root().degree() == 0 && !Witness::new(view).holds());
        assert!(view.root_edge().replace(|_, _| unreachable!()).is_err());
    });
    assert_eq!((tree.get(&0), tree.len()), (Some([20; 3]), 2));
}

#[test]
fn an_attempt_that_is_cut_off_halfway_fails() {
    let tree = two_leaves();
    tree.search(&0, |found| {
        renew(&tree);
        let top = found.edge.parent().view().root_edge().replace(|attempt, root| {
            found.edge.parent().child(0);
            attempt.copy((), root)
        });
        assert!(top.is_err());
    });
}

#[test]
fn a_view_that_keeps_updating_is_cut_off_before_it_holds_much() {
    two_leaves().search(&0, |found| {
        let view = found.edge.parent().view();
        let copy = || view.root_edge().replace(|attempt, root| attempt.copy((), root));
        let copies = (0..1000).take_while(|_| copy().is_ok()).count();
        assert!((1..256).contains(&copies) && view.is_cut_off());
    });
}

#[test]
fn a_view_cannot_be_frozen_or_moved_through_on_another_thread() {
    let tree = two_leaves();
    tree.search(&0, |found| {
        let parent = found.edge.parent();
        assert!(catch_unwind(AssertUnwindSafe(|| parent.view().freeze())).is_err());
        thread::scope(|scope| {
            assert_eq!(scope.spawn(|| *parent.key(0)).join().unwrap(), 1);
            assert!(scope.spawn(|| parent.child(0).degree()).join().is_err());
            assert!(scope.spawn(|| found.edge.replace(|_, _| Err(Retry)).is_ok()).join().is_err());
        });
    });
    assert_eq!(tree.get(&1), Some([1; 3]));
}

#[test]
fn all_that_a_split_has_made_or_replaced_stays_readable() {
    let tree = two_leaves();
    tree.search(&1, |found| {
        let entry = &mut NewEntry::new(2, [7; 3]);
        let placed = found.edge.split_at(found.above.unwrap(), 1, 1, entry).unwrap();
        // The split copied the pointer to this leaf without reserving it.
        let sibling = placed.top.child(0);
        thread::scope(|scope| {
            _ = scope.spawn(|| tree.search(&2, |found| found.edge.remove_at((), 0).is_ok()))
        });
        renew(&tree);
        assert_eq!((placed.key, placed.value, placed.top.key(1)), (&2, &[7; 3], &2));
        assert_eq!((sibling.entry(0), found.edge.child().entry(0)), ((&0, &[0; 3]), (&1, &[1; 3])));
    });
}

/// A lead is safe code, which may allocate or lock, so it must never be abandoned.
#[test]
fn a_read_phase_never_calls_the_trees_lead() {
    type Key = [u8; 40];

    thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

    struct Counting;

    impl Comparator<Key> for Counting {
        fn compare(&self, key: &Key, probe: &Key) -> Ordering {
            key.cmp(probe)
        }

        fn leading_bytes(&self) -> Option<fn(&Key) -> &[u8]> {
            Some(|key| {
                CALLS.set(CALLS.get() + 1);
                key
            })
        }
    }

    let tree = Tree::<Plain<Key, u32, (), DebraPlus>>::with_signal((), Signal::standard().unwrap());
    // The leaf's prefix is too long for its digest, so a led search would read the key.
    let key = [7; 40];
    tree.search(&key, |found| {
        found.edge.parent().view().digest_by(&Counting);
        found.edge.insert_at((), 0, &mut NewEntry::new(key, 1)).unwrap();
    });
    assert_ne!(CALLS.replace(0), 0);
    assert_eq!((tree.get(&key), tree.search(&key, |found| found.position)), (Some(1), Ok(0)));
    assert_eq!((tree.range(Included(&key), Unbounded), CALLS.get()), (vec![(key, 1)], 0));
}
