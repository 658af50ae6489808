//! What the maps cannot show, since their balance rules never misuse a view.

use std::marker::PhantomData;

use htm_x86::{Paths, Policy};

use super::{Editable, HtmTree};
use crate::{NewEntry, Schema};

struct Quaternary<K>(PhantomData<K>);

impl<K> Schema for Quaternary<K> {
    type Key = K;
    type Value = u64;
    type Meta = ();
    type Backend = Editable;
    const MAX_DEGREE: usize = 4;
    const MAX_OPENED: usize = 1;
}

fn tree() -> HtmTree<Quaternary<u64>> {
    HtmTree::new((), (), Paths::new(Policy::default()))
}

#[test]
fn a_rebalancing_view_seals_the_leaves_that_it_reaches_and_builds() {
    let mut tree = tree();
    assert!(!tree.at_rest().pin().view().root().raw.is_sealed());
    tree.rebalance(|view| {
        let edge = view.root_edge();
        assert!(edge.child().raw.is_sealed());
        let placed = edge.insert_at((), 0, &mut NewEntry::new(1, 10)).unwrap();
        assert!(placed.top.raw.is_sealed());
    });
    assert_eq!(tree.len(), 1);
}

#[test]
#[should_panic = "cannot be frozen"]
fn a_rebalancing_view_cannot_be_frozen() {
    tree().rebalance(|view| _ = view.freeze());
}
