//! Values in the leaves, and keys and values that share a box.

use std::mem::MaybeUninit;

use allocation_counter::measure;
use llx_abtree::{AbTree, AbTreeMap, Debra, InLeaf, Lending, Map, Natural, Operation};

/// The allocations that 1,000 insertions keep, once their garbage is gone.
fn allocations<K: Clone + Ord, V, R: Lending>(key: fn(u32) -> K, value: fn() -> V) -> i64 {
    let (map, keys) =
        (AbTreeMap::<K, V, Natural, R>::default(), Vec::from_iter((0..1000).map(key)));
    let used = measure(|| {
        keys.iter().for_each(|key| _ = map.pin().insert(key.clone(), value()));
        map.flush();
    });
    used.count_current
}

#[test]
fn a_value_in_a_leaf_needs_no_box() {
    assert!(allocations::<_, _, Debra>(|key| key, || [0_u64; 4]) >= 1000);
    assert!(allocations::<_, _, InLeaf<[u64; 4]>>(|key| key, || [0_u64; 4]) < 500);
}

#[test]
fn a_boxed_key_shares_its_box_with_a_small_value() {
    // The key has a destructor, but its clone allocates nothing.
    let key = |key| (key, String::new());
    assert!(allocations::<_, _, Debra>(key, String::new) < 1500);
    assert!(allocations::<_, _, Debra>(key, || [0_u8; 65]) >= 2000);
}

#[test]
#[should_panic = "`InLeaf<[u8; 2]>` was given to a tree whose values are `[u8; 3]`"]
fn in_leaf_must_name_the_type_of_the_values() {
    AbTreeMap::<u8, [u8; 3], Natural, InLeaf<[u8; 2]>>::default();
}

/// Nothing can be learnt from such a value but its bytes, and some of those are not initialised.
#[test]
#[cfg_attr(miri, ignore = "Miri cannot compare padding")]
fn a_closure_is_not_asked_again_about_a_copy_of_an_opaque_value() {
    let map = AbTreeMap::new_in_leaf();
    let (pinned, mut calls) = (map.pin(), 0);
    pinned.insert("a".to_owned(), (1_u8, MaybeUninit::<[u64; 3]>::uninit()));
    pinned.compute("a".to_owned(), |_| {
        calls += 1;
        pinned.get_or_insert("b".to_owned(), (2, MaybeUninit::uninit()));
        Operation::Remove
    });
    assert_eq!((calls, pinned.len()), (1, 1));
}

#[test]
fn a_closure_is_asked_again_about_another_key_with_the_same_value() {
    let by_first = |a: &(u8, u8), b: &(u8, u8)| a.0.cmp(&b.0);
    let map = Map::<_, [u8; 3], AbTree, _, InLeaf<[u8; 3]>>::configured(by_first);
    let (pinned, mut seen) = (map.pin(), Vec::new());
    pinned.insert((1, 10), [0; 3]);
    pinned.remove_if(&(1, 0), |key, _| {
        if seen.is_empty() {
            pinned.replace((1, 20), [0; 3]);
        }
        seen.push(key.1);
        key.1 == 10
    });
    assert_eq!((seen, pinned.len()), (vec![10, 20], 1));
}
