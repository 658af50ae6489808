//! Whole cleanups, prompt and delayed.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::Bound::Unbounded;

use llx_map::{Balance, Natural, Site};
use llx_multiway::Weight;
use tree_template::{Cut, NewEntry, Node, View};

use super::sketch::{B, Tiny, check, draw, edge_at, keys, plant};
use crate::cleanup::settle;
use crate::slack::Slack;
use crate::{BSlackTree, StrictBSlackTree};

type Strict = StrictBSlackTree<B>;
type Loose = BSlackTree<B>;

/// An update whose repair is still to come.
type Pending<'g> = (Site<'g, Tiny>, Node<'g, Tiny>, &'g u32);

/// Removes `key` if it is present, and inserts it if not.
fn toggle<T: Balance<Meta = Weight>>(view: View<'_, Tiny>, key: u32) -> Option<Pending<'_>> {
    let (site, rank) = Site::find(view.root_edge(), &Cut::after(&key, &Natural));
    let (top, key) = if rank > 0 && *site.leaf().key(rank - 1) == key {
        (T::remove(&site, &[rank - 1]).unwrap(), site.leaf().key(rank - 1))
    } else {
        let placed = T::insert(&site, rank, &mut NewEntry::new(key, ())).unwrap();
        (placed.top, placed.key)
    };
    T::needs_repair(&site, top).then_some((site, top, key))
}

fn repair<T: Balance<Meta = Weight>>((site, top, key): Pending<'_>) {
    T::repair(&site, top, Cut::after(key, &Natural));
}

/// The tree after toggling `key`, and whether that called for a repair.
fn after_toggling<T: Balance<Meta = Weight>>(sketch: &str, key: u32) -> (String, bool) {
    let tree = plant(sketch);
    let guard = tree.pin();
    let repaired = toggle::<T>(guard.view(), key).map(repair::<T>).is_some();
    (draw(guard.view().root()), repaired)
}

/// The strict tree after settling the node at `path`, which is on the left edge.
fn after_settling(sketch: &str, path: &[usize]) -> String {
    let tree = plant(sketch);
    let guard = tree.pin();
    let route = Cut::start(Unbounded, &Natural);
    settle(edge_at(guard.view(), path).child(), route, Slack::new(B, true));
    draw(guard.view().root())
}

#[test]
fn an_insertion_that_fits_and_any_update_of_a_root_leaf_need_no_repair() {
    assert_eq!(after_toggling::<Strict>("[4 5]", 15), ("[5 5]".into(), false));
    assert_eq!(after_toggling::<Strict>("5", 15), ("[3 3]".into(), false));
    assert_eq!(after_toggling::<Strict>("1", 10), ("0".into(), false));
}

#[test]
fn an_overflow_is_absorbed_and_then_compressed() {
    assert_eq!(after_toggling::<Strict>("[5 4]", 15).0, "[5 5]");
    assert_eq!(after_toggling::<Loose>("[5 4]", 15).0, "[3 3 4]");
}

#[test]
fn the_halves_of_a_split_are_compressed() {
    assert_eq!(after_toggling::<Loose>("[5 1 5 5 5]", 15).0, "[[3 4] [5 5 5]]");
}

#[test]
fn a_removal_can_compress_every_level() {
    assert_eq!(after_toggling::<Strict>("[[5 1] [5 5 5 4]]", 10).0, "[5 5 5 5 4]");
}

#[test]
fn a_lone_child_of_a_lone_child_is_fixed_from_above() {
    let before = "[[[3]] [[5 5 5 5 5] [5 5 5 5 5]]]";
    assert_eq!(after_settling(before, &[0, 0]), "[[3 5 5 5] [5 5 5 5] [5 5 5]]");
}

#[test]
fn a_chain_of_weight_violations_is_absorbed_from_above() {
    assert_eq!(after_settling("[(((5 5) 5) 5) 5]", &[0, 0, 0]), "[5 5 5 5 5]");
}

#[test]
fn a_weight_violation_in_the_way_of_a_compress_is_absorbed_first() {
    assert_eq!(after_settling("[1 1 (3 3)]", &[]), "[4 4]");
}

/// Each root has too much slack from the start, which some other update owes.
#[test]
fn a_step_owes_the_parent_only_if_it_leaves_a_smaller_node() {
    assert_eq!(after_settling("[[(3 3) 5] [5 5]]", &[0]), "[[3 3 5] [5 5]]");
    assert_eq!(after_settling("[[(3 3) 4] [5 5]]", &[0]), "[[5 5] [5 5]]");
    assert_eq!(after_settling("[[1 2 3] [5 5]]", &[0]), "[3 3 5 5]");
}

#[test]
fn dissolving_gets_rid_of_an_empty_leaf_whether_or_not_it_is_legal() {
    for (before, after) in [
        ("[0 5 5]", "[5 5]"),
        ("[0 2 2]", "4"),
        ("[0 (3 3)]", "[3 3]"),
        ("[(0 5) 5]", "[0 5 5]"),
        ("[[0] [5 5]]", "[0 5 5]"),
        ("[[0 5] [5 5]]", "[5 5 5]"),
    ] {
        let tree = plant(before);
        let guard = tree.pin();
        let route = Cut::start(Unbounded, &Natural);
        Loose::dissolve(&Site::find(guard.view().root_edge(), &route).0, route);
        assert_eq!(draw(guard.view().root()), after, "from {before}");
    }
}

/// Lets up to hundreds of repairs pile up among further updates, and runs them in
/// a random order.
fn delay_repairs<T: Balance<Meta = Weight>>(seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (tree, mut expected) = (plant("0"), BTreeSet::new());
    for _ in 0..30 {
        let guard = tree.pin();
        let (view, mut pending) = (guard.view(), Vec::new());
        let (grow, patience, start) = (random.bool(), random.u32(1..40), random.u32(..600));
        for key in start..start + random.u32(..400) {
            let key = if seed.is_multiple_of(2) { key } else { random.u32(..600) };
            if if grow { expected.insert(key) } else { expected.remove(&key) } {
                pending.extend(toggle::<T>(view, key));
            }
            if !pending.is_empty() && random.u32(..patience) == 0 {
                repair::<T>(pending.swap_remove(random.usize(..pending.len())));
            }
        }
        random.shuffle(&mut pending);
        pending.into_iter().for_each(repair::<T>);
        assert_eq!(check::<T>(view.root()).err(), None, "seed {seed}: {}", draw(view.root()));
        assert!(keys(view.root()).iter().eq(&expected), "seed {seed}");
    }
}

#[test]
fn delayed_repairs_in_any_order_leave_a_strict_tree() {
    for seed in 0..60 {
        delay_repairs::<Strict>(seed);
        delay_repairs::<Loose>(seed);
    }
}

#[test]
fn a_comparator_that_lies_cannot_hang_a_cleanup_or_lose_a_key() {
    for seed in 0..200 {
        let tree = plant("[[[(0 (1 1))]] ([[0 0] [(3 3) 1 1 1 1]] [[1] [0 2]])]");
        let guard = tree.pin();
        let (view, calls) = (guard.view(), Cell::new(0));
        let random = RefCell::new(fastrand::Rng::with_seed(seed));
        let liar = |a: &u32, b: &u32| {
            assert!(calls.replace(calls.get() + 1) < 10_000, "seed {seed} goes round in circles");
            match seed {
                0 => b.cmp(a),
                1..=3 => seed.cmp(&2),
                _ => random.borrow_mut().u8(..3).cmp(&1),
            }
        };
        let before = keys(view.root());
        let paths: [&[usize]; 4] = [&[0, 0, 0, 1], &[1, 0, 1, 0], &[1, 1, 0], &[1]];
        for node in paths.map(|path| edge_at(view, path).child()) {
            settle(node, Cut::after(&0, &liar), Slack::new(B, seed.is_multiple_of(2)));
        }
        assert_eq!(keys(view.root()), before);
    }
}
