//! Splitting a leaf into its parent.

use tree_template::{Edge, NewEntry, View};

use crate::census::{Boxed, Census, Counted, blows};
use crate::support::{entries, insert, nodes};

/// The leaves are [2, 4] and [6, 8].
const KEYS: [u32; 4] = [2, 4, 6, 8];

fn entry(census: &Census, key: u32) -> NewEntry<Counted, Counted> {
    NewEntry::new(census.make(key), census.make(key))
}

fn edges(view: View<'_, Boxed>, at: usize) -> (Edge<'_, Boxed>, Edge<'_, Boxed>) {
    (view.root_edge(), view.root().edge(at))
}

#[test]
fn every_place_and_every_cut() {
    for (at, index, left) in (0..12).map(|case| (case % 2, case / 2 % 3, 1 + case / 6)) {
        let census = Census::default();
        let (tree, key) = (census.tree(&KEYS), 1 + 4 * at as u32 + 2 * index as u32);
        let mut expected = KEYS.to_vec();
        expected.insert(2 * at + index, key);
        let guard = tree.pin();
        let ((above, edge), before) = (edges(guard.view(), at), guard.view().freeze());
        let placed = edge.split_at(above, left, index, &mut entry(&census, key)).unwrap();
        assert_eq!((placed.top, placed.key.0, placed.value.0), (guard.view().root(), key, key));
        assert_eq!([at, at + 1].map(|half| placed.top.child(half).degree()), [left, 3 - left]);
        assert_eq!(placed.top.key(at), placed.top.child(at + 1).key(0));
        assert_eq!(placed.top.key(1 - at).0, 6);
        assert!(entries(guard.view()).iter().all(|(key, value)| key == value));
        assert!(entries(before).iter().map(|(key, _)| key.0).eq(KEYS));
        drop(guard);
        census.settle(tree, &expected);
    }
}

#[test]
fn only_a_change_to_the_leaf_itself_is_a_conflict() {
    for (overwritten, is_conflict) in [(8, false), (2, true)] {
        let census = Census::default();
        let tree = census.tree(&KEYS);
        let guard = tree.pin();
        let (above, edge) = edges(guard.view(), 0);
        insert(guard.view(), census.make(overwritten), census.make(0));
        let result = edge.split_at(above, 1, 1, &mut entry(&census, 3));
        assert_eq!(result.is_err(), is_conflict);
        assert!(entries(guard.view()).iter().any(|(key, new)| (key.0, new.0) == (overwritten, 0)));
        drop(guard);
        census.settle(tree, if is_conflict { &KEYS } else { &[2, 3, 4, 6, 8] });
    }
}

#[test]
fn a_panic_in_the_separators_clone_changes_nothing() {
    let census = Census::default();
    let tree = census.tree(&KEYS);
    let guard = tree.pin();
    let ((above, edge), before) = (edges(guard.view(), 0), nodes(guard.view()));
    let mut entry = entry(&census, 3);
    assert!(blows(1, || _ = edge.split_at(above, 1, 1, &mut entry)));
    assert_eq!(nodes(guard.view()), before);
    edge.split_at(above, 1, 1, &mut entry).expect("the entry is ready for another try");
    drop(guard);
    census.settle(tree, &[2, 3, 4, 6, 8]);
}
