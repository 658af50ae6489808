//! Clones, destructors and comparators that misbehave.

use std::cmp::Ordering;
use std::rc::{Rc, Weak};

use tree_template::{Comparator, Cut, NewEntry, Tree};

use crate::census::{Census, blows, burn, panic_of};
use crate::support::{Plain, insert, keys, remove, tree_of};

/// A key that lives in the nodes, so that every copy of a node clones it.
#[derive(Debug, Eq, Ord, PartialEq, PartialOrd)]
struct Small(u32);

impl Clone for Small {
    fn clone(&self) -> Self {
        burn();
        Self(self.0)
    }
}

#[test]
fn an_update_whose_clone_panics_changes_nothing() {
    let census = Census::default();
    let tree = Tree::<Plain<Small, _>>::new(());
    // Splits and an overwrite; then removals that copy a leaf and a parent.
    let insertions = [1, 3, 5, 7, 9, 3, 0].map(|key| (key, true));
    for (key, is_insertion) in insertions.into_iter().chain([9, 0, 1, 3].map(|key| (key, false))) {
        let before = (keys(tree.pin().view()), tree.len());
        let update = || match is_insertion {
            true => _ = insert(tree.pin().view(), Small(key), census.make(key)),
            false => _ = remove(tree.pin().view(), &Small(key)),
        };
        for nth in 1.. {
            tree.flush();
            assert_eq!((keys(tree.pin().view()), census.live()), before);
            // The outer pin keeps destructors, which burn too, out of the update.
            let _pin = tree.pin();
            if !blows(nth, update) {
                break;
            }
        }
        tree.flush();
    }
    assert_eq!(keys(tree.pin().view()), [Small(5), Small(7)]);
    drop(tree);
    assert_eq!(census.live(), 0);
}

#[test]
fn a_leaf_can_be_finished_after_a_caught_panic_in_a_clone() {
    let census = Census::default();
    let tree = Tree::<Plain<Small, _>>::new(());
    let guard = tree.pin();
    for key in [1, 2] {
        insert(guard.view(), Small(key), census.make(key));
    }
    let result = guard.view().root_edge().replace(|attempt, old| {
        let mut leaf = attempt.begin_leaf((), 2);
        assert!(blows(2, || leaf.push(attempt.open_leaf(old))));
        assert_eq!(leaf.room(), 2);
        leaf.push(attempt.entries([8, 9].map(|key| (Small(key), census.make(key)))));
        Ok(leaf.finish())
    });
    assert_eq!(keys(result.unwrap().view()), [Small(8), Small(9)]);
    drop(guard);
    tree.flush();
    assert_eq!((census.live(), tree.len()), (2, 2));
}

#[test]
fn a_destructor_that_panics_strands_nothing() {
    for flushes_first in [false, true] {
        let blown = (1..).take_while(|&nth| {
            let census = Census::default();
            let tree = census.tree(&[4, 2, 6, 1, 3, 5, 7]);
            // One pin, so that nothing that is removed is dropped before the fuse is lit.
            let guard = tree.pin();
            for key in [1, 2, 7] {
                remove(guard.view(), &census.make(key));
            }
            if flushes_first {
                let blew = blows(nth, || {
                    drop(guard);
                    tree.flush();
                });
                census.settle(tree, &[3, 4, 5, 6]);
                return blew;
            }
            drop(guard);
            let blew = blows(nth, || drop(tree));
            assert_eq!(census.live(), 0);
            blew
        });
        assert!(blown.count() >= 6);
    }
}

/// Dropping it inserts another with the next key, up to a limit.
struct Phoenix(u32, Weak<Tree<Plain<u32, Phoenix>>>);

impl Drop for Phoenix {
    fn drop(&mut self) {
        if let Some(tree) = self.1.upgrade().filter(|_| self.0 < 100) {
            insert(tree.pin().view(), self.0 + 100, Phoenix(self.0 + 100, self.1.clone()));
            tree.flush();
        }
    }
}

#[test]
fn a_destructor_may_update_the_tree_even_during_an_attempt() {
    let tree = Rc::new(Tree::new(()));
    let phoenix = |key| Phoenix(key, Rc::downgrade(&tree));
    let guard = tree.pin();
    let root = guard.view().root_edge();
    let abandoned = panic_of(|| {
        root.insert(&mut NewEntry::new(1, phoenix(1)), |attempt, _, _| {
            attempt.entries([(2, phoenix(2))]);
            panic!("mine")
        })
    });
    assert_eq!(abandoned.unwrap(), "mine");
    insert(guard.view(), 3, phoenix(3));
    remove(guard.view(), &3);
    drop(guard);
    tree.flush();
    assert_eq!(keys(tree.pin().view()), [101, 102, 103]);
}

/// Answers at random, and claims to be the natural order.
struct Dice(std::cell::RefCell<fastrand::Rng>);

impl Comparator<u32> for Dice {
    fn compare(&self, _: &u32, _: &u32) -> Ordering {
        self.0.borrow_mut().i8(-1..=1).cmp(&0)
    }

    fn is_natural(&self) -> bool {
        true
    }
}

#[test]
fn an_inconsistent_order_still_leads_to_a_place_in_a_leaf() {
    let tree = tree_of(&[8, 4, 12, 2, 6, 10, 14, 1, 3]);
    let (guard, dice) = (tree.pin(), Dice(fastrand::Rng::with_seed(1).into()));
    for _ in 0..200 {
        let (above, edge, rank) = Cut::after(&5, &dice).find_leaf(guard.view().root_edge());
        assert!(edge.child().is_leaf() && rank <= edge.child().degree());
        assert_eq!(edge.parent().child(edge.index()), edge.child());
        assert_eq!(above.unwrap().child(), edge.parent());
    }
}
