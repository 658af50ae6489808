//! Every key and value is dropped once, and not too soon, however an update ends.

use tree_template::{Attempt, Child, Entries, NewEntry, Retry};

use crate::census::{Boxed, Census, panic_of};
use crate::support::{find, get, insert, put, remove, same};

#[test]
fn commits_drop_what_they_leave_out() {
    let census = Census::default();
    let tree = census.tree(&[1, 2, 3, 4, 5]);
    let guard = tree.pin();
    let live = census.live();
    let removed = remove(guard.view(), &census.make(5)).unwrap();
    let overwritten = insert(guard.view(), census.make(1), census.make(10)).unwrap();
    tree.flush();
    assert_eq!((removed.0, overwritten.0, census.live()), (5, 1, live + 1));
    drop(guard);
    census.settle(tree, &[1, 2, 3, 4]);
}

#[test]
fn an_overwrite_keeps_the_old_key() {
    let census = Census::default();
    let tree = census.tree(&[1]);
    let guard = tree.pin();
    let edge = guard.view().root_edge();
    let placed = edge.overwrite(0, &mut NewEntry::new(census.make(7), census.make(8))).unwrap();
    assert!(std::ptr::eq(placed.key, edge.child().key(0)));
    assert_eq!((placed.value.0, placed.top), (8, guard.view().root()));
    drop(guard);
    census.settle(tree, &[1]);
}

/// Uses every kind of token on a leaf of two entries: keeps the second and
/// `new`, adds 8, and makes 9 and a separator only to drop them.
fn busy<'a>(
    census: &Census,
    attempt: &'a Attempt<'a, Boxed>,
    leaf: Child<'a, Boxed>,
    new: Entries<'a, Boxed>,
) -> Child<'a, Boxed> {
    let mut old = attempt.open_leaf(leaf);
    attempt.separator(old.take_front(1).key(0));
    let mut more = attempt.entries([8, 9].map(|n| (census.make(n), census.make(n))));
    let separator = attempt.separator(more.key(0));
    let leaves = [attempt.leaf((), [old, new]), attempt.leaf((), [more.take_front(1)])];
    attempt.internal((), leaves, [separator])
}

#[test]
fn only_a_commit_spends_the_entry_and_keeps_what_was_built() {
    let census = Census::default();
    let tree = census.tree(&[1, 2]);
    let guard = tree.pin();
    let view = guard.view();
    let mut entry = NewEntry::new(census.make(3), census.make(30));
    let live = census.live();
    let mut run = |ending: &dyn Fn() -> Result<(), Retry>| {
        let placed = view.root_edge().insert(&mut entry, |attempt, leaf, new| {
            let top = busy(&census, attempt, leaf, new);
            ending().map(|()| top)
        });
        placed.map(|placed| (placed.key.0, placed.value.0))
    };
    let unchanged = || assert_eq!((census.live(), tree.len()), (live, 2));

    assert_eq!(run(&|| Err(Retry)), Err(Retry));
    unchanged();
    assert_eq!(panic_of(|| run(&|| panic!("mine"))).unwrap(), "mine");
    unchanged();
    let conflict = || Ok(_ = view.root_edge().replace(same).unwrap());
    assert_eq!(run(&conflict), Err(Retry));
    unchanged();
    assert_eq!(run(&|| Ok(())), Ok((3, 30)));
    drop(guard);
    census.settle(tree, &[2, 3, 8]);
}

#[test]
fn a_stale_edge_gives_the_entry_back() {
    let census = Census::default();
    let tree = census.tree(&[1, 2, 4]);
    let guard = tree.pin();
    let mut entry = NewEntry::new(census.make(2), census.make(20));
    let (_, edge, position) = find(guard.view(), entry.key());
    remove(guard.view(), &census.make(4));
    assert!(edge.parent().is_finalized());
    assert_eq!(put(edge, position, &mut entry), Err(Retry));
    assert_eq!(put(edge, Err(2), &mut entry), Err(Retry));
    assert_eq!(<[_; 2]>::from(entry.into_parts()).map(|part| part.0), [2, 20]);
    drop(guard);
    census.settle(tree, &[1, 2]);
}

#[test]
fn a_change_under_an_opened_node_fails_the_commit() {
    let census = Census::default();
    let tree = census.tree(&[1, 2, 4]);
    let guard = tree.pin();
    let result = guard.view().root_edge().replace(|attempt, root| {
        let copy = same(attempt, root);
        insert(guard.view(), census.make(5), census.make(5));
        copy
    });
    assert_eq!(result, Err(Retry));
    assert!(!guard.view().root().is_finalized());
    drop(guard);
    census.settle(tree, &[1, 2, 4, 5]);
}

#[test]
fn old_versions_go_with_the_last_snapshot() {
    let census = Census::default();
    let tree = census.tree(&[0]);
    let overwrite = |value: u32| {
        let snapshot = tree.snapshot();
        insert(tree.pin().view(), census.make(0), census.make(value + 1));
        snapshot
    };
    let snapshots: Vec<_> = (0..200).map(overwrite).collect();
    for (value, snapshot) in (0..).zip(snapshots) {
        tree.flush();
        assert_eq!(get(snapshot.view(), &census.make(0)).unwrap().0, value);
    }
    census.settle(tree, &[0]);
}

#[test]
fn taking_a_tree_apart_from_both_ends_drops_the_rest() {
    for taken in 0..=7 {
        let census = Census::default();
        let mut entries = census.tree(&[4, 2, 6, 1, 3, 5, 7]).into_entries();
        let mut expected = 1..8;
        for turn in 0..taken {
            let (entry, key) = match turn % 2 {
                0 => (entries.next(), expected.next()),
                _ => (entries.next_back(), expected.next_back()),
            };
            assert_eq!(entry.map(|(key, value)| (key.0, value.0)), key.zip(key));
            assert_eq!(entries.len(), expected.len());
        }
        drop(entries);
        assert_eq!(census.live(), 0);
    }
}

#[test]
fn a_change_beside_the_edge_does_not_waste_a_leaf() {
    let census = Census::default();
    let tree = census.tree(&[1, 2, 4]);
    let guard = tree.pin();
    let result = guard.view().root().edge(0).replace(|attempt, leaf| {
        insert(guard.view(), census.make(5), census.make(5));
        same(attempt, leaf)
    });
    assert_eq!(result, Ok(guard.view().root().child(0)));
    drop(guard);
    census.settle(tree, &[1, 2, 4, 5]);
}
