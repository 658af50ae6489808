//! Each documented panic has its message, and leaves the tree as it was.

use std::iter::empty;
use std::mem::forget;

use tree_template::{Attempt, Child, NewEntry, Put, Retry, View, Witness};

use crate::census::{Boxed, Census, panic_of};
use crate::support::{nodes, put, same, stage};

/// The leaves are [1, 2], [3, 4], [5, 6] and [7], down a spine to the right.
const KEYS: [u32; 7] = [1, 2, 3, 4, 5, 6, 7];

#[track_caller]
fn panics(message: &str, misuse: impl FnOnce(View<'_, Boxed>, &Census)) {
    let census = Census::default();
    let tree = census.tree(&KEYS);
    let guard = tree.pin();
    let before = nodes(guard.view());
    let found = panic_of(|| misuse(guard.view(), &census)).expect("it should have panicked");
    assert!(found.contains(message), "{found}");
    assert_eq!(nodes(guard.view()), before);
    for edge in [guard.view().root().edge(0), guard.view().root_edge()] {
        edge.replace(same).expect("the tree can still be updated");
    }
    drop(guard);
    census.settle(tree, &KEYS);
}

type Build = for<'a> fn(&'a Attempt<'a, Boxed>, Child<'a, Boxed>) -> Built<'a>;
type Built<'a> = Result<Child<'a, Boxed>, Retry>;

#[track_caller]
fn at_root(message: &str, build: Build) {
    panics(message, |view, _| _ = view.root_edge().replace(build));
}

#[track_caller]
fn at_leaf(message: &str, build: Build) {
    panics(message, |view, _| _ = view.root().edge(0).replace(build));
}

#[test]
fn committing_wrongly() {
    at_root("must end in a new node", |_, root| Ok(root));
    at_root("lost a child", |attempt, _| Ok(attempt.leaf((), [])));
    at_root("lost a child", |attempt, root| {
        let ([left, _], _) = attempt.open_binary(root)?;
        same(attempt, left)
    });
    at_leaf("lost a child", |attempt, leaf| {
        let _spare = attempt.leaf((), []);
        same(attempt, leaf)
    });
    at_leaf("half built", |attempt, leaf| {
        #[allow(clippy::forget_non_drop, reason = "it must not come to rely on a destructor")]
        forget(attempt.begin_leaf((), 1));
        same(attempt, leaf)
    });
    panics("frozen view", |view, _| _ = view.freeze().root_edge().replace(same));
}

#[test]
fn opening_wrongly() {
    at_root("given an internal node", |attempt, root| {
        Ok(attempt.leaf((), [attempt.open_leaf(root)]))
    });
    at_leaf("a leaf was opened as", |attempt, leaf| attempt.open_internal(leaf).and(Err(Retry)));
    at_leaf("a leaf was opened as", |attempt, leaf| attempt.open_binary(leaf).and(Err(Retry)));
    at_root("needs a node with two", |attempt, root| {
        attempt.open_binary(attempt.internal((), [root], [])).and(Err(Retry))
    });
    at_leaf("a node that it built", |attempt, leaf| same(attempt, same(attempt, leaf)?));
    at_root("a node that it built", |attempt, root| same(attempt, same(attempt, root)?));
    at_root("MAX_OPENED", |attempt, mut node| {
        loop {
            ([_, node], _) = attempt.open_binary(node)?;
        }
    });
}

#[test]
fn building_wrongly() {
    at_leaf("MAX_DEGREE", |attempt, _| Ok(attempt.begin_leaf((), 4).finish()));
    at_leaf("MAX_DEGREE", |attempt, _| {
        Ok(attempt.internal((), [(); 4].map(|()| attempt.leaf((), [])), []))
    });
    at_leaf("needs a child", |attempt, _| Ok(attempt.internal((), empty(), [])));
    at_root("short of separators", |attempt, root| {
        Ok(attempt.internal((), attempt.open_binary(root)?.0, []))
    });
    at_leaf("fewer entries", |attempt, _| Ok(attempt.begin_leaf((), 1).finish()));
    at_leaf("more entries", |attempt, leaf| {
        attempt.begin_leaf((), 1).push(attempt.open_leaf(leaf));
        Err(Retry)
    });
    at_leaf("not that many", |attempt, leaf| {
        Ok(attempt.leaf((), [attempt.open_leaf(leaf).take_front(3)]))
    });
    at_leaf("no entry at this index", |attempt, leaf| {
        attempt.open_leaf(leaf).key(2);
        Err(Retry)
    });
}

