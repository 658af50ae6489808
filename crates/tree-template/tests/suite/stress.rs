//! Real threads on one small tree, under each back end.

use std::thread;

use tree_template::{Debra, Lending, Tree};

use crate::census::{Census, Counted};
use crate::support::{Plain, entries, insert, remove};

const WRITERS: u32 = 3;
const PLACES: u32 = 5;
const MOVES: u32 = 4000;

/// Each writer moves a token among keys of its own, inserting before it
/// removes. So at every instant it has one token or two.
fn snapshots_see_every_token<B: Lending>() {
    let census = Census::default();
    let tree = Tree::<Plain<Counted, Counted, (), B>>::new(());
    let place = |writer, turn| census.make(turn * 2 % PLACES * WRITERS + writer);
    for writer in 0..WRITERS {
        insert(tree.pin().view(), place(writer, 0), census.make(0));
    }
    thread::scope(|scope| {
        let (tree, census) = (&tree, &census);
        let write = move |writer| {
            for turn in 0..MOVES {
                let guard = tree.pin();
                insert(guard.view(), place(writer, turn + 1), census.make(turn + 1));
                assert_eq!(remove(guard.view(), &place(writer, turn)).unwrap().0, turn);
            }
        };
        let writers: Vec<_> = (0..WRITERS).map(|id| scope.spawn(move || write(id))).collect();
        while !writers.iter().all(|writer| writer.is_finished()) {
            let snapshot = tree.snapshot();
            let seen = entries(snapshot.view());
            assert!(seen.is_sorted_by(|a, b| a.0 < b.0));
            for writer in 0..WRITERS {
                let tokens = seen.iter().filter(|(key, _)| key.0 % WRITERS == writer).count();
                assert!(matches!(tokens, 1 | 2), "{seen:?}");
            }
            assert_eq!(entries(snapshot.view()), seen);
        }
    });
    assert_eq!(tree.len(), WRITERS as usize);
    drop(tree);
    assert_eq!(census.live(), 0);
}

#[test]
fn debra() {
    snapshots_see_every_token::<Debra>();
}

#[test]
#[cfg(feature = "crossbeam-epoch")]
fn crossbeam_epoch() {
    snapshots_see_every_token::<tree_template::CrossbeamEpoch>();
}

#[test]
#[cfg(feature = "wasteful")]
fn wasteful() {
    snapshots_see_every_token::<tree_template::Wasteful>();
}

#[test]
fn threads_may_update_under_a_borrowed_pin() {
    let census = Census::default();
    let tree = census.tree(&[]);
    let guard = tree.pin();
    let (view, make) = (guard.view(), |number| census.make(number));
    thread::scope(|scope| {
        for key in 0..WRITERS {
            let tree = &tree;
            scope.spawn(move || {
                for turn in 0..300 {
                    let old = insert(view, make(key), make(turn));
                    tree.collect();
                    assert_eq!(old.map(|old| old.0), turn.checked_sub(1));
                }
            });
        }
    });
    drop(guard);
    census.settle(tree, &[0, 1, 2]);
}
