//! Cursors, witnesses and frozen views.

use std::ops::Bound::Unbounded;

use tree_template::Direction::{Backward, Forward};
use tree_template::{Cursor, Cut, Natural, View, Witness};

use crate::support::{Plain, insert, keys, nodes, remove, tree_of};

#[test]
fn a_cursor_meets_every_node_in_order_in_either_direction() {
    let tree = tree_of(&[4, 2, 6, 1, 3, 5, 7, 8, 9]);
    let guard = tree.pin();
    let (leaves, internal): (Vec<_>, Vec<_>) =
        nodes(guard.view()).into_iter().partition(|node| node.is_leaf());
    let ends = [Cut::<u32, _>::start(Unbounded, &Natural), Cut::end(Unbounded, &Natural)];
    for (direction, end) in [Forward, Backward].into_iter().zip(ends) {
        let (mut cursor, mut visits) = (Cursor::new(guard.view()), 0);
        let mut met = vec![cursor.seek(&end, |_| visits += 1).0];
        met.extend(std::iter::from_fn(|| cursor.step(direction, |_| visits += 1)));
        if direction == Backward {
            met.reverse();
        }
        assert_eq!((&met, visits), (&leaves, internal.len() + 1));
        assert!(cursor.step(Forward, |_| ()).is_none());
    }
}

fn witness_of_root(view: View<'_, Plain>) -> Witness<'_, Plain> {
    let mut witness = Witness::new(view);
    witness.observe(view.root());
    witness
}

#[test]
fn a_witness_fails_when_its_node_changes_or_goes_and_not_before() {
    let tree = tree_of(&[1, 2, 4, 5, 7]);
    let guard = tree.pin();
    let view = guard.view();
    let (live, frozen) = (witness_of_root(view), witness_of_root(view.freeze()));
    insert(view, 8, 8);
    assert!(live.holds());
    remove(view, &1);
    assert!(!live.holds() && frozen.holds());

    let (root, live) = (view.root(), witness_of_root(view));
    remove(view, &2);
    let mut late = Witness::new(view);
    late.observe(root);
    assert!(root.is_finalized() && !live.holds() && !late.holds());
}

#[test]
fn a_frozen_view_has_every_finished_update_and_no_later_one() {
    let tree = tree_of(&[]);
    let guard = tree.pin();
    insert(guard.view(), 1, 1);
    let frozen = guard.view().freeze();
    insert(guard.view(), 2, 2);
    assert!(frozen.is_frozen() && !guard.view().is_frozen());
    assert_eq!([keys(frozen), keys(frozen.freeze())], [[1], [1]]);
}

#[test]
fn a_deep_tree_is_dropped_on_a_small_stack() {
    let tree = tree_of(&[]);
    let guard = tree.pin();
    let spine = guard.view().root_edge().replace(|attempt, root| {
        Ok((0..50_000).fold(root, |below, _| attempt.internal((), [below], [])))
    });
    assert!(spine.is_ok());
    drop(guard);
    let thread = std::thread::Builder::new().stack_size(64 << 10);
    thread.spawn(|| drop(tree)).unwrap().join().unwrap();
}