#[test]
fn inserting_wrongly() {
    let entry = |census: &Census| NewEntry::new(census.make(0), census.make(0));
    panics("left its entry out", |view, census| {
        _ = view.root_edge().insert(&mut entry(census), |attempt, root, _| same(attempt, root));
    });
    panics("left its entry out", |view, census| {
        _ = view.root().edge(0).insert(&mut entry(census), |attempt, leaf, mut new| {
            Ok(attempt.leaf((), [new.take_front(0), attempt.open_leaf(leaf)]))
        });
    });
    panics("lost a child", |view, census| {
        _ = view.root_edge().insert(&mut entry(census), |attempt, root, new| {
            let _lost = attempt.leaf((), [new]);
            same(attempt, root)
        });
    });
    panics("not that many", |view, census| {
        _ = view.root().edge(0).overwrite(2, &mut entry(census));
    });
    panics("internal node", |view, census| _ = view.root_edge().overwrite(0, &mut entry(census)));
    panics("frozen view", |view, census| {
        _ = view.freeze().root().edge(0).overwrite(0, &mut entry(census));
    });
    for index in [3, usize::MAX] {
        panics("not that many", |view, census| {
            _ = view.root().edge(0).insert_at((), index, &mut entry(census));
        });
        panics("not that many", |view, _| _ = view.root().edge(0).remove_at((), index - 1));
    }
    panics("internal node", |view, _| _ = view.root_edge().remove_at((), 0));
    panics("frozen view", |view, _| _ = view.freeze().root().edge(0).remove_at((), 0));
}

#[test]
fn splitting_wrongly() {
    let split = |message, view: fn(View<'_, Boxed>) -> View<'_, Boxed>, at, left, index| {
        panics(message, |live, census| {
            let (above, edge) = (view(live).root_edge(), live.root().edge(at));
            _ = edge.split_at(
                above,
                left,
                index,
                &mut NewEntry::new(census.make(0), census.make(0)),
            );
        });
    };
    split("frozen view", |view| view.freeze(), 0, 1, 0);
    split("internal node", |view| view, 1, 1, 0);
    split("not that many", |view| view, 0, 1, 3);
    split("half empty", |view| view, 0, 0, 0);
    split("half empty", |view| view, 0, 3, 0);
    panics("do not meet", |view, census| {
        let mut entry = NewEntry::new(census.make(0), census.make(0));
        _ = view.root().edge(0).split_at(view.root().edge(1), 1, 0, &mut entry);
    });
}

#[test]
fn using_a_spent_entry() {
    // `Ok` overwrites, and `Err` inserts.
    for spent_by in [Ok(0), Err(0)] {
        for used_for in [Some(Ok(0)), Some(Err(0)), None] {
            panics("already in a tree", |view, census| {
                let other = census.tree(&[1]);
                let mut entry = NewEntry::new(census.make(0), census.make(0));
                put(other.pin().view().root_edge(), spent_by, &mut entry).unwrap();
                match used_for {
                    Some(position) => _ = put(view.root().edge(0), position, &mut entry),
                    None => _ = entry.into_parts(),
                }
            });
        }
    }
}

#[test]
fn reading_wrongly() {
    panics("no key at", |view, _| _ = view.root().key(1));
    panics("no key at", |view, _| _ = view.root().child(0).key(2));
    panics("no entry at", |view, _| _ = view.root().entry(0));
    panics("no entry at", |view, _| _ = view.root().child(0).entry(2));
    panics("no child at", |view, _| _ = view.root().child(2));
    panics("no child at", |view, _| _ = view.root().child(0).edge(0));
    panics("another view", |view, _| Witness::new(view).observe(view.freeze().root()));
    panics("no such entries", |view, _| _ = view.root().entries(0..0));
    panics("no such entries", |view, _| _ = view.root().child(0).entries(0..3));
}

/// An iterator that claims this length.
struct Liar<I>(I, usize);

impl<I: Iterator> Iterator for Liar<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.1, Some(self.1))
    }
}

impl<I: Iterator> ExactSizeIterator for Liar<I> {}

fn copy_claiming<'a, const N: usize>(
    attempt: &'a Attempt<'a, Boxed>,
    root: Child<'a, Boxed>,
) -> Built<'a> {
    let (children, separator) = attempt.open_binary(root)?;
    Ok(attempt.internal((), Liar(children.into_iter(), N), [separator]))
}

#[test]
fn lying_about_the_number_of_children() {
    at_root("lied about its length", copy_claiming::<3>);
    at_root("lost a child", copy_claiming::<1>);
}

#[test]
fn a_caught_panic_cannot_hide_a_lost_child_or_a_half_built_node() {
    at_root("lost a child", |attempt, root| {
        panic_of(|| attempt.open_leaf(root)).unwrap();
        Ok(attempt.leaf((), []))
    });
    at_root("half built", |attempt, root| {
        panic_of(|| copy_claiming::<3>(attempt, root)).unwrap();
        Ok(attempt.leaf((), []))
    });
    at_leaf("half built", |attempt, leaf| {
        panic_of(|| attempt.begin_leaf((), 1).finish()).unwrap();
        same(attempt, leaf)
    });
}

#[test]
fn an_ignored_conflict_cannot_commit() {
    let census = Census::default();
    let tree = census.tree(&KEYS);
    let guard = tree.pin();
    let message = panic_of(|| {
        guard.view().root_edge().replace(|attempt, root| {
            guard.view().root_edge().replace(same).unwrap();
            assert!(attempt.open_binary(root).is_err());
            Ok(attempt.leaf((), []))
        })
    });
    assert!(message.unwrap().contains("lost a child"));
    drop(guard);
    census.settle(tree, &KEYS);
}

#[test]
fn staging_wrongly() {
    let entry = |census: &Census| [NewEntry::new(census.make(0), census.make(0))];
    panics("only a leaf", |view, _| _ = view.root_edge().keep());
    panics("only a leaf", |view, census| {
        _ = view.root_edge().stage(entry(census), |_, root, _| root);
    });
    panics("frozen view", |view, census| _ = stage(view.freeze(), census.make(0), census.make(0)));
    panics("must end in a new node", |view, census| {
        _ = view.root().edge(0).stage(entry(census), |_, leaf, _| leaf);
    });
    panics("lost a child", |view, census| {
        _ = view
            .root()
            .edge(0)
            .stage(entry(census), |attempt, _, mut new| attempt.leaf((), [new.remove(0)]));
    });
    panics("already in a tree", |view, census| {
        let (other, [mut spent]) = (census.tree(&[]), entry(census));
        put(other.pin().view().root_edge(), Err(0), &mut spent).unwrap();
        _ = view.root().edge(0).stage([spent], |attempt, leaf, _| same(attempt, leaf).unwrap());
    });
}

#[test]
fn staging_a_copy_wrongly() {
    let cases: [(_, &[_]); 6] = [
        ("out of order", &[Err(1), Err(0)]),
        ("out of order", &[Ok(0), Ok(0)]),
        ("not that many", &[Ok(2)]),
        ("not that many", &[Err(3)]),
        ("not that many", &[Ok(usize::MAX)]),
        ("above `Schema::MAX_DEGREE`", &[Err(0), Err(2)]),
    ];
    for (message, positions) in cases {
        panics(message, |view, census| {
            let put = |&position| Put { position, ..Put::insert(census.make(0), census.make(0)) };
            let mut puts = Vec::from_iter(positions.iter().map(put)).into_iter();
            _ = view.root().edge(0).stage_copy(&mut puts, positions.len());
        });
    }
}

#[test]
fn committing_a_batch_wrongly() {
    panics("frozen view", |view, census| {
        _ = view.freeze().commit(&mut [&mut stage(view, census.make(0), census.make(0))]);
    });
    panics("from another tree", |view, census| {
        let other = census.tree(&[]);
        let guard = other.pin();
        let mut parts = [view, guard.view()].map(|it| stage(it, census.make(0), census.make(0)));
        _ = view.commit(&mut parts.each_mut());
    });
    panics("committed already", |view, census| {
        let mut kept = view.root().edge(0).keep();
        view.commit(&mut [&mut kept]).unwrap();
        _ = view.commit(&mut [&mut stage(view, census.make(7), census.make(7)), &mut kept]);
    });
}

#[cfg(feature = "htm")]
#[test]
fn staging_a_leaf_that_is_edited_in_place() {
    use tree_template::{Editable, Tree};

    let tree = Tree::<crate::support::Plain<u32, u32, (), Editable>>::new(());
    let message = panic_of(|| _ = tree.pin().view().root_edge().keep());
    assert!(message.unwrap().contains("edited in place"));
}
